"""A 128 x 64 SSD1306 on I2C, updated in pieces too short to delay the sampler."""

from framebuf import MONO_VLSB, FrameBuffer
from micropython import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from machine import I2C

_BYTES = const(1024)
_PIECE = const(32)  # 0.8 ms at 400 kHz; the whole frame would hold the timer up for 23 ms

# Each begins with the control byte for commands.
_SETUP = (
    b"\x00\xae"  # off
    b"\xd5\x80\xa8\x3f\xd3\x00\x40"  # clock; 64 rows, from row 0
    b"\x8d\x14\xd9\xf1\xdb\x30\x81\xcf"  # charge pump, drive levels and contrast
    b"\x20\x00\xa1\xc8\xda\x12"  # horizontal addressing; origin at the top left
    b"\xa4\xa6\xaf"  # show the memory, not inverted; on
)
_WHOLE_SCREEN = b"\x00\x21\x00\x7f\x22\x00\x07"


class Display:
    """Draw on `frame`, call `show`, then `pump` until it is done. Harmless if none is fitted."""

    def __init__(self, i2c: "I2C") -> None:
        self._i2c = i2c
        pixels = bytearray(_BYTES)
        self.frame = FrameBuffer(pixels, 128, 64, MONO_VLSB)
        self._pixels = memoryview(pixels)
        self._piece = bytearray(b"\x40" + bytes(_PIECE))
        self._sent = _BYTES
        self.address = 0
        self.find()

    def find(self) -> None:
        """Look for a display, if there is none yet. Too slow to call while sampling."""
        for address in (0x3C, 0x3D):
            if not self.address:
                self.address = address
                self._write(_SETUP)

    def show(self) -> None:
        self._sent = -1

    def pump(self) -> bool:
        """Send one piece. False when there is nothing left to send."""
        at = self._sent
        if at == _BYTES or not self.address:
            return False
        if at < 0:
            self._write(_WHOLE_SCREEN)
            self._sent = 0
        else:
            self._piece[1:] = self._pixels[at : at + _PIECE]
            self._write(self._piece)
            self._sent = at + _PIECE
        return True

    def _write(self, data: "bytes | bytearray") -> None:
        try:
            self._i2c.writeto(self.address, data)
        except OSError:
            self.address = 0  # not fitted, or a wire came off: the LED carries on
