"""An ERP as a bank of undamped oscillators and the few kicks, or stimuli, that drive them."""

import warnings
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.linalg import lstsq
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import lars_path

from eegscreen.studies.protocol import Floats

SFREQ = 128.0
FREQUENCIES = np.linspace(0.1, 50, 40)
SPARSITIES = np.arange(99, -1, -1)  # percent; at 100 no oscillator moves
_FINAL_ALPHA = 0.001  # µV, against half the mean squared error
_ROUNDING = 1e-9  # µV; anything smaller is no stimulus
_MOST_STEPS = 5000  # a path takes a few hundred


@dataclass(frozen=True, kw_only=True)
class Decomposition:
    """One ERP at each of `SPARSITIES`."""

    stimuli: Floats  # (levels, oscillators, samples): the amplitude in µV that starts there
    fitted: Floats  # (levels, samples)


@lru_cache(maxsize=1)
def responses(samples: int) -> Floats:
    """The output for one unit of each unknown, as (samples, unknowns).

    These are the exact solutions of x'' = -ω²x + u: a kick at sample j adds sin(ω(k - j)/fs) from
    there on. The paper's Euler step instead grows by sqrt(1 + (ω/fs)²) a sample, which is 2.65 at
    50 Hz. The unknowns are every oscillator's initial state, then its kicks at samples 1 to
    `samples` - 2; a kick at the first sample is an initial state, and one at the last is unseen.
    """
    steps = np.arange(samples)
    turn = 2 * np.pi * FREQUENCIES / SFREQ
    phase = np.outer(steps, turn)
    since = np.maximum(steps[:, None] - steps[1:-1], 0)
    kicked = np.sin(turn[None, :, None] * since[:, None, :])
    return np.hstack([np.cos(phase), np.sin(phase), kicked.reshape(samples, -1)])


def decompose(erp: Floats) -> Decomposition:
    """Choose the unknowns along the Lasso path, then give them their least-squares values."""
    design = responses(len(erp))
    design, target = np.asfortranarray(design - design.mean(axis=0)), erp - erp.mean()
    with warnings.catch_warnings():
        # Near a perfect fit, LARS warns as it drops a kick that others already span.
        warnings.simplefilter("ignore", ConvergenceWarning)
        alphas, _, path = lars_path(
            design, target, method="lasso", alpha_min=_FINAL_ALPHA, max_iter=_MOST_STEPS
        )
    unknowns = np.zeros((len(SPARSITIES), design.shape[1]))
    if len(alphas) > 1:
        levels = _FINAL_ALPHA + (alphas[0] - _FINAL_ALPHA) * SPARSITIES / 100
        knots = np.searchsorted(-alphas, -levels).clip(1, len(alphas) - 1)
        for knot in np.unique(knots):
            # Between two knots, whatever is not zero at either of them is in use.
            used = np.flatnonzero((np.abs(path[:, knot - 1 : knot + 1]) > _ROUNDING).any(axis=1))
            values = lstsq(design[:, used], target, lapack_driver="gelsy")[0]
            unknowns[np.ix_(knots == knot, used)] = values * (np.abs(values) > _ROUNDING)
    kicks = unknowns[:, 2 * len(FREQUENCIES) :].reshape(len(SPARSITIES), len(FREQUENCIES), -1)
    return Decomposition(
        stimuli=np.pad(kicks, [(0, 0), (0, 0), (1, 1)]), fitted=unknowns @ design.T + erp.mean()
    )
