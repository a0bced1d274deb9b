"""Checks that what was read is one signal, whatever its format.

It must be of one person, run on in time, and have a size that EEG can have; `wrapping` adds that it
must not jump by a power of two. The readers only gather the evidence, so none of them has a rule of
its own for these.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eegscreen.errors import InputError
from eegscreen.recordings.limits import MAX_CHANNELS
from eegscreen.recordings.source import Samples
from eegscreen.recordings.units import MICROVOLTS

Places = NDArray[np.intp]

_NUMBERED = r"(?:id|identifier|no|nr|num|number|code|name|idx|index)?"
_PERSON = re.compile(
    r"(?:id)?(?:sub|subj|subject|participante?|patient|person|user|volunteer|proband|student|sujeto"
    r"|sujet|sujeito|soggetto|paciente|paziente|pacjent|probandin|vp|versuchsperson|teilnehmer"
    rf"|участник|испытуемый|пациент|被试|受试者|被験者)s?{_NUMBERED}|diagnosis|dx"
)
# These tell of people only if each value has one long run of rows.
_MAYBE_PERSON = re.compile(
    rf"(?:[psu]|pt|pat|eeg|record|study)?id|name|code|(?:source)?file{_NUMBERED}|groups?|age|sex"
    rf"|gender|mrn|(?:child|individual|case){_NUMBERED}|(?:subject|participant)label"
)
_PERSON_IN_CELL = re.compile(
    r"(?:sub|subj|subject|participant|patient|person)\d+|sz|schizophreni[ac]|patient|healthy"
    r"|.+(?:edf|bdf|eea|csv|txt|npy|vhdr)"
)
_NO_PERSON = re.compile(r"|nan|n/?a|(?:grand )?totals?:?|end")
_CHANNEL = re.compile(rf"(?:channel|chan|ch|[ck]anal|electrode|lead|sensorposition){_NUMBERED}")
_PART = re.compile(
    r"(?:n|id|num)?(?:trial|epoch|segment|block|run|session|recording|record|window|clip|video"
    rf"|sweep|repetition|durchgang|ensayo|essai){_NUMBERED}"
)
_MOST_CHANGES = 100_000
_SAMPLES_JUDGED = 2**18
_LONGEST_PACKET_SECONDS = 2.1
_SHORTEST_PERSON_ROWS = 100
_LONGEST_TRIAL_SECONDS = 8
# Between 2 and 30 Hz scalp EEG swings by 0.1 to about 50 µV, and the kit clips near 200 µV.
_LEAST_UV = 0.08
_MOST_UV = 70.0
_MOST_STATED_UV = 150.0  # a dry electrode's noise gets near it, and is no reason to doubt a header
_MOST_SECONDS_JUDGED = 200
_MOST_STACKED_CHANNELS = 256
_MOSCOW_VALUES = 16 * 7680


def _key(text: str) -> str:
    return re.sub(r"[\W_]", "", text.casefold())


@dataclass
class Tag:
    """A column beside the samples that may say whose they are, or which trial."""

    label: str
    """Empty if the column has no name."""
    rows: list[int] = field(default_factory=list)
    """Where it takes a new value, its first included. Empty cells are passed over."""
    values: list[str] = field(default_factory=list)

    @classmethod
    def of_array(cls, label: str, values: NDArray[Any]) -> "Tag":
        rows = [0, *(np.flatnonzero(values[1:] != values[:-1])[:_MOST_CHANGES] + 1).tolist()]
        return cls(label, rows, list(map(str, values[rows].tolist())))

    def add(self, first_row: int, cells: Sequence[str]) -> None:
        last = self.values[-1] if self.values else None
        if len(self.rows) >= _MOST_CHANGES or set(cells) <= {last, ""}:
            return
        for row, cell in enumerate(cells, first_row):
            if cell and cell != last:
                self.rows.append(row)
                self.values.append(last := cell)


def names_a_tag(label: str) -> bool:
    return any(names.fullmatch(_key(label)) for names in (_PERSON, _MAYBE_PERSON, _CHANNEL, _PART))


def require_one_person_and_channel(path: Path, tags: Sequence[Tag], rows: int) -> None:
    for tag in tags:
        name = _key(tag.label)
        cells = [re.sub(r"[.,]0+$", "", value.strip().casefold()) for value in tag.values]
        # A header that is repeated is no person.
        cells = [cell for cell in cells if _key(cell) != name and not _NO_PERSON.fullmatch(cell)]
        runs, values = len(list(groupby(cells))), set(cells)
        if len(values) < 2:
            continue
        in_long_runs = runs == len(values) <= rows / _SHORTEST_PERSON_ROWS
        looks_like_ids = any(_PERSON_IN_CELL.fullmatch(_key(value)) for value in values) or (
            not name and all(re.fullmatch(r"[a-z]{1,3}[-_]?\d+", value) for value in values)
        )
        if _PERSON.fullmatch(name) or (
            in_long_runs and tag.rows[0] == 0 and (_MAYBE_PERSON.fullmatch(name) or looks_like_ids)
        ):
            raise _several_people(path, tag, len(values))
        if _CHANNEL.fullmatch(name) and len(values) <= MAX_CHANNELS:
            raise InputError(
                f"{path} names its channels in rows: {_has_values(tag, len(values))}. "
                "Save it with one column for each channel and one row for each sample."
            )


def _has_values(tag: Tag, count: int) -> str:
    """The values are not shown, since they may be names."""
    column = f'its column "{tag.label}"' if tag.label else "a column with no name"
    return f"{column} has {count:,} different values"


def _several_people(path: Path, tag: Tag, count: int) -> InputError:
    return InputError(
        f"{path} seems to hold several people: {_has_values(tag, count)}. "
        "Save one file for each person. If it is one person, delete that column."
    )


def doubt_one_person(path: Path, tags: Sequence[Tag], rows: int, sfreq: float) -> str | None:
    """For rows in which no clock or counter shows that time runs on. Gives a note, or refuses.

    A column that gives each long stretch a value of its own numbers people, or one person's phases.
    Its name may tell the user which. With no name, only a switch such as 0 to 1 is let through.
    """
    for tag in tags:
        values, lengths = set(tag.values), np.diff([*tag.rows, rows])
        if not 1 < len(values) == len(tag.rows) or tag.rows[0] or _PART.fullmatch(_key(tag.label)):
            continue
        if np.median(lengths) <= _LONGEST_TRIAL_SECONDS * sfreq or min(lengths) < sfreq:
            continue
        is_switch = len(values) == 2 and any(re.fullmatch(r"0[.,]?0*", x.strip()) for x in values)
        if not tag.label and not is_switch and all(re.search(r"\d", x) for x in values):
            raise _several_people(path, tag, len(values))
        return (
            f"It is read as one person's, though {_has_values(tag, len(values))}, each for one "
            "stretch. If those are people, save one file for each."
        )
    return None


def find_joins(
    tags: Sequence[Tag], counters: Sequence[Samples], data: Samples, sfreq: float, *, timed: bool
) -> tuple[Places, str | None]:
    """The rows at which a new trial starts, and a note.

    If the rows are `timed`, their stamps show the joins, unless they were made up afterwards.
    """
    parts = [tag.rows[1:] for tag in tags if _numbers_parts(tag, data, sfreq, timed=timed)]
    joins = [row for rows in parts if not timed or _leaps_at(data, np.array(rows)) for row in rows]
    # Where other columns change. One that numbers the trials and has no name passes for a counter.
    changes = [np.array(tag.rows[1:], dtype=np.intp) for tag in tags]
    changes += [np.flatnonzero(x[1:] != x[:-1])[:_MOST_CHANGES] + 1 for x in counters]
    for counter in counters:
        back = np.flatnonzero(counter[1:] < counter[:-1]) + 1
        if len(back) and _restarts(counter, back, changes, data, sfreq):
            joins += back.tolist()
    rows = np.unique(np.array(joins, dtype=np.intp))
    note = f"It is made of {len(rows) + 1:,} trials or parts, with a gap at each join."
    return rows, note if len(rows) else None


def _numbers_parts(tag: Tag, data: Samples, sfreq: float, *, timed: bool) -> bool:
    """An `epoch` or a `block` may also count the packets or seconds of a signal that runs on."""
    if len(tag.rows) < 2:
        return False
    if not _PART.fullmatch(_key(tag.label)):
        # A column that is worked out from the signal, such as a blink flag, changes at its leaps
        # too, but at no fixed pace.
        lengths = np.diff(tag.rows)
        is_paced = tag.rows[0] == 0 and lengths.min() >= 64 and not np.any(lengths % lengths.min())
        return bool(is_paced) and not timed and _leaps_at(data, np.array(tag.rows[1:]))
    is_short = np.median(np.diff([*tag.rows, len(data)])) < _LONGEST_PACKET_SECONDS * sfreq
    return not is_short or "trial" in _key(tag.label) or _leaps_at(data, np.array(tag.rows[1:]))


def _leaps_at(data: Samples, rows: Places) -> bool:
    """Whether the signal changes more on its way into `rows` than from one sample to the next."""
    at_rows, usual = np.abs(data[rows] - data[rows - 1]), np.abs(np.diff(data[:_SAMPLES_JUDGED]))
    at_rows, usual = at_rows[np.isfinite(at_rows)], usual[np.isfinite(usual)]
    if len(at_rows) < 5 or not len(usual):
        return False
    by_chance = 1 + 5 / np.sqrt(len(at_rows))
    return bool(np.median(at_rows) > max(1.5, by_chance) * np.median(usual) > 0)


def _restarts(
    counter: Samples, back: Places, others: list[Places], data: Samples, sfreq: float
) -> bool:
    """Whether a counter starts again for each trial. A device's own merely runs out of digits.

    `back` has the rows at which it goes back, and `others` those at which each column changes.
    """
    # Two columns may also count the seconds and the samples in each.
    if len(back) > 1 and np.median(np.diff(back)) > 1.1 * sfreq:
        for changes in others:
            if 2 * len(changes) > len(back) and np.isin(changes, back).all():
                return True
    if _leaps_at(data, back):
        return True
    span = np.nanmax(counter) - np.nanmin(counter) + 1
    is_round = np.log2(span).is_integer() or np.log10(span).is_integer()
    is_round = is_round and np.nanmin(counter) != 1  # running out of digits leads to 0
    return bool(span > 256 and abs(span - sfreq) > 1 and not is_round)


def count_stacked_channels(data: Samples) -> int:
    """How many channels lie one after another in `data`: 1 for a signal that runs on.

    Channels of one head keep in phase with each other over most frequencies. Stretches of one
    signal do so only at a few, such as the mains.
    """
    found, best = 1, 0.0
    for count in range(2, min(_MOST_STACKED_CHANNELS, len(data) // 512) + 1):
        if len(data) % count:
            continue
        starts = np.nan_to_num(np.diff(data.reshape(count, -1)[:32, :4097]))
        # A signal that was repeated to make it longer is no set of channels.
        if np.any(np.mean(np.isclose(starts[1:], starts[0], rtol=1e-3), axis=1) > 0.9):
            continue
        spectra = np.fft.rfft(starts * np.hanning(starts.shape[1]))
        cross = (spectra[1:] * spectra[:-1].conj())[:, : spectra.shape[1] // 2]
        agreement = np.abs(np.mean(cross.real / (np.abs(cross) + 1e-300), axis=1))
        by_chance = 1 / np.sqrt(cross.shape[1])
        if np.mean(agreement) > max(0.15, by_chance * (0.8 + 5 / np.sqrt(len(agreement)))):
            # Every second channel agrees with the next but one too, so the most are taken.
            found = count if agreement.mean() > 0.8 * best else found
            best = max(best, float(agreement.mean()))
    return found


def require_one_channel(path: Path, data: Samples) -> None:
    """For a lone column of numbers with no electrode's name and no time stamps."""
    count = count_stacked_channels(data)
    if count == 1 and data[0] == 0:  # pandas' name for a column that had none
        count = count_stacked_channels(data := data[1:])
    if count > 1:
        remedy = "Save it with one column for each channel."
        if len(data) == _MOSCOW_VALUES:
            count = 16
            remedy = "To read it as Moscow's 16 channels of 60 s, rename it to end in .eea."
        raise InputError(
            f"{path} seems to hold about {count} channels, one after another in one column. "
            f"{remedy} If it is one signal, give it its electrode's name, such as Fp1 on a line "
            "above it."
        )


