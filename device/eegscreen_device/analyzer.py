"""Streaming Welch: ADC counts in, an outcome out."""

from array import array

from . import constants as c
from . import dsp
from .constants import words
from .features import Extractor, high_share
from .gate import Gate
from .state import allowance, alpha_peak, doubt
from .tally import Tally

if False:  # for the type checker; MicroPython compiles none of it
    from typing import Any

    from .verdict import Model

_KEPT_BINS = c.TOP_BIN + 1
_CUE_SEGMENTS = 8  # fewer say too little about the alpha rhythm


class Analyzer:
    """Scores a signal as its samples arrive.

    An epoch is a fixed number of clean segments in a row, and each clean segment ends one. Were
    epochs to lie end to end, one dropped segment would move all their borders, and the verdict.
    """

    def __init__(self, model: "Model") -> None:
        self.model = model
        self._extractor = Extractor(model)
        self._features = words(self._extractor.count)
        # A forest in bytecode has only `score`, which takes any sequence.
        self._score = getattr(model, "score_array", model.score)
        self.gate = Gate()
        self._ring = array("H", bytes(2 * c.SEGMENT))
        # The epochs under way, each begun one segment after another, up to the model's last bin.
        self._epochs = [words(2 * model.END_BIN) for _ in range(model.EPOCH_SEGMENTS)]
        self._session = words(2 * _KEPT_BINS)
        self.reset()

    @property
    def features(self) -> "list[int]":
        """Those of the epoch scored last."""
        return list(self._features)

    @property
    def cue(self) -> "str | None":
        """What the operator can mend right now: "blink", a `state.doubt`, "hum" or None."""
        if self.gate.blink:
            return "blink"
        state = doubt(self.model.ALPHA, self._alpha) if self.clean >= _CUE_SEGMENTS else None
        return state or ("hum" if self.gate.humming else None)

    def reset(self) -> None:
        """Forget the signal so far."""
        self.segments = self.clean = 0
        self.last_quality = c.FLAT
        self.tally = Tally(self.model.CALIBRATION, self.model.EPOCH_SEGMENTS)
        self._qualities = [0] * len(c.QUALITIES)
        self._at = self._clean_seconds = self._crests = self._asymmetries = self._alpha = 0
        self._primed = False
        for epoch in self._epochs:
            dsp.clear(epoch, len(epoch))
        dsp.clear(self._session, 2 * _KEPT_BINS)
        self.gate.reset()

    def push(self, samples: "array[int]", start: int, end: int) -> None:
        """Take `samples[start:end]`, of an `array("H")`. Allocates nothing.

        A sample with the LOST bit drops both segments that hold it.
        """
        if start < 0 or end > len(samples):
            raise IndexError  # the kernel would read past the buffer
        while start < end:
            count = min(end - start, c.HOP - self._at % c.HOP)
            dsp.copy(self._ring, self._at, samples, start, count)
            start += count
            self._at = (self._at + count) % c.SEGMENT
            if self._at % c.HOP == 0:
                if self._primed and self.segments < c.MAX_SEGMENTS:
                    self._take_segment()
                self._primed = True

    def hum_percent(self, mains_hz: int) -> int:
        """The share of the last segment's power that is hum at 50 or 60 Hz."""
        hum = self.gate.hum(2 * mains_hz)
        if not hum:
            return 0
        below = dsp.log_sum(self.gate.power, 1, c.BINS) - hum
        # 2**-x, straight between whole octaves: within 6%.
        return (100 * (512 - (below & 255))) >> min(20, 9 + (below >> 8))

    def outcome(self) -> "dict[str, Any]":
        """What the signal so far amounts to; see `verdict.decide`. Pushing may go on afterwards."""
        from .verdict import decide  # only now, to spare the heap

        model, session = self.model, self._session
        whole = words(self._extractor.count)
        self._extractor.extract(session, whole)
        powers = [
            sum(session[2 * k] + (session[2 * k + 1] << 28) for k in range(low, high))
            for low, high in zip(c.BAND_EDGES, c.BAND_EDGES[1:])
        ]
        n = max(1, self.clean)
        return decide(
            model,
            self._qualities,
            self._clean_seconds,
            powers,
            self.tally,
            whole,
            (high_share(session, model), self._crests // n, abs(self._asymmetries) // n),
            self._alpha - allowance(n),
            self.gate.hum_sums,
        )

    def _take_segment(self) -> None:
        gate = self.gate
        quality = gate.judge(self._ring, self._at)
        self.segments += 1
        self._qualities[quality] += 1
        if quality == c.CLEAN:
            # Segments overlap by half: one that follows a clean one brings only a second more.
            self._clean_seconds += 1 if self.last_quality == c.CLEAN else 2
            self.clean += 1
            self._crests += gate.crest
            self._asymmetries += gate.asymmetry
            dsp.add(self._session, gate.power, _KEPT_BINS)
            self._alpha = alpha_peak(dsp.log_sum, self._session)
            for epoch in self._epochs:
                dsp.add(epoch, gate.power, self.model.END_BIN)
            full = self._epochs[self.clean % len(self._epochs)]
            if self.clean >= len(self._epochs):
                self._extractor.extract(full, self._features)
                self.tally.add(self._score(self._features))
            dsp.clear(full, len(full))
        self.last_quality = quality
