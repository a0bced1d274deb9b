"""Study folders as `collect` leaves them, made without a kit."""

import csv
from datetime import UTC, datetime, timedelta

from eegscreen.books import collect
from eegscreen.frontend import PROFILES
from eegscreen.recordings.kit import Origin, write_kit_edf
from support.signals import counts, eeg

START = datetime(2026, 3, 2, 10, tzinfo=UTC)


def add_session(
    folder, seq, code, *, data=None, kit="north", day=0, front_end=None, edit=None, blind=False
):
    """Write one kept signal. `data` is µV, and `edit(counts)` may return other counts."""
    front_end = front_end or PROFILES["exg-pill"]
    origin = Origin(
        uid=f"{seq:08x}{len(kit):08x}",
        kit=kit,
        board=kit.encode().hex().ljust(12, "0")[:12],
        seq=seq,
        code=code,
        time=START + timedelta(days=day, minutes=seq),
        adc=front_end.adc,
        mains_hz=50,
        blind=blind,
        front_end=front_end.as_json(),
    )
    sampled = counts(eeg(20, seq) if data is None else data, front_end)
    path = folder / f"{kit}_{seq:04d}_{origin.uid[:8]}.edf"
    write_kit_edf(path, edit(sampled) if edit else sampled, channel="Fp1", origin=origin)
    return path


def give_sheet(folder, rows, *, keep=()):
    """Hand the study a sheet of these rows, as `collect --no-kit --labels` does."""
    sheet = folder.with_name(f"{folder.name}-sheet.csv")
    with sheet.open("w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, list(dict.fromkeys(name for row in rows for name in row)))
        writer.writeheader()
        writer.writerows(rows)
    return collect(None, folder, labels=sheet, keep=keep)


def snapshot(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}
