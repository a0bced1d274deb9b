"""Where a kit is found: on a serial port, over BLE, or simulated here."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eegscreen.boards import DEFAULT_BOARD
from eegscreen.errors import InputError
from eegscreen.frontend import digitise, front_end_on
from eegscreen.kit import Kit, ble_link, connect
from eegscreen.model import Model
from eegscreen.recordings import ReadOptions, Signal
from eegscreen.scoring import read_counts
from eegscreen.simulator.virtual_kit import Electrode, VirtualKit
from eegscreen.synthetic import synthetic_eeg
from eegscreen.web.uploads import with_names
from eegscreen_device.constants import SFREQ


class Source:
    """A way to a kit that can be taken again after the link has dropped.

    With neither a port nor a name it is the only board on USB, whose port may change on the way.
    """

    notes: tuple[str, ...] = ()  # what belongs with each of its results

    def __init__(self, *, port: str | None = None, ble: str | None = None) -> None:
        self._port, self._ble = port, ble

    def open(self) -> Kit:
        return connect(port=self._port, ble=self._ble)

    def describe(self) -> dict[str, Any]:
        return {"label": "Bluetooth" if self._ble else self._port or "USB cable"}

    def close(self) -> None:
        """Release what it holds. A real kit just runs on."""


class VirtualSource(Source):
    """A virtual kit that plays `counts`, and is stopped with its source."""

    def __init__(
        self,
        counts: NDArray[np.uint16],
        model: Model,
        *,
        playing: str,
        speed: float,
        notes: Sequence[str] = (),
    ) -> None:
        super().__init__()
        self.notes = (
            f"This is from the virtual kit, a simulated board, playing {playing}.",
            *notes,
        )
        self._label = f"virtual, playing {playing}"
        self._electrode: Electrode = "good"
        self._plugged = True
        self._kit = VirtualKit(counts, model, speed=speed).start()

    def open(self) -> Kit:
        return connect(port=self._kit.device)

    def describe(self) -> dict[str, Any]:
        practice = {"electrode": self._electrode, "plugged": self._plugged}
        return {"label": self._label, "practice": practice}

    def practise(self, *, electrode: Electrode | None, plugged: bool | None) -> None:
        """Make something go wrong, or mend it. None leaves a part as it is."""
        if electrode is not None:
            self._kit.set_electrode(electrode)
            self._electrode = electrode
        if plugged is not None:
            (self._kit.plug if plugged else self._kit.unplug)()
            self._plugged = plugged

    def close(self) -> None:
        self._kit.stop()


def generated_counts(model: Model) -> NDArray[np.uint16]:
    """A minute of generated EEG, the same each time, as the model's kit would read it."""
    data = synthetic_eeg(np.random.default_rng(0))
    signal = Signal(data=data, sfreq=SFREQ, channel=model.channel)
    return digitise(signal, front_end_on(DEFAULT_BOARD, model.front_end)).counts


def play_generated(model: Model, *, speed: float) -> VirtualSource:
    counts = generated_counts(model)
    return VirtualSource(counts, model, playing="a synthetic recording", speed=speed)


def play_upload(
    recordings: dict[Path, str],
    model: Model,
    *,
    channel: str | None,
    options: ReadOptions,
    speed: float,
) -> VirtualSource:
    """The kit is given the counts, so that the files can be deleted at once."""
    if len(recordings) != 1:
        raise InputError("The virtual kit plays one recording. Choose only one.")
    [(path, name)] = recordings.items()
    read = read_counts(path, model, channel=channel, options=options)
    notes = [with_names(note, recordings) for note in read.notes]
    return VirtualSource(read.counts, model, playing=name, speed=speed, notes=notes)


async def find_ble_kits() -> list[str]:
    """The names of the devices in range that offer the kit's service. None is connected to."""
    return await ble_link.find_kits()
