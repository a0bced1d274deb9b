"""EDF, EDF+, BDF and BDF+, decoded by edfio a block of records at a time."""

import re
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path

import edfio
import numpy as np

from eegscreen.errors import InputError
from eegscreen.recordings import limits
from eegscreen.recordings.exported import as_exported
from eegscreen.recordings.gaps import LONGEST_GAP_SECONDS, Interruptions, Mark
from eegscreen.recordings.kit import as_kit_recording
from eegscreen.recordings.source import Source, Stored, Trace, join_pieces

# Fields of the fixed header that are needed before edfio may see the file.
_FIXED_BYTES = 256
_PATIENT = slice(8, 88)
_HEADER_BYTES = slice(184, 192)
_VARIANT = slice(192, 197)
_RECORDS = slice(236, 244)
_RECORD_SECONDS = slice(244, 252)
_SIGNALS = slice(252, 256)
_BLOCK_BYTES = 2 * 2**20
# Under another label edfio hands an annotation signal over as it is, and is not stopped by one
# that breaks the standard.
_ANNOTATIONS = "(annotations)  "
_ONSET = re.compile(rb"[+-]\d+(?:\.\d*)?(?=[\x14\x15])")
_ANNOTATION = re.compile(rb"([+-]\d+(?:\.\d*)?)(?:\x15(\d+(?:\.\d*)?))?\x14+([^\0\x14][^\0]*)")


def looks_like_edf(start: bytes) -> bool:
    fields = (start[field].strip(b" \0") for field in (_HEADER_BYTES, _SIGNALS))
    return start[:8] in (b"0       ", b"\xffBIOSEMI") and all(f.isdigit() for f in fields)


def open_edf(path: Path, events: Sequence[Mark] = ()) -> Source:
    """`events` count as the file's own annotations do."""
    try:
        return _EdfFile(path, events).source()
    except (ValueError, ArithmeticError, IndexError, UnboundLocalError) as error:
        # edfio's own message may quote the header, and with it a patient's name.
        raise _damaged(path, "a field that must be a number is not") from error


def _damaged(path: Path, cause: str) -> InputError:
    return InputError(f"{path} has no valid EDF or BDF header: {cause}. Copy or export it again.")


def _read_header(path: Path) -> bytearray:
    """The header without the patient's field, and with the slips of common writers mended."""
    with path.open("rb") as file:
        fixed = file.read(_FIXED_BYTES).replace(b"\0", b" ")
        if len(fixed) < _FIXED_BYTES:
            raise _damaged(path, f"the file ends after {len(fixed)} bytes")
        count = int(fixed[_SIGNALS])
        limits.check_channel_count(path, count)
        if count < 1 or int(fixed[_HEADER_BYTES]) != _FIXED_BYTES * (count + 1):
            raise _damaged(path, f"its stated size does not fit its {count} signals")
        header = bytearray(fixed + file.read(_FIXED_BYTES * count).replace(b"\0", b" "))
    if len(header) < _FIXED_BYTES * (count + 1):
        raise _damaged(path, "the file ends inside the header")
    header[_PATIENT] = b" " * 80
    ranges = slice(_FIXED_BYTES + 104 * count, _FIXED_BYTES + 120 * count)
    for numbers in (_RECORD_SECONDS, ranges):
        header[numbers] = header[numbers].replace(b",", b".")
    labels = slice(_FIXED_BYTES, _FIXED_BYTES + 16 * count)
    header[labels] = re.sub(rb"[EB]DF Annotations", _ANNOTATIONS.encode(), header[labels])
    return header


