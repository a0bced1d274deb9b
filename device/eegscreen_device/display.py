"""A 128 x 64 SSD1306 on I2C, updated in pieces too short to delay the sampler."""

from framebuf import MONO_VLSB, FrameBuffer
from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from machine import I2C

# The display has 8 pages of 8 rows, each with a byte for each of its 128 columns.
_PIECE = const(32)  # bytes: 0.8 ms at 400 kHz; the whole frame would hold the timer up for 23 ms
_PIECES = const(32)  # four to a page
_AT_A_TIME = const(8)

# Each begins with the control byte for commands.
_SETUP = (
    b"\x00\xae"  # off
    b"\xd5\x80\xa8\x3f\xd3\x00\x40"  # clock; 64 rows, from row 0
    b"\x8d\x14\xd9\xf1\xdb\x30\x81\xcf"  # charge pump, drive levels and contrast
    b"\x20\x00\xa1\xc8\xda\x12"  # horizontal addressing; origin at the top left
    b"\xa4\xa6\xaf"  # show the memory, not inverted; on
)


class Display:
    """`paint` a rectangle, draw in it on `frame`, then `pump`. Harmless if none is fitted."""

    def __init__(self, i2c: "I2C") -> None:
        self._i2c = i2c
        pixels = bytearray(_PIECES * _PIECE)
        self.frame = FrameBuffer(pixels, 128, 64, MONO_VLSB)
        self._pixels = memoryview(pixels)
        self._piece = bytearray(b"\x40" + bytes(_PIECE))
        self._window = bytearray(b"\x00\x21\x00\x7f\x22\x00\x00")  # columns, then pages
        self._unsent = bytearray(_PIECES)
        self.address = 0
        self.find()

    def find(self) -> None:
        """Look for a display, if there is none yet. Too slow to call while sampling."""
        for address in (0x3C, 0x3D):
            if not self.address:
                self.address = address
                self._unsent[:] = b"\x01" * _PIECES
                self._write(_SETUP)

    def paint(self, x: int, y: int, width: int, height: int, colour: int) -> None:
        """Fill a rectangle. Only what lies in such a one is sent."""
        self.frame.fill_rect(x, y, width, height, colour)
        for page in range(y // 8, (y + height + 7) // 8):
            for piece in range(x // _PIECE, (x + width + _PIECE - 1) // _PIECE):
                self._unsent[4 * page + piece] = 1

    def pump(self) -> bool:
        """Send up to 7 ms of pieces. True if some are left."""
        sent, following = 0, -1
        # Waiting ticks run at this loop's branch.
        while self.address and (piece := self._unsent.find(b"\x01")) >= 0:
            if sent == _AT_A_TIME:
                return True
            if piece != following or piece % 4 == 0:
                window = self._window
                window[2] = piece % 4 * _PIECE
                window[5] = window[6] = piece // 4
                self._write(window)
            self._piece[1:] = self._pixels[piece * _PIECE : (piece + 1) * _PIECE]
            self._write(self._piece)
            self._unsent[piece] = 0
            sent, following = sent + 1, piece + 1
        return False

    def _write(self, data: "bytes | bytearray") -> None:
        try:
            if self.address:
                self._i2c.writeto(self.address, data)
        except OSError:
            self.address = 0  # not fitted, or a wire came off: the LED carries on
