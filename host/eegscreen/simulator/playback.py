"""The counts that the virtual board's ADC reads, for whichever model is on the board."""

import json
from collections.abc import Callable
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from eegscreen.errors import InputError
from eegscreen.frontend import FrontEnd, digitise
from eegscreen.model import Model
from eegscreen.recordings import ReadOptions, read_signal

Counts = NDArray[np.uint16]


class Playback:
    """A person who gave a kit another model would move its electrodes to that model's channel."""

    def __init__(
        self,
        source: Path | str | Counts,
        model: Model,
        channel: str | None,
        options: ReadOptions | None,
        on_note: Callable[[str], None],
    ) -> None:
        self._source, self._channel, self._options = source, channel, options
        self._on_note = on_note
        self._fitted = (model.channel, model.front_end)
        self.counts = self._read(*self._fitted)

    def follow(self, manifest: bytes) -> None:
        """Take up the channel and the front end that a bundle.json names."""
        try:
            fields = json.loads(manifest)
            wanted = (str(fields["channel"]), FrontEnd(**fields["front_end"]))
        except (ValueError, TypeError, KeyError):
            return  # not a bundle of ours: the electrodes stay where they are
        if wanted != self._fitted:
            self._fitted = wanted
            try:
                self.counts = self._read(*wanted)
            except InputError as error:
                self._on_note(f"The input is flat for the model now on the board. {error}")
                self.counts = np.zeros(0, np.uint16)

    def _read(self, model_channel: str, front_end: FrontEnd) -> Counts:
        if isinstance(self._source, np.ndarray):
            return self._source.astype(np.uint16)
        signal = read_signal(
            Path(self._source), self._channel, self._options, default_channel=model_channel
        )
        digitised = digitise(signal, front_end)
        for note in digitised.notes:
            self._on_note(note)
        return digitised.counts
