"""One session: a contact check, then the measured part."""

from micropython import const

from .constants import CLEAN, QUALITIES, SFREQ

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array

    from .analyzer import Analyzer

_CONTACT_SECONDS = const(10)
_CONTACT_SEGMENTS = const(2)  # clean ones in a row


class Session:
    """Feeds the analyzer and keeps the time, in samples.

    The contact check gives the operator a while to seat the electrodes. It decides nothing: good
    or not, the measured part follows, and the quality gate judges that.
    """

    def __init__(self, analyzer: "Analyzer", seconds: int, code: "str | None") -> None:
        self.analyzer = analyzer
        self.code = code
        self.seconds = seconds
        self._begin("contact", _CONTACT_SECONDS)

    def _begin(self, phase: str, limit: int) -> None:
        self.analyzer.reset()
        self.phase = phase
        self.limit = limit
        self.quality: "str | None" = None  # of the last segment; the first takes 2 s
        self.elapsed = self._samples = self._clean_run = 0

    def measure(self) -> None:
        """Leave the contact check; none of its signal is scored."""
        self._begin("measure", self.seconds)

    def feed(self, block: "array[int]") -> bool:
        """Take a block whose length divides a second. True if it completes one."""
        self.analyzer.push(block, 0, len(block))
        self._samples += len(block)
        if self._samples < SFREQ:
            return False
        self._samples = 0
        self.elapsed += 1
        if self.analyzer.segments:
            quality = self.analyzer.last_quality
            self.quality = QUALITIES[quality]
            self._clean_run = self._clean_run + 1 if quality == CLEAN else 0
        return True

    def phase_is_over(self) -> bool:
        good_contact = self.phase == "contact" and self._clean_run >= _CONTACT_SEGMENTS
        return good_contact or self.elapsed >= self.limit
