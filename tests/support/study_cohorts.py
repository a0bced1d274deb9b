"""Small generated multichannel cohorts, with or without a planted difference."""

import edfio
import numpy as np

MONTAGE = tuple("Fp1 Fp2 F3 F4 F7 F8 C3 C4 Cz T3 T4 T5 T6 P3 P4 Pz O1 O2".split())  # noqa: SIM905
SFREQ = 128
THETA_HZ, BETA_HZ = 6.25, 17.0


def fingerprint(rng):
    """A person's own spectrum: a gain for each hertz, the same in all their recordings."""
    return np.exp(rng.normal(0, 0.5, SFREQ // 2 + 1))


def eeg(rng, gains, *, peaks=(), channels=4, seconds=24):
    """(channels, samples) in µV: 1/f noise shaped by `gains`, with a bump at each of `peaks`."""
    freqs = np.fft.rfftfreq(seconds * SFREQ, 1 / SFREQ)
    shape = np.interp(freqs, np.arange(len(gains)), gains) / (2 + freqs)
    for peak in peaks:
        shape = shape + 12 / (2 + peak) * np.exp(-0.5 * ((freqs - peak) / 0.4) ** 2)
    noise = np.fft.rfft(rng.normal(size=(channels, seconds * SFREQ)))
    return 80 * np.fft.irfft(noise * shape)


def write_recording(path, data, channels):
    signals = [
        edfio.EdfSignal(row, SFREQ, label=name, physical_dimension="uV")
        for row, name in zip(data, channels, strict=True)
    ]
    edfio.Edf(signals).write(path)


def _write(folder, rows, channels):
    """`rows` are (subject, label, condition, data). Returns the manifest."""
    folder.mkdir(parents=True, exist_ok=True)
    lines = ["file,subject,label,condition"]
    for subject, label, condition, data in rows:
        write_recording(folder / f"{subject}-{condition}.edf", data, channels)
        lines.append(f"{subject}-{condition}.edf,{subject},{label},{condition}")
    (folder / "manifest.csv").write_text("\n".join(lines) + "\n")
    return folder / "manifest.csv"


def write_cohort(
    folder, *, peaks=lambda person: (), people=20, channels=MONTAGE, seed=0, change=None, **size
):
    """People p00, p01, ...; the odd ones are patients. `change(person, data)` alters a signal."""
    rng, rows = np.random.default_rng(seed), []
    for person in range(people):
        data = eeg(rng, fingerprint(rng), peaks=peaks(person), channels=len(channels), **size)
        data = change(person, data) if change else data
        rows.append((f"p{person:02}", ("control", "patient")[person % 2], "rest", data))
    return _write(folder, rows, channels)


def patients_have(*peaks):
    return lambda person: peaks if person % 2 else ()


def write_stress_cohort(folder, *, people=8, channels=MONTAGE, peaks=(BETA_HZ,), seed=1):
    """Healthy people at rest, and in a task that adds `peaks`."""
    rng, rows = np.random.default_rng(seed), []
    for person in range(people):
        gains = fingerprint(rng)
        for condition, its in (("rest", ()), ("arithmetic", peaks)):
            data = eeg(rng, gains, peaks=its, channels=len(channels))
            rows.append((f"p{person:02}", "control", condition, data))
    return _write(folder, rows, channels)


def codes(metrics):
    return {warning["code"] for warning in metrics["warnings"]}