def size_note(data: Samples, sfreq: float, unit: str | None, *, stated: bool) -> str | None:
    """What to say of a signal that is too large or too small for EEG when read in `unit`."""
    second = round(sfreq)
    if unit is None or second < 60 or len(data) < second:
        return None
    seconds = data[: len(data) // second * second].reshape(-1, second)
    seconds = seconds[:: 1 + len(seconds) // _MOST_SECONDS_JUDGED]
    seconds = seconds[np.isfinite(seconds).all(axis=1)]
    if not len(seconds):
        return None
    # Between 2 and 30 Hz, so that neither drift nor the mains counts.
    window = np.hanning(second)
    band = np.fft.rfft((seconds - seconds.mean(axis=1, keepdims=True)) * window)[:, 2:31]
    power = 2 * np.sum(np.abs(band) ** 2, axis=1) / (second * np.sum(window**2))
    swing = float(np.sqrt(np.median(power))) * MICROVOLTS[unit]
    most = _MOST_STATED_UV if stated else _MOST_UV
    if _LEAST_UV <= swing <= most or np.median(np.ptp(seconds, axis=1)) == 0:
        return None
    shown = f"{swing:,.0f}" if swing > 1 else f"{swing:.2g}"
    return (
        f"Read in {unit}, the signal swings by {shown} µV, which is "
        "unlike EEG. If that unit is wrong, give the right one with --unit, or --unit counts if "
        "you do not know it."
    )
