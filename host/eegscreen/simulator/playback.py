"""The counts that the virtual board's ADC reads, for whichever model is on the board."""

import json
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from eegscreen.boards import Board
from eegscreen.errors import InputError
from eegscreen.frontend import FrontEnd, front_end_on, quantise
from eegscreen.model import Model
from eegscreen.recordings import ReadOptions
from eegscreen.scoring import read_counts
from eegscreen_device.constants import LOST

Counts = NDArray[np.uint16]


class Playback:
    """A person who gave a kit another model would move its electrodes to that model's channel."""

    def __init__(
        self,
        source: Path | str | Counts,
        model: Model,
        board: Board,
        channel: str | None,
        options: ReadOptions | None,
        on_note: Callable[[str], None],
    ) -> None:
        self._source, self._channel, self._options = source, channel, options
        self._on_note = on_note
        self._adc = board.adc
        self._fitted = replace(model, front_end=front_end_on(board, model.front_end))
        self.counts = self._read()

    def replace(self, source: Path | str | Counts) -> None:
        self._source = source
        self.counts = self._read()

    def follow(self, manifest: bytes) -> None:
        """Take up the channel and the front end that a bundle.json names."""
        try:
            fields = json.loads(manifest)
            low, high = map(float, fields["band"])
            wanted = replace(
                self._fitted,
                channel=str(fields["channel"]),
                band=(low, high),
                front_end=FrontEnd(**fields["front_end"]),
            )
        except (ValueError, TypeError, KeyError):
            return  # not a bundle of ours: the electrodes stay where they are
        if wanted != self._fitted:
            self._fitted = wanted
            try:
                self.counts = self._read()
            except InputError as error:
                self._on_note(f"The input is flat for the model now on the board. {error}")
                self.counts = np.zeros(0, np.uint16)

    def _read(self) -> Counts:
        if isinstance(self._source, np.ndarray):
            return self._source.astype(np.uint16)
        read = read_counts(self._source, self._fitted, channel=self._channel, options=self._options)
        for note in read.notes:
            self._on_note(note)
        if read.adc == self._adc:
            return read.counts
        # Another board's recording: the same voltages, as this ADC reads them.
        moved = self._adc.count(read.adc.millivolts(read.counts))  # type: ignore[arg-type]
        return np.where(read.counts & LOST, LOST, quantise(np.asarray(moved))).astype(np.uint16)
