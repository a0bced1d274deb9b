"""The bundle: the firmware and one model, compiled for a board and laid out as on it."""

import gzip
import hashlib
import json
import zlib
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache, lru_cache
from pathlib import Path

import eegscreen
import eegscreen_device
from eegscreen.atomic import staged_folder
from eegscreen.boards import DEFAULT_BOARD, Board, get_board
from eegscreen.deploy.board_module import board_source, unused_modules
from eegscreen.deploy.kit_settings import kit_channel
from eegscreen.deploy.notes import channel_note
from eegscreen.errors import InputError
from eegscreen.frontend import front_end_on
from eegscreen.kit.self_test import self_test_source
from eegscreen.model import Model, firmware_source
from eegscreen_codegen import CodegenError, compile_mpy

FORMAT = 1
MAIN = "main.py"
FOLDER = "lib/eegscreen"
MANIFEST = f"{FOLDER}/bundle.json"
_MODEL = f"{FOLDER}/eegscreen_model.mpy"
_MODEL_SOURCE = f"{FOLDER}/eegscreen_model.py.gz"
_GZIP_1_KB = 16 + 10  # a virtual board's heap may have no block for the usual window of 32 kB
_DEVICE = Path(eegscreen_device.__file__).parent


@dataclass(frozen=True, kw_only=True)
class Bundle:
    """`files` maps each path on the board, with no leading slash, to its content."""

    model: str
    demo: bool
    files: Mapping[str, bytes]
    board: Board = DEFAULT_BOARD
    channel: str | None = None  # where the electrodes go, if that was asked

    @property
    def mpy_bytes(self) -> int:
        return sum(len(content) for path, content in self.files.items() if path.endswith(".mpy"))

    @property
    def model_bytes(self) -> int:
        return len(self.model_mpy)

    @property
    def model_mpy(self) -> bytes:
        return self.files[_MODEL]

    @property
    def model_source(self) -> str:
        """What `model_mpy` was compiled from."""
        return gzip.decompress(self.files[_MODEL_SOURCE]).decode()

    @property
    def mpy_version(self) -> tuple[int, int]:
        """What the board's MicroPython must have. Only native code states the second number."""
        header = next(content for content in self.files.values() if _is_native(content))
        return header[1], header[2] & 3


def make_bundle(
    model: Model,
    *,
    demo_model: bool = False,
    board: Board | str | None = None,
    channel: str | None = None,
) -> Bundle:
    """The bundle for `board`, with the electrodes on `channel` or else on the model's.

    Results are marked as demonstrations, asked or not, if the model is fit only for that or was
    trained on another channel.
    """
    board = get_board(board)
    front_end = front_end_on(board, model.front_end)
    channel = None if channel is None else kit_channel(channel, model)
    demo = bool(demo_model or model.demo_reason or channel_note(model, channel))
    files = {
        f"{FOLDER}/eegscreen_device/{path.stem}.mpy": content
        for path, content in _compiled_firmware(board.march).items()
        if path.stem not in unused_modules(board)
    }
    source = firmware_source(model, demo=demo, native=True, channel=channel)
    files[_MODEL] = _compile(source, "eegscreen_model", board.march)
    # A board never reads this. A virtual one runs it in place of the machine code.
    stamp = f"# {hashlib.sha256(files[_MODEL]).hexdigest()}\n"
    files[_MODEL_SOURCE] = zlib.compress((stamp + source).encode(), wbits=_GZIP_1_KB)
    generated = {
        "eegscreen_board": board_source(board, front_end),
        "eegscreen_selftest": self_test_source(model),
    }
    for name, text in generated.items():
        files[f"{FOLDER}/{name}.mpy"] = _compile(text, name, board.march)
    manifest = {
        "format": FORMAT,
        "eegscreen": eegscreen.__version__,
        "model": model.id,
        "demo": demo,
        "channel": model.channel,
        "electrodes": channel or model.channel,
        "band": model.band,
        "board": board.name,
        "front_end": front_end.as_json(),
    }
    files[MANIFEST] = json.dumps(manifest).encode()
    files[MAIN] = _main_source()
    return Bundle(model=model.id, demo=demo, files=files, board=board, channel=channel)


def build_bundle(
    model: Model,
    out: Path,
    *,
    demo_model: bool = False,
    board: Board | str | None = None,
    channel: str | None = None,
) -> Bundle:
    """Write the firmware and `model` into a folder, and return that bundle.

    Copy it to a board with `mpremote cp -r OUT/. :` or `mpremote mip install OUT/package.json`.
    `board` is a name in `eegscreen.boards.BOARDS`, by default the first. `channel` says where the
    electrodes go, by default on the model's channel. With `demo_model` the kit marks each result as
    a demonstration. An earlier bundle in `out` is replaced.
    """
    bundle = make_bundle(model, demo_model=demo_model, board=board, channel=channel)
    # mip installs under /lib, and main.py belongs beside that folder.
    urls = [[f"../{p}" if p == MAIN else p.removeprefix("lib/"), p] for p in bundle.files]
    package = json.dumps({"version": eegscreen.__version__, "urls": urls}, indent=1) + "\n"
    with staged_folder(Path(out), marker=MANIFEST, whole=[FOLDER]) as draft:
        for path, content in {**bundle.files, "package.json": package.encode()}.items():
            (draft / path).parent.mkdir(parents=True, exist_ok=True)
            (draft / path).write_bytes(content)
    return bundle


def native_sources(board: Board | str | None = None) -> dict[str, Path]:
    """The firmware's modules that hold machine code, by the SHA-256 of their .mpy files."""
    return {
        hashlib.sha256(content).hexdigest(): source
        for source, content in _compiled_firmware(get_board(board).march).items()
        if _is_native(content)
    }


def _is_native(content: bytes) -> bool:
    return content[:1] == b"M" and content[2] >> 2 != 0


@cache
def _compiled_firmware(march: str) -> dict[Path, bytes]:
    return {
        source: _compile(source.read_text(encoding="utf-8"), source.stem, march)
        for source in sorted(_DEVICE.glob("*.py"))
    }


@lru_cache(maxsize=8)
def _compile(source: str, name: str, march: str) -> bytes:
    try:
        return compile_mpy(source, name, march=march)
    except CodegenError as error:
        raise InputError(str(error)) from error


def _main_source() -> bytes:
    in_wheel = Path(eegscreen.__file__).parent / "board_main.py"
    return (in_wheel if in_wheel.exists() else _DEVICE.parent / MAIN).read_bytes()