class _EdfFile:
    def __init__(self, path: Path, events: Sequence[Mark]) -> None:
        self._path, self._events = path, events
        self._header = _read_header(path)
        self._is_bdf = self._header[0] == 0xFF
        self._notes: list[str] = []
        claimed = int(self._header[_RECORDS])
        self._record_seconds = float(self._header[_RECORD_SECONDS])
        if not 0 < self._record_seconds < np.inf:
            raise InputError(
                f"{path} has records of no duration, so it holds annotations at most. "
                "Name the file that has the signals."
            )
        self._edf = self._decode(b"", 0)
        signals = self._edf.signals
        lengths = [signal.samples_per_data_record for signal in signals]
        if min(lengths) < 0 or not any(lengths):
            raise _damaged(path, "a signal has no samples in a record")
        self._sample_bytes = 3 if self._is_bdf else 2
        self._record_bytes = sum(lengths) * self._sample_bytes
        self._records = self._count_records(claimed)
        is_text = [label.strip() == _ANNOTATIONS.strip() for label in self._edf.labels]
        self._ordinary = [i for i, text in enumerate(is_text) if not text]
        ends = np.cumsum([0, *lengths]) * self._sample_bytes
        self._annotation_bytes = [slice(*ends[i : i + 2]) for i in np.flatnonzero(is_text)]

    def _decode(self, block: bytes, records: int) -> edfio.Edf | edfio.Bdf:
        self._header[_RECORDS] = b"%-8d" % records
        read = edfio.read_bdf if self._is_bdf else edfio.read_edf
        return read(bytes(self._header) + block, header_encoding="latin-1")

    def _count_records(self, claimed: int) -> int:
        held, spare = divmod(self._path.stat().st_size - len(self._header), self._record_bytes)
        if claimed > held + 1:
            raise InputError(
                f"{self._path} is truncated: its header claims {claimed:,} records and the file "
                f"holds {held:,}. Copy or export it again."
            )
        if 0 < claimed < held:
            self._notes.append(
                f"Its header counts {claimed:,} records; {held - claimed:,} more are left out."
            )
            return claimed
        if claimed > held or (spare and claimed <= 0):
            self._notes.append("Its last record is cut short and is left out.")
        return held

    def source(self) -> Source:
        signals = [self._edf.signals[i] for i in self._ordinary]
        if not signals:
            raise InputError(
                f"{self._path} holds only annotations. Name the file with the signals."
            )
        variant = self._header[_VARIANT].decode("latin-1")
        source = Source(
            path=self._path,
            format=variant if variant[1:] in ("DF+C", "DF+D") else "BDF" if self._is_bdf else "EDF",
            channels=tuple(
                Stored(
                    label=signal.label.strip(),
                    sfreq=signal.sampling_frequency,
                    unit=signal.physical_dimension,
                    samples=signal.samples_per_data_record * self._records,
                )
                for signal in signals
            ),
            load=lambda positions: join_pieces(self._pieces(positions)),
            pieces=self._pieces,
            notes=self._notes,
        )
        about = self._edf.local_recording_identification
        return as_kit_recording(source, about) or as_exported(source, about, signals[0]) or source

    def _blocks(self) -> Iterator[tuple[int, int, bytes]]:
        """The number of the first record, the count of records, and their bytes."""
        step = max(1, _BLOCK_BYTES // self._record_bytes)
        with self._path.open("rb") as file:
            file.seek(len(self._header))
            for first in range(0, self._records, step):
                count = min(step, self._records - first)
                yield first, count, file.read(count * self._record_bytes)

    def _pieces(self, positions: Sequence[int]) -> Iterator[list[Trace]]:
        wanted = [self._ordinary[position] for position in positions]
        for signal in (self._edf.signals[i] for i in wanted):
            samples = signal.samples_per_data_record * self._records
            limits.check_length(self._path, samples, signal.sampling_frequency)
            self._check_ranges(signal)
        lengths = [self._edf.signals[i].samples_per_data_record for i in wanted]
        interruptions = self._interruptions(max(lengths) / self._record_seconds)
        for first, count, block in self._blocks():
            signals, piece = self._decode(block, count).signals, []
            for i, length in zip(wanted, lengths, strict=True):
                with warnings.catch_warnings(action="ignore"):
                    data = np.array(signals[i].data, dtype=np.float64)
                sfreq = length / self._record_seconds
                data = interruptions.apply(self._path, data, first * length, sfreq)
                piece.append(Trace(data, sfreq))
            yield piece

    def _check_ranges(self, signal: edfio.EdfSignal | edfio.BdfSignal) -> None:
        try:
            spans = np.diff([signal.digital_range, signal.physical_range])
        except ValueError:
            spans = np.zeros(1)
        if not np.all(np.isfinite(spans) & (spans != 0)):
            raise _damaged(self._path, f'the range of "{signal.label}" is empty or no number')

    def _annotations(self) -> tuple[list[float], list[Mark]]:
        """The start time of each record that has one, and the annotations."""
        starts, marks = [], []
        for _, count, block in self._blocks() if self._annotation_bytes else ():
            for at in range(0, count * self._record_bytes, self._record_bytes):
                texts = [block[at + s.start : at + s.stop] for s in self._annotation_bytes]
                if start := _ONSET.match(texts[0]):
                    starts.append(float(start[0]))
                for onset, duration, words in _ANNOTATION.findall(b"\0".join(texts)):
                    for word in words.decode("utf-8", "replace").split("\x14"):
                        marks.append(Mark(float(onset), float(duration or 0), word))
        return starts, marks

    def _interruptions(self, sfreq: float) -> Interruptions:
        starts, marks = self._annotations()
        # The first record may start a fraction of a second after the time in the header.
        origin = starts[0] if len(starts) == self._records else 0.0
        marks = [*(mark._replace(onset=mark.onset - origin) for mark in marks), *self._events]
        if not self._header[_VARIANT].endswith(b"+D"):
            return Interruptions(marks)
        if len(starts) != self._records:
            raise InputError(
                f"{self._path} says that it has gaps, but a record lacks its start time. "
                "Export it again."
            )
        seconds, real = self._record_seconds, np.array(starts) - origin
        pauses = np.diff(real) - seconds
        after = np.flatnonzero(np.abs(pauses) * sfreq > 0.5)
        limits.check_length(
            self._path,
            (self._records * seconds + pauses[after].clip(0, LONGEST_GAP_SECONDS).sum()) * sfreq,
            sfreq,
        )

        def without_pauses(time: float) -> float:
            record = max(0, int(np.searchsorted(real, time, side="right")) - 1)
            return record * seconds + min(time - real[record], seconds)

        stored = [
            Mark(start, without_pauses(mark.onset + mark.duration) - start, mark.text)
            for mark in marks
            for start in [without_pauses(mark.onset)]
        ]
        return Interruptions(stored, zip((after + 1) * seconds, pauses[after], strict=True))
