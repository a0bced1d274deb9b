"""A cohort as one ERP for each person, condition and channel."""

from collections import Counter, defaultdict
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from eegscreen.cohorts import Cohort, CohortOptions, load_cohort
from eegscreen.errors import InputError
from eegscreen.progress import track
from eegscreen.recordings import canonical_channel
from eegscreen.studies.cohort import cohort_notes
from eegscreen.studies.protocol import Floats, Rows
from eegscreen.studies.sparse_oscillators.epochs import read_epochs
from eegscreen.studies.sparse_oscillators.erp_table import ERP_FILE, find_erp_table, read_erp_table
from eegscreen.studies.sparse_oscillators.oscillators import SFREQ
from eegscreen.studies.sparse_oscillators.waves import SHORTEST_SECONDS, TIMES, Wave

_WHAT = (
    f"This study needs event-related potentials: name a folder with {ERP_FILE}, or a manifest of "
    "-epo.fif files. To try it on a synthetic cohort, name a new folder and add --plant."
)


@dataclass(frozen=True, kw_only=True)
class Erps:
    data: Floats  # (people, series, samples) in µV
    times: Floats
    series: list[tuple[str, str]]  # (condition, channel)
    rows: Rows
    cohort: Cohort
    notes: list[str]


def read_erps(data: Path, options: CohortOptions, channels: str | None) -> Erps:
    """`channels` and `options.condition` are names with commas; None takes all."""
    cohort, waves, notes = _read_waves(data, options)
    waves = [wave for wave in waves if np.isfinite(wave.data).any()]
    if not waves:
        reasons = "".join(f"{note.rstrip('.')}. " for note in notes[:1])
        raise InputError(f"{data} has no ERP between -300 and 600 ms. {reasons}{_WHAT}")
    if channels:
        wanted = [canonical_channel(name) for name in channels.split(",")]
        waves = _select(data, waves, "channel", wanted)
    if options.condition and options.condition.lower() != "all":
        waves = _select(data, waves, "condition", options.condition.split(","))

    people: dict[str, dict[tuple[str, str], list[Wave]]] = defaultdict(lambda: defaultdict(list))
    for wave in waves:
        people[wave.entry.subject][wave.condition, wave.channel].append(wave)
    counts = Counter(key for own in people.values() for key in own)
    series = [key for key, count in counts.items() if count >= 0.9 * len(people)]
    complete = [own for own in people.values() if all(key in own for key in series)]
    if not series or not complete:
        raise InputError(
            f"The people in {data} have no set of conditions and channels in common. Name the "
            "events alike in all files, or choose some with --condition and --channel."
        )
    if rare := len(counts) - len(series):
        notes.append(f"Left out {rare} pair(s) of condition and channel that over a tenth lack.")
    rows = Rows.of([own[series[0]][0].entry for own in complete])
    if lacking := sorted({entry.subject for entry in cohort.entries} - set(rows.subjects)):
        notes.append(f"Left out, for a missing, flat or broken ERP: {', '.join(lacking)}.")

    erps = np.array([[_pooled(own[key]) for key in series] for own in complete])
    shared = np.isfinite(erps).all(axis=(0, 1))
    if shared.sum() < SHORTEST_SECONDS * SFREQ:
        raise InputError(
            f"The epochs in {data} share under {SHORTEST_SECONDS:g} s. "
            "Cut them from -300 to 600 ms around the event."
        )
    times = TIMES[shared]
    if not shared.all():
        notes.append(f"The epochs cover only {times[0] * 1e3:.0f} to {times[-1] * 1e3:.0f} ms.")
    return Erps(
        data=erps[:, :, shared], times=times, series=series, rows=rows, cohort=cohort, notes=notes
    )


def _read_waves(data: Path, options: CohortOptions) -> tuple[Cohort, list[Wave], list[str]]:
    if table := find_erp_table(data):
        cohort, waves = read_erp_table(table, options)
        return cohort, waves, cohort_notes(cohort)
    try:
        cohort = load_cohort(data, replace(options, condition="all"))
    except InputError as error:
        raise InputError(f"{error} {_WHAT}") from error
    if not any(entry.path.name.lower().endswith((".fif", ".fif.gz")) for entry in cohort.entries):
        raise InputError(f"{data} holds continuous recordings. {_WHAT}")
    waves, notes = [], []
    for entry in track(cohort.entries, "Averaging epochs"):
        try:
            waves += read_epochs(entry)
        except InputError as error:
            notes.append(f"Left out: {error}")
    return cohort, waves, notes + cohort_notes(cohort)


def _select(data: Path, waves: list[Wave], field: str, wanted: list[str]) -> list[Wave]:
    present = {getattr(wave, field).casefold(): getattr(wave, field) for wave in waves}
    keys = [name.strip().casefold() for name in wanted]
    for name, key in zip(wanted, keys, strict=True):
        if key not in present:
            raise InputError(
                f'{data} has no {field} "{name}". It has {", ".join(present.values())}. '
                f"Choose among them with --{field}."
            )
    return [wave for wave in waves if getattr(wave, field).casefold() in keys]


def _pooled(waves: list[Wave]) -> Floats:
    """The mean over all trials of a person's files."""
    return np.average([w.data for w in waves], axis=0, weights=[w.trials for w in waves])
