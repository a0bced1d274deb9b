import io
import struct
import sys

import pytest

from eegscreen.deploy import read_image
from eegscreen.errors import InputError
from support.board.rom_loader import chip_in_download_mode


def image(path, chip_id=0, offset=0x1000, app_bytes=0x1F0000):
    """Laid out as MicroPython's images are: bootloader, partition table, application."""
    header = struct.pack("<BBBBI4xH10x", 0xE9, 1, 2, 0x20, 0x40080000, chip_id)
    content = bytearray(b"\xff" * (0x11000 - offset))
    content[:32] = header + struct.pack("<II", 0x3FFF0000, 0)
    table = struct.pack("<2sBBII16s4x", b"\xaa\x50", 0, 0, 0x10000, app_bytes, b"factory")
    content[0x8000 - offset : 0x8020 - offset] = table
    content[0x10000 - offset : 0x10018 - offset] = header
    path.write_bytes(content)
    return path


@pytest.fixture
def chip():
    with chip_in_download_mode() as chip:
        yield chip


def test_esptool_erases_and_writes_a_classic_esp32_at_0x1000(cli, chip, tmp_path, monkeypatch):
    file = image(tmp_path / "ESP32_GENERIC.bin")
    monkeypatch.setattr("sys.stdin", io.StringIO("y\n"))
    assert cli("flash", file, "--port", chip.port, "--json").json[0]["offset"] == 0x1000
    assert chip.flash[0x1000:0x11000] == file.read_bytes()
    assert set(chip.flash[:0x1000] + chip.flash[0x11000:]) == {0xFF}


def test_keep_files_replaces_micropython_and_leaves_the_file_system(cli, chip, tmp_path):
    file, before = image(tmp_path / "ESP32_GENERIC.bin"), chip.flash[0x200000:]
    assert cli("flash", file, "--port", chip.port, "--keep-files").code == 0
    assert (chip.flash[0x1000:0x11000], chip.flash[0x200000:]) == (file.read_bytes(), before)


def test_keep_files_refuses_an_image_that_puts_the_files_elsewhere(cli, chip, tmp_path):
    file = image(tmp_path / "OTA.bin", app_bytes=0x300000)
    run = cli("flash", file, "--port", chip.port, "--keep-files")
    assert (run.code, chip.flash[0x1000:0x1004]) == (2, b"old!")
    assert "would not survive" in run.err


@pytest.mark.parametrize("answer", ["", "\n", "no\n"])
def test_nothing_is_erased_without_a_yes(cli, chip, tmp_path, monkeypatch, answer):
    monkeypatch.setattr("sys.stdin", io.StringIO(answer))
    run = cli("flash", image(tmp_path / "a.bin"), "--port", chip.port)
    assert run.code == 2
    assert "Erase all" in run.err
    assert chip.flash.startswith(b"old!")


def test_image_for_another_chip_erases_nothing(cli, chip, tmp_path):
    run = cli("flash", image(tmp_path / "s3.bin", 9, 0), "--port", chip.port, "--yes")
    assert run.code == 1
    assert "is for the esp32s3" in run.err
    assert "micropython.org/download/ESP32_GENERIC/" in run.err
    assert chip.flash.startswith(b"old!")


def test_image_that_is_not_for_the_named_board_erases_nothing(cli, chip, tmp_path):
    file = image(tmp_path / "classic.bin")
    run = cli("flash", file, "--port", chip.port, "--board", "npg-lite", "--yes")
    assert run.code == 2
    assert "micropython.org/download/ESP32_GENERIC_C6/" in run.err
    assert chip.flash.startswith(b"old!")


@pytest.mark.parametrize("missing", [1, 40, 3000, 3060])
def test_download_that_broke_off_is_refused(tmp_path, missing):
    file = image(tmp_path / "a.bin")
    start = file.read_bytes()[: 0x10000 - 0x1000]
    header = struct.pack("<BB21xB", 0xE9, 2, 1)  # two segments, and a SHA-256 after the checksum
    segments = 2 * (struct.pack("<II", 0x40080000, 1500) + bytes(1500))
    whole = start + header + segments + bytes(16 + 32)
    file.write_bytes(whole)
    assert read_image(file).chip == "esp32"
    file.write_bytes(whole[:-missing])
    with pytest.raises(InputError, match="cut short"):
        read_image(file)


def test_missing_esptool_is_named_with_its_remedy(cli, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "esptool", None)
    run = cli("flash", image(tmp_path / "a.bin"), "--port", tmp_path / "port", "--yes")
    assert (run.code, "pip install esptool" in run.err) == (2, True)


@pytest.mark.parametrize(
    ("chip_id", "name", "offset"),
    [(0, "esp32", 0x1000), (9, "esp32s3", 0), (5, "esp32c3", 0), (13, "esp32c6", 0)],
)
def test_offset_follows_the_chip_in_the_header(tmp_path, chip_id, name, offset):
    found = read_image(image(tmp_path / "firmware.bin", chip_id, offset))
    assert (found.chip, found.offset) == (name, offset)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (None, "Cannot read"),
        (b"", "not a firmware image"),
        (b"<html>Not found</html>", "not a firmware image"),
        (b"\xe9" + bytes(100_000), "only part of an image"),
    ],
    ids=["missing", "empty", "web page", "application only"],
)
def test_file_that_would_not_boot_is_refused(cli, chip, tmp_path, content, cause):
    file = tmp_path / "firmware.bin"
    if content is not None:
        file.write_bytes(content)
    run = cli("flash", file, "--port", chip.port, "--yes")
    assert run.code == 2
    assert cause in run.err
    assert str(file) in run.err
    assert chip.flash.startswith(b"old!")
