"""Generated EEG, for the demo and the tests. It says nothing about people."""

from pathlib import Path

import edfio
import numpy as np
from numpy.typing import NDArray

from eegscreen.atomic import write_file


def synthetic_eeg(
    rng: np.random.Generator,
    *,
    patient: bool = False,
    seconds: float = 60,
    sfreq: float = 256,
    effect: float = 1.0,
) -> NDArray[np.float64]:
    """One generated person's channel in µV: a 1/f background with alpha and theta peaks.

    A `patient` has more theta and a slower alpha, by `effect`; at 0 the groups are the same.
    """
    shift = effect if patient else 0.0
    n = round(seconds * sfreq)
    freqs = np.fft.rfftfreq(n, 1 / sfreq)

    def peak(centre_hz: float, width_hz: float, log_height: float) -> NDArray[np.float64]:
        height = np.exp(rng.normal(log_height, 0.4))
        return height * np.exp(-0.5 * ((freqs - centre_hz) / width_hz) ** 2)

    power = 1 / (2 + freqs) ** rng.normal(1.8, 0.12)
    power *= 1 + peak(rng.normal(10.2 - 0.8 * shift, 0.5), 1.0, 1.8) + peak(6, 1.2, 1.5 * shift - 1)
    power[freqs < 0.3] = 0
    data = np.fft.irfft(np.fft.rfft(rng.standard_normal(n)) * np.sqrt(power), n)
    return data * (rng.uniform(12, 25) / data.std())


def write_edf(
    path: Path, microvolts: NDArray[np.float64], *, sfreq: float = 256, channel: str = "Fp1"
) -> Path:
    """Save one channel, of a whole number of seconds."""
    signal = edfio.EdfSignal(microvolts, sfreq, label=channel, physical_dimension="uV")
    write_file(path, edfio.Edf([signal]).to_bytes())
    return path


def write_cohort(
    folder: Path,
    *,
    people: int = 40,
    seconds: float = 60,
    seed: int = 0,
    effect: float = 1.0,
    channel: str = "Fp1",
) -> Path:
    """Write an EDF a person, every other one a patient. Returns the manifest."""
    rng = np.random.default_rng(seed)
    rows = ["file,subject,label,synthetic"]
    for person in range(people):
        name, patient = f"synthetic-{person + 1:03d}", person % 2 == 1
        data = synthetic_eeg(rng, patient=patient, seconds=seconds, effect=effect)
        write_edf(folder / f"{name}.edf", data, channel=channel)
        rows.append(f"{name}.edf,{name},{'patient' if patient else 'control'},yes")
    manifest = folder / "manifest.csv"
    write_file(manifest, "\n".join(rows) + "\n")
    return manifest
