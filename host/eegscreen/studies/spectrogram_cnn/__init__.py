"""A CNN on 5 s spectrograms, with training data from a VAE and a WGAN-GP.

After Saadatinia and Salimi-Badr, IEEE Access (2024), doi 10.1109/ACCESS.2024.3428847.
"""

from eegscreen.studies.spectrogram_cnn.study import run

__all__ = ["run"]
