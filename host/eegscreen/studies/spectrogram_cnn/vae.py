"""The variational autoencoder that makes spectrograms of one class."""

from itertools import pairwise
from math import prod

import numpy as np
import torch
from torch import Tensor, nn

from eegscreen.studies.spectrogram_cnn import training
from eegscreen.studies.spectrogram_cnn.presets import VaeSettings
from eegscreen.studies.spectrogram_cnn.spectrograms import Images


def encoder_network(shape: tuple[int, int], settings: VaeSettings, outputs: int) -> nn.Sequential:
    layers: list[nn.Module] = []
    for before, after in pairwise((1, *settings.widths)):
        layers += [nn.Conv2d(before, after, 5, stride=2, padding=2), nn.ReLU()]
    features = settings.widths[-1] * prod(training.halved(shape, len(settings.widths)))
    return nn.Sequential(
        *layers,
        nn.Flatten(),
        *_dense(features, settings.dense, settings.dense),
        nn.Linear(settings.dense, outputs),
    )


def decoder_network(shape: tuple[int, int], settings: VaeSettings, inputs: int) -> nn.Sequential:
    smallest = (settings.widths[-1], *training.halved(shape, len(settings.widths)))
    layers = [*_dense(inputs, settings.dense, settings.dense, prod(smallest))]
    layers.append(nn.Unflatten(1, smallest))
    for before, after in pairwise(settings.widths[::-1]):
        layers += [nn.ConvTranspose2d(before, after, 5, 2, padding=2, output_padding=1), nn.ReLU()]
    last = nn.ConvTranspose2d(settings.widths[0], 1, 3, 2, padding=1, output_padding=1)
    return nn.Sequential(*layers, last, nn.Sigmoid())


def _dense(*widths: int) -> list[nn.Module]:
    return [layer for pair in pairwise(widths) for layer in (nn.Linear(*pair), nn.ReLU())]


def keep_variance(network: nn.Module) -> None:
    """He initialisation. PyTorch's own lets the signal die out over this many plain layers."""
    for layer in network.modules():
        if isinstance(layer, nn.Conv2d | nn.ConvTranspose2d | nn.Linear):
            nn.init.kaiming_normal_(layer.weight)
            if layer.bias is not None:
                nn.init.zeros_(layer.bias)


def vae_loss(images: Tensor, rebuilt: Tensor, mean: Tensor, log_variance: Tensor) -> Tensor:
    """The negative evidence lower bound of one image, up to a constant.

    Pixels are Gaussian with the variance that fits the batch best. With a fixed variance the
    divergence outweighs the faint contrast of a spectrogram, and every sample is the class mean.
    """
    reconstruction = images[0].numel() / 2 * (rebuilt - images).square().mean().log()
    divergence = (mean.square() + log_variance.exp() - 1 - log_variance).sum(1).mean() / 2
    return reconstruction + divergence


def vae_samples(images: Images, count: int, settings: VaeSettings, device: str) -> Images:
    """Train on `images` (0..1), then draw `count` new ones."""
    shape = (images.shape[1], images.shape[2])
    encoder = encoder_network(shape, settings, 2 * settings.latent)
    decoder = decoder_network(shape, settings, settings.latent)
    both = nn.ModuleList([encoder, decoder])
    keep_variance(both)
    training.place(both, device)
    trainer = training.Trainer(both, settings.schedule, len(images))
    real = training.as_tensor(images, device)
    for batch in trainer.batches():
        mean, log_variance = encoder(2 * real[batch] - 1).chunk(2, dim=1)
        log_variance = log_variance.clamp(-20, 10)  # its exponential stays finite
        code = mean + torch.randn_like(mean) * (log_variance / 2).exp()
        trainer.descend(vae_loss(real[batch], decoder(code), mean, log_variance))
    means, log_variances = np.split(training.apply(encoder, 2 * real - 1), 2, axis=1)
    codes = _draw_codes(torch.tensor(means), torch.tensor(log_variances).exp(), count)
    return training.apply(decoder, codes.to(device))[:, 0]


def _draw_codes(means: Tensor, variances: Tensor, count: int) -> Tensor:
    """Draw from the Gaussian with the mean and covariance of the training images' codes.

    That is the prior once training has converged. Before then the prior gives biased images.
    """
    centre = means.mean(0)
    between = torch.randn(count, len(means)) @ (means - centre) / len(means) ** 0.5
    return centre + between + torch.randn_like(between) * variances.mean(0).sqrt()
