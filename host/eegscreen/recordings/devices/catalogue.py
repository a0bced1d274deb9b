"""The known layouts. The first whose signature is found is taken.

To add one, describe it here, and give it a sample in tests/support/device_files.py.
"""

from eegscreen.recordings.devices import arduino, emotiv, openbci, opensignals
from eegscreen.recordings.devices.description import Device
from eegscreen.recordings.units import COUNTS

_VALUE = r",[-+.\de]+"
_UNIX = r"[12](?:\d{9}(?:\.\d+)?|\.\d+e\+?0?9)"
_MUSE_SITES = ("TP9", "AF7", "AF8", "TP10")


def _header(*names: str) -> str:
    """A row that has all these cells, in any order."""
    return "^" + "".join(rf"(?=(?:.*,)?{name}(?:,|$))" for name in names)


DEVICES = (
    Device(
        name="OpenBCI GUI text",
        signature=_header("Sample Index", "EXG Channel 0"),
        rewrite=openbci.named_columns,
        eeg=r"EXG Channel \d+",
        time=r"Timestamp.*",
        counter="Sample Index",
        unit="µV",
        alias={f"EXG Channel {i}": f"Ch{i + 1}" for i in range(32)}.get,
    ),
    Device(
        name="OpenBCI GUI text, before version 5",
        signature=r"^%(?:OpenBCI Raw E[EX]G Data|OBCI SD Convert)",
        rewrite=openbci.unnamed_columns,
        eeg=r"Ch\d+",
        time=r"Timestamp.*",
        counter="Sample Index",
        unit="µV",
    ),
    Device(
        name="OpenBCI SD card",
        signature=r"^(?=.*[A-F])[0-9A-F]{2}(?:,[0-9A-F]{6}){8}\b",
        rewrite=openbci.sd_card,
        eeg=r"Ch\d+",
        counter="Sample Index",
        unit="µV",
        microvolts=4.5e6 / 24 / (2**23 - 1),
        note="Its counts are taken to µV at the Cyton's default gain of 24.",
        rate_advice="A Cyton samples at 250 Hz unless it was set otherwise.",
    ),
    *(
        Device(
            name=f"BrainFlow CSV ({board})",
            # No header: a packet's number, numbers, Unix time and, since BrainFlow 4, a marker.
            signature=rf"^\d[-+.\de]*(?:{_VALUE}){{{stamp - 1}}},{_UNIX}(?:{_VALUE})?,?$",
            rewrite=openbci.brainflow(channels, stamp),
            eeg=r"Ch\d+",
            time="Timestamp",
            counter="Sample Index",
            unit="µV",
            rate=rate,
        )
        for board, channels, stamp, rate in (
            ("Ganglion", 4, 13, 200),
            ("Cyton", 8, 22, 250),
            ("Cyton and Daisy", 16, 30, 125),
        )
    ),
    Device(
        name="Mind Monitor CSV",
        signature=_header("TimeStamp", f"(?:RAW|Delta)_(?:{'|'.join(_MUSE_SITES)})"),
        eeg=r"RAW_\w+",
        time="TimeStamp",
        unit="µV",
        rate=256,
        reference="Fpz",
        raw_advice="In Mind Monitor's settings, set the recording interval to Constant.",
    ),
    Device(
        name="Muse app CSV",
        signature=_header("timestamps", "eeg_1", "eeg_4"),
        eeg="eeg_[1-4]",
        time="timestamps",
        unit="µV",
        rate=256,
        reference="Fpz",
        alias={f"eeg_{i + 1}": site for i, site in enumerate(_MUSE_SITES)}.get,
    ),
    Device(
        name="muse-lsl CSV",
        signature=_header("timestamps", "TP9", "AF7"),
        eeg="|".join(_MUSE_SITES),
        time="timestamps",
        rate=256,
        reference="Fpz",
    ),
    Device(
        name="OpenSignals text",
        signature=r"^# ?OpenSignals Text File Format",
        rewrite=opensignals.named_columns,
        eeg=r"[^(]+",
        alias=lambda name: name.partition(" (")[0],
        counter="nSeq",
        unit=COUNTS,
    ),
    Device(
        name="Emotiv TestBench CSV",
        signature=r"\blabels: ?COUNTER ",
        rewrite=emotiv.test_bench,
        eeg="",
        counter="COUNTER",
        unit="µV",
    ),
    Device(
        name="EmotivPRO CSV",
        signature=_header(emotiv.COUNTER, emotiv.INTERPOLATED),
        rewrite=emotiv.pro,
        eeg="",
        time="Timestamp",
        counter=emotiv.COUNTER,
        filled_in=emotiv.INTERPOLATED,
        unit="µV",
    ),
    Device(
        name="EmotivPRO CSV of other streams",
        signature=_header("Timestamp", r"(?:MOT|POW|PM|CQ|EQ|FE|MC)\.[\w.]+"),
        eeg="",
        time="Timestamp",
        unit="µV",
        raw_advice="In EmotivPRO, export it again with the EEG data ticked.",
    ),
    Device(
        name="NeuroSky CSV",
        signature=_header("timestampMs", "poorSignal", "eegRawValue"),
        eeg="eegRawValue",
        time="timestampMs",
        unit="µV",
        microvolts=1.8e6 / 4096 / 2000,
        rate=512,
        raw_advice="Record with no minimum interval between records.",
    ),
    Device(
        name="Chords CSV",
        signature=_header("Counter", "Channel1") + r"(?!.*(?:time|sec|[(\[]))",
        eeg=r"Channel\d+",
        counter="Counter",
        unit=COUNTS,
        rate_advice="Chords shows the board's rate when it connects.",
    ),
    Device(
        name="Arduino serial text",
        signature=arduino.SIGNATURE,
        rewrite=arduino.named_columns,
        unit=COUNTS,
        rate_advice="The sketch sets it, often as SAMPLE_RATE.",
    ),
)
