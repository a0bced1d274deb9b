"""Real and generated spectrograms as points in three dimensions."""

import numpy as np
from sklearn.manifold import TSNE
from torch import nn

from eegscreen.studies.protocol import Floats
from eegscreen.studies.spectrogram_cnn import training
from eegscreen.studies.spectrogram_cnn.presets import Preset
from eegscreen.studies.spectrogram_cnn.spectrograms import Images
from eegscreen.studies.spectrogram_cnn.vae import decoder_network, encoder_network, keep_variance


def embed(real: Images, images: Images, preset: Preset, *, seed: int, device: str) -> Floats:
    """t-SNE of the codes of `images`, from a plain autoencoder that is trained on `real`."""
    encoder = encoder_network(preset.shape, preset.vae, preset.embedding)
    both = nn.Sequential(encoder, decoder_network(preset.shape, preset.vae, preset.embedding))
    keep_variance(both)
    training.place(both, device)
    trainer = training.Trainer(both, preset.embedding_schedule, len(real))
    targets = training.as_tensor(real, device)
    for batch in trainer.batches():
        trainer.descend(nn.functional.mse_loss(both(2 * targets[batch] - 1), targets[batch]))
    codes = training.apply(encoder, 2 * training.as_tensor(images, device) - 1)
    tsne = TSNE(3, perplexity=min(30, len(codes) / 4), max_iter=500, random_state=seed)
    return tsne.fit_transform(codes).astype(np.float64)
