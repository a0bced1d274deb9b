"""One session: a contact check, then the measured part."""

from micropython import const

from .constants import QUALITIES, SFREQ
from .packing import SECOND_BYTES
from .state import ANY_ALPHA
from .timeline import pack

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from array import array
    from collections.abc import Iterator
    from typing import Any

    from .analyzer import Analyzer

_CONTACT_SECONDS = const(10)
_CONTACT_SEGMENTS = const(2)  # clean ones in a row


class Session:
    """Feeds the analyzer and keeps the time, in samples.

    The contact check gives the operator a while to seat the electrodes. It decides nothing: good
    or not, the measured part follows, and the quality gate judges that. With `keep`, that part is
    also packed into `signal`.
    """

    def __init__(
        self,
        analyzer: "Analyzer",
        seq: int,
        seconds: int,
        code: "str | None",
        keep: bool,
        blind: bool,
    ) -> None:
        self.analyzer = analyzer
        self.seq = seq
        # A chain of [the rest, one second's buffer]. A list of them all would overflow the garbage
        # collector's stack, which doubles the time of a collection.
        self.signal: "Any" = None
        blank = b"\xff" * SECOND_BYTES  # the collector takes longer to see that zero is no pointer
        for _ in range(seconds if keep else 0):
            self.signal = [self.signal, bytearray(blank)]
        self._unfilled: "Any" = None
        self.blind = blind
        # Only a model that learnt from open eyes has an upper limit for the alpha rhythm.
        self.eyes = "open" if analyzer.model.ALPHA[1] < ANY_ALPHA[1] else "closed"
        self.code = code
        self.seconds = seconds
        self._begin("contact", _CONTACT_SECONDS)

    def _begin(self, phase: str, limit: int) -> None:
        self.analyzer.reset()
        self.phase = phase
        self.limit = limit
        self.quality: "str | None" = None  # of the last segment; the first takes 2 s
        self.cue: "str | None" = None  # what the operator should do now
        self.changed = False  # whether the last second brought another quality or cue
        self.elapsed = self._samples = self._packed = self._clean_run = 0

    def measure(self) -> None:
        """Leave the contact check; none of its signal is scored."""
        self._begin("measure", self.seconds)
        self._unfilled = self.signal

    def feed(self, block: "array[int]") -> bool:
        """Take one of the sampler's blocks. True if it completes a second."""
        if self._unfilled:
            self._packed = pack(block, self._unfilled[1], self._packed)
        self.analyzer.push(block, 0, len(block))
        self._samples += len(block)
        if self._samples < SFREQ:
            return False
        self._samples = self._packed = 0
        self.elapsed += 1
        self._unfilled = self._unfilled and self._unfilled[0]
        if self.analyzer.segments:
            quality, cue = QUALITIES[self.analyzer.last_quality], self.analyzer.cue
            # The other cues are the model's view of the alpha rhythm, which goes with the score.
            if self.blind and cue not in ("blink", "hum"):
                cue = None
            self.changed = quality != self.quality or cue != self.cue
            self.quality, self.cue = quality, cue
            self._clean_run = self._clean_run + 1 if quality == "clean" else 0
        return True

    def phase_is_over(self) -> bool:
        good_contact = self.phase == "contact" and self._clean_run >= _CONTACT_SEGMENTS
        return good_contact or self.elapsed >= self.limit

    def hand_over(self) -> "Iterator[bytearray]":
        """The buffers of `signal` in order. The session lets go of each as it is taken."""
        while self.signal:
            yield self._unlink()

    def drop_signal(self) -> None:
        while self.signal:
            self._unlink()

    def _unlink(self) -> bytearray:
        # The collector takes any stray word for a pointer. One to a whole link would keep the rest.
        link = self.signal
        self.signal, link[0] = link[0], None
        return link[1]
