"""An ESP32 in download mode behind a pseudo-terminal: enough of its protocol for esptool."""

import hashlib
import os
import select
import struct
import threading
import tty
import zlib
from contextlib import contextmanager

SYNC, READ_REG, BEGIN, DATA, MD5, SECURITY_INFO, ERASE = 0x08, 0x0A, 0x10, 0x11, 0x13, 0x14, 0xD0
REGISTERS = {
    0x40001000: 0x00F01D83,  # what tells a classic ESP32 from the others
    0x3FF40014: 347,  # the UART's divider with a 40 MHz crystal
    0x3FF42080: 0x1640EF,  # the id of a 4 MB flash chip
}


class Chip:
    def __init__(self):
        self.flash = bytearray(b"old!" * (1 << 20))

    def answer(self, command, body):
        """The value and the data of a reply. A zero from SYNC says that the stub is running."""
        if command == READ_REG:
            return REGISTERS.get(struct.unpack("<I", body)[0], 0), b"\0\0"
        if command == SECURITY_INFO:
            return 0, b"\x01\x05"
        if command == MD5:
            start, size = struct.unpack_from("<II", body)
            return 0, hashlib.md5(self.flash[start : start + size]).digest() + b"\0\0"
        if command == ERASE:
            self.flash[:] = b"\xff" * len(self.flash)
        elif command == BEGIN:
            self._at, self._inflate = struct.unpack_from("<I", body, 12)[0], zlib.decompressobj()
        elif command == DATA:
            data = self._inflate.decompress(body[16:])
            self.flash[self._at : self._at + len(data)] = data
            self._at += len(data)
        return 0, b"\0\0"

    def serve(self, fd, stop):
        received = b""
        while not stop.is_set():
            if select.select([fd], [], [], 0.05)[0]:
                *frames, received = (received + os.read(fd, 65536)).split(b"\xc0")
                for frame in filter(None, frames):
                    frame = frame.replace(b"\xdb\xdc", b"\xc0").replace(b"\xdb\xdd", b"\xdb")
                    value, data = self.answer(frame[1], frame[8:])
                    reply = struct.pack("<BBHI", 1, frame[1], len(data), value) + data
                    reply = reply.replace(b"\xdb", b"\xdb\xdd").replace(b"\xc0", b"\xdb\xdc")
                    os.write(fd, (b"\xc0" + reply + b"\xc0") * (8 if frame[1] == SYNC else 1))


@contextmanager
def chip_in_download_mode():
    ours, theirs = os.openpty()
    tty.setraw(theirs)
    chip, stop = Chip(), threading.Event()
    chip.port = os.ttyname(theirs)
    thread = threading.Thread(target=chip.serve, args=(ours, stop))
    thread.start()
    try:
        yield chip
    finally:
        stop.set()
        thread.join()
        os.close(ours)
        os.close(theirs)
