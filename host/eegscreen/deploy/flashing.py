"""Installs MicroPython with esptool."""

import re
import struct
import subprocess
import sys
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path

from eegscreen.boards import CHIPS, OTHER_CHIPS, Board, boards_with, chip_of_machine, get_board
from eegscreen.errors import InputError, KitError

# By the chip id in an image's header: esptool's name, and where the ROM looks for the bootloader.
_CHIPS = {chip.image_id: (chip.esptool_name, chip.image_offset) for chip in CHIPS} | OTHER_CHIPS
_OTHER_CHIP = re.compile(r"This chip is (.+?),\s+not\s", re.DOTALL)
_PARTITION_TABLE = 0x8000
_PARTITION_ENTRY = b"\xaa\x50"
_APPLICATION = 0x10000
_FILES = 0x200000  # where the file system begins, in the images for 4 MB of flash
_IMAGE_MAGIC = b"\xe9"
_HEADER_BYTES = 24
_MOST_FLASH = 16 << 20


@dataclass(frozen=True, kw_only=True)
class Image:
    """A MicroPython image, with esptool's name of its chip and its address in the flash."""

    path: Path
    chip: str
    offset: int

    @property
    def boards(self) -> tuple[Board, ...]:
        """The boards that it can make a kit of, the plain one first."""
        chips = (chip for chip in CHIPS if chip.esptool_name == self.chip)
        return tuple(board for chip in chips for board in boards_with(chip))


def read_image(path: Path, *, board: Board | str | None = None) -> Image:
    """Check that `path` is a whole firmware image, and return it with its chip and its address.

    With `board`, a name in `eegscreen.boards.BOARDS`, an image for another chip is refused too.
    """
    wanted = None if board is None else get_board(board)
    downloads = wanted.chip.downloads if wanted else "https://micropython.org/download/"
    remedy = f"Download the .bin file for your chip from {downloads}"
    try:
        with open(path, "rb") as file:
            content = file.read(_MOST_FLASH)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. {remedy}") from error
    chip = _CHIPS.get(int.from_bytes(content[12:14], "little"))
    if not content.startswith(_IMAGE_MAGIC) or not chip:
        raise InputError(f"{path} is not a firmware image for a chip that we know. {remedy}")
    name, offset = chip
    if not (
        content.startswith(_PARTITION_ENTRY, _PARTITION_TABLE - offset)
        and content.startswith(_IMAGE_MAGIC, _APPLICATION - offset)
    ):
        raise InputError(
            f"{path} is only part of an image, as an .app-bin file is: a board would not boot "
            f"from it. {remedy}"
        )
    if _is_cut_short(content[_APPLICATION - offset :]):
        raise InputError(f"{path} is cut short, as after a download that broke off. {remedy}")
    if wanted and wanted.chip.esptool_name != name:
        raise InputError(
            f"{path} is for the {name}, and an {wanted.title} has an {wanted.chip.title}. Nothing "
            f"was erased. {remedy}"
        )
    return Image(path=Path(path), chip=name, offset=offset)


def flash(image: Image, port: str, *, baud: int = 460_800, keep_files: bool = False) -> None:
    """Erase the board at `port`, its log and signals too, and write `image`. Nobody is asked here.

    With `keep_files` only MicroPython is replaced. A board with another chip is refused before
    anything is erased. `baud` is the speed of the transfer.
    """
    if find_spec("esptool") is None:
        raise InputError("Flashing needs esptool, which is missing. Run: pip install esptool")
    too_long = image.offset + image.path.stat().st_size > _FILES
    if keep_files and (too_long or not _keeps_layout(image)):
        raise InputError(
            f"{image.path} divides the flash in another way than the standard image, so the "
            "board's files would not survive it. Download the standard .bin file for your chip."
        )
    # One run for both steps: a port on the chip's own USB vanishes at the reset that ends a run.
    erase = [] if keep_files else ["--erase-all"]
    _esptool(image, port, baud, "write-flash", *erase, hex(image.offset), str(image.path.resolve()))


def _is_cut_short(application: bytes) -> bool:
    """Whether the application's own headers promise more bytes than there are."""
    # Ref: `esp_app_format.h` in ESP-IDF. Each segment is its address, its length and its bytes.
    if len(application) < _HEADER_BYTES:
        return True
    end = _HEADER_BYTES
    for _ in range(application[1]):
        length = int.from_bytes(application[end + 4 : end + 8], "little")
        if length > _MOST_FLASH:
            return False  # not a length, so the end cannot be told
        end += 8 + length
    checksum = 16 - end % 16  # padded to a multiple of 16
    sha256 = 32 if application[_HEADER_BYTES - 1] else 0
    return end + checksum + sha256 > len(application)


def _keeps_layout(image: Image) -> bool:
    """Whether the last partition before the file system ends where a kit's files begin."""
    with open(image.path, "rb") as file:
        file.seek(_PARTITION_TABLE - image.offset)
        entries = struct.iter_unpack("<2s2xII16s4x", file.read(0xC00))
    ends = [
        start + size
        for magic, start, size, label in entries
        if magic == _PARTITION_ENTRY and label.rstrip(b"\0") != b"vfs"
    ]
    return max(ends) == _FILES


def _esptool(image: Image, port: str, baud: int, *command: str) -> None:
    options = ["--chip", image.chip, "--port", port, "--baud", str(baud)]
    # Its progress goes to our standard error, which is descriptor 2 whatever sys.stderr is.
    done = subprocess.run(
        [sys.executable, "-m", "esptool", *options, *command],
        stdin=subprocess.DEVNULL,
        stdout=2,
        stderr=subprocess.PIPE,
        text=True,
        errors="replace",
    )
    if done.returncode and (found := _OTHER_CHIP.search(done.stderr)):
        chip = chip_of_machine(found[1])
        remedy = f"Download its image from {chip.downloads}" if chip else "No kit runs on that."
        raise KitError(
            f"{image.path} is for the {image.chip}, and the board at {port} has another chip: "
            f"{found[1]}. Nothing was erased. {remedy}"
        )
    sys.stderr.write(done.stderr)
    if done.returncode:
        raise KitError(
            f"esptool could not write to the {image.chip} at {port}; its reason is above. Hold "
            "BOOT while you plug the board in, or try --baud 115200 or another cable."
        )
