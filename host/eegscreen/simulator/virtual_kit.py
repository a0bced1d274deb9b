"""A kit on the PC: the shipped bundle in real MicroPython, behind a pseudo-terminal."""

import hashlib
import json
import math
import shutil
import tempfile
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import asdict, astuple, dataclass
from pathlib import Path
from typing import Any, Literal, Self, get_args

import numpy as np
from numpy.typing import NDArray

from eegscreen.boards import Board, get_board
from eegscreen.deploy.bundle import make_bundle, native_sources
from eegscreen.errors import InputError, KitError
from eegscreen.model import Model
from eegscreen.recordings import ReadOptions
from eegscreen.simulator import hardware
from eegscreen.simulator.playback import Counts, Playback
from eegscreen.simulator.process import find_micropython
from eegscreen.simulator.radio import Central, Radio
from eegscreen.simulator.rig import Rig
from eegscreen_codegen import read_mpy
from eegscreen_device import settings as settings_file
from eegscreen_device.constants import SFREQ

Electrode = Literal["good", "loose", "off", "hum"]

_POWER_ON_S = 120
_BOOT_S = 20


@dataclass(frozen=True)
class Load:
    """What the core has done since power-on. One less another gives the time between them."""

    seconds: float
    resting_seconds: float  # the rest went on busy waits and on input and output
    waits: int  # sleeps and polls that may wait: one for each pass of a main loop
    collections: int  # calls of `gc.collect`

    def __sub__(self, earlier: "Load") -> "Load":
        return Load(*(a - b for a, b in zip(astuple(self), astuple(earlier), strict=True)))


@dataclass(frozen=True)
class Memory:
    """Bytes, as estimated for the chip."""

    python_used: int
    python_free: int  # without the system's largest block, which `gc.mem_free` adds
    system_free: int
    resident_code: int  # the .mpy files of the loaded modules, less their machine code


_last_bundle: tuple[Model, Board, Mapping[str, bytes]] | None = None


def _bundle_files(model: Model, board: Board) -> Mapping[str, bytes]:
    """Boards are often made one after another with one model, which need be compiled only once."""
    global _last_bundle
    if not _last_bundle or _last_bundle[0] is not model or _last_bundle[1] != board:
        _last_bundle = model, board, make_bundle(model, board=board).files
    return _last_bundle[2]


def _stand_ins(
    sources: Mapping[str, Path], files: Mapping[str, bytes]
) -> dict[str, tuple[str, int]]:
    """By the hash of each native module: its source, and its bytes of machine code."""
    contents = {hashlib.sha256(content).hexdigest(): content for content in files.values()}
    return {
        digest: (str(path), read_mpy(contents[digest]).heap.executable if digest in contents else 0)
        for digest, path in sources.items()
    }


class VirtualKit:
    """Plays `source`, a recording or ADC counts at 256 Hz, to a board that holds `model`.

    The recording rewinds whenever the firmware starts to sample, and a session is set to last as
    long as the recording, so it gives the result of `predict`. Use it in a `with` block, or call
    `start` and `stop`.

    `board`: which board it stands for, by a name that `--board` takes; the classic ESP32 if None.
    `speed`: how much faster than real time it runs while it samples; `math.inf` for flat out.
    `channel`, `options`: how to read the recording, as for `predict`.
    `settings`: keys for settings.json. The parts are wired to the pins that it names.
    `display`: False leaves the display out.
    `blank`: leave the bundle out, as after `flash`.
    `files`: more files by their path on the board; None leaves one out.
    `sources`: by the SHA-256 of another release's native .mpy file, the source to run instead.
    `flash`: an earlier `flash_image()` to start from, in place of the bundle and the settings.
    `reset_on_open`: opening the port resets the board, as some serial adapters do.
    `collection_ms`: what `gc.collect` takes.
    `board_id`: the bytes that `machine.unique_id` gives.
    `chip_limits`: False gives it ample memory, and takes the faults out of its timer and radio.
    `adc_calibrated`: False for a chip that left the factory without, where `read_uv` raises.
    `adc_loses_bits`: the four lowest bits read 0, as on revisions 0.0 and 0.1 of the ESP32-C6.
    `battery_mv`: the cell's voltage, on a board that measures one; None for no cell.
    `on_note`: called with each sentence that the user should read about the signal.
    """

    def __init__(
        self,
        source: Path | str | Counts,
        model: Model,
        *,
        board: Board | str | None = None,
        speed: float = 1.0,
        channel: str | None = None,
        options: ReadOptions | None = None,
        settings: Mapping[str, Any] | None = None,
        display: bool = True,
        blank: bool = False,
        files: Mapping[str, bytes | None] | None = None,
        sources: Mapping[str, Path] | None = None,
        flash: bytes | None = None,
        reset_on_open: bool = False,
        collection_ms: float = 3.0,
        board_id: bytes = b"\x02\x00\x00\x00\x51\x4d",
        chip_limits: bool = True,
        adc_calibrated: bool = True,
        adc_loses_bits: bool = False,
        battery_mv: int | None = 3900,
        on_note: Callable[[str], None] | None = None,
    ) -> None:
        if not speed > 0:
            raise InputError(f"The speed is {speed:g}. Give --speed a number above 0.")
        self._runtime = find_micropython()
        self.board = board = get_board(board)
        self._playback = Playback(
            source, model, board, channel, options, on_note or (lambda _: None)
        )
        seconds = min(max(len(self._playback.counts) // SFREQ, 1), settings_file.MAX_SECONDS)
        chosen = {"format": settings_file.FORMAT, "session_seconds": seconds, **(settings or {})}
        self.session_seconds: int = chosen["session_seconds"]
        wanted: dict[str, bytes | None] = {}
        if flash is None:
            wanted[settings_file.PATH] = json.dumps(chosen).encode()
            wanted.update({} if blank else _bundle_files(model, board))
        wanted.update({path.lstrip("/"): content for path, content in (files or {}).items()})
        self._files = {path: content for path, content in wanted.items() if content is not None}
        pins = {name: chosen.get(name, pin) for name, pin in asdict(board.pins).items()}
        # With its settings wiped, the kit would measure 60 s whatever the recording's length.
        ours = wanted.get(settings_file.PATH) == json.dumps(chosen).encode()
        self._wiring = {
            "id": list(board_id),
            "display": display and not board.lights,
            "adc_calibrated": adc_calibrated,
            "adc_loses_bits": adc_loses_bits,
            "battery_mv": battery_mv,
            **pins,
        }
        self._setup = {
            "restore": {settings_file.PATH: json.dumps(chosen)} if ours else {},
            "speed": 0 if math.isinf(speed) else speed,
            "collection_ms": collection_ms,
            "viper": self._runtime.march is not None,
            "wiring": self._wiring,
            "facts": hardware.describe(board, chip_limits=chip_limits),
            "sources": _stand_ins(
                {**native_sources(board), **(sources or {})},
                {**_bundle_files(model, board), **self._files},
            ),
        }
        self._flash, self._reset_on_open = flash, reset_on_open
        self._started: Rig | None = None
        self._running = False
        self._link: Path | None = None

    def start(self) -> Self:
        """Switch on, and return once the board has booted."""
        if self._running:
            return self
        self._started = Rig(
            self._runtime,
            self._playback,
            self._setup,
            flash=self._flash,
            reset_on_open=self._reset_on_open,
            on_cable=self._point_link,
        )
        self._running = True
        try:
            self._rig.power_on(self._files)
            self._await_boot()
        except BaseException:
            self.stop()
            raise
        return self

    def stop(self) -> None:
        """End the board's process and remove the port. What it showed can still be read."""
        if self._running:
            self._running = False
            self._rig.close()
        if self._link:
            shutil.rmtree(self._link.parent, ignore_errors=True)
            self._link = None

    def __enter__(self) -> Self:
        return self.start()

    def __exit__(self, *_error: object) -> None:
        self.stop()

    def wait_until(self, condition: Callable[[], object], timeout: float = 60) -> None:
        """Wait until `condition` gives something true.

        Raises TimeoutError after `timeout` real seconds, and KitError if the board fails.
        """
        deadline = time.monotonic() + timeout
        while not condition():
            if self._rig.failure:
                raise KitError(self._rig.failure)
            if time.monotonic() > deadline:
                raise TimeoutError(f"Still waiting; the board last said {self.console[-400:]!r}")
            time.sleep(0.005 if math.isfinite(timeout) else 0.2)

    # The cable and the power

    @property
    def device(self) -> str:
        """The pseudo-terminal itself. Its name can change each time the port comes back."""
        if not self._rig.port:
            raise KitError("The virtual kit has no port now. Plug it in and switch it on.")
        return self._rig.port.device

    @property
    def port(self) -> str:
        """A name for the serial port that outlasts unplugging, like those in /dev/serial/by-id."""
        if not self._link:
            self._link = Path(tempfile.mkdtemp(prefix="eegscreen-")) / "virtual-kit"
            self._point_link()
        return str(self._link)

    def unplug(self) -> None:
        """Pull the serial cable. The kit runs on, from its battery."""
        self._rig.set_cable(False)

    def plug(self) -> None:
        """Put the serial cable back."""
        self._rig.set_cable(True)

    def set_host_reads(self, reads: bool) -> None:
        """Unless it `reads`, the PC fetches nothing from a chip's own USB port."""
        self._rig.set_host_reads(reads)

    def set_battery(self, millivolts: int | None) -> None:
        """Set the cell's `millivolts`; None takes it out. The kit runs on at any voltage."""
        self._wiring["battery_mv"] = millivolts
        self._rig.tell("wiring", battery_mv=millivolts)

    @property
    def powered(self) -> bool:
        """Whether the board is switched on."""
        return self._rig.board is not None

    def power_off(self) -> None:
        """Cut the power at once. Only the flash keeps its content."""
        self._rig.power_off()

    def power_on(self) -> None:
        """Switch on again, and return once the board has booted."""
        self._rig.power_on()
        self._await_boot()

    def reset(self) -> None:
        """Switch off and on."""
        self.power_off()
        self.power_on()

    # What a person does, and what goes wrong. `at` is in seconds of playback and acts once.

    def play(self, source: Path | str | Counts) -> None:
        """Play another `source`. The length of a session stays as it is."""
        with self._rig.lock:
            self._playback.replace(source)
            self._rig.send_signal()

    def press_button(self, ms: int = 100) -> None:
        """Hold the button down for `ms` milliseconds of the board's time. Returns at once."""
        self._rig.tell("button", ms=ms)

    def stall(self, ms: float, *, at: float | None = None, every: float | None = None) -> None:
        """Keep every callback from running for `ms` milliseconds.

        That happens once, now or `at` that second of playback, or else `every` so many seconds.
        A later call with `every` replaces the series, and one of 0 ms ends it.
        """
        if every is None:
            self._rig.tell("fault", fault="stall", value=ms, at=at)
        elif not ms < 1000 * every:
            raise InputError(f"Stalls of {ms:g} ms cannot come every {every:g} s.")
        else:
            self._rig.tell("fault", fault="stalls", value=(ms, every), at=at)

    def set_divider(self, ratio: float) -> None:
        """Set the `ratio` of the voltage at the pin to the amplifier's output.

        It is 2.2 / 3.2 as designed, 1 / 3.2 with the resistors swapped, 1 without R2, and 0 without
        an amplifier.
        """
        self._rig.tell("fault", fault="divider", value=ratio, at=None)

    def set_adc_noise(self, counts: float) -> None:
        """Add noise with a standard deviation of `counts` to each read."""
        self._rig.tell("fault", fault="noise", value=counts, at=None)

    def set_electrode(self, state: Electrode, *, at: float | None = None) -> None:
        """Change the contact's `state`, now or `at` that second of playback.

        "loose" swings from rail to rail, "off" is a flat line, "hum" is 50 Hz that clips the
        signal, and "good" is the recording.
        """
        if state not in get_args(Electrode):
            raise InputError(f'An electrode is {", ".join(get_args(Electrode))}, not "{state}".')
        self._rig.tell("fault", fault="electrode", value=state, at=at)

    def ctrl_c_in_callback(self, *, at: float | None = None) -> None:
        """A Ctrl-C that lands in the timer's callback, now or `at` that second of playback."""
        self._rig.tell("fault", fault="ctrl_c", value=None, at=at)

    def cut_power_after(self, writes: int) -> None:
        """The power fails halfway through the last of so many more flash `writes`."""
        self._rig.tell("cut_power_after", writes=writes)

    # What the kit shows

    @property
    def seconds(self) -> float:
        """Virtual time since power-on."""
        return self._rig.clock_ms / 1000

    @property
    def interrupted_ms(self) -> int | None:
        """When the last Ctrl-C reached the board, on the clock of `led`."""
        return self._rig.interrupted_ms

    @property
    def load(self) -> Load:
        with self._rig.lock:
            resting_ms, waits, collections = self._rig.load
            return Load(self.seconds, resting_ms / 1000, waits, collections)

    def memory(self) -> Memory:
        """Return the bytes in both heaps, after a collection that the firmware does not notice."""
        self._rig.memory = []
        self._rig.tell("memory")
        self.wait_until(lambda: self._rig.memory)
        return Memory(*self._rig.memory)

    @property
    def console(self) -> bytes:
        """The last 4 MB of serial output, whether or not a client read it."""
        with self._rig.lock:
            return bytes(self._rig.console)

    @property
    def oled(self) -> NDArray[np.bool_]:
        """The display now: 64 rows of 128 pixels."""
        with self._rig.lock:
            return self._rig.oled.pixels

    @property
    def screens(self) -> list[NDArray[np.bool_]]:
        """The last thousand pictures that stood on the display."""
        with self._rig.lock:
            return list(self._rig.oled.screens)

    @property
    def led(self) -> list[tuple[int, int]]:
        """Each change of the LED: virtual milliseconds since power-on, and 0 or 1."""
        with self._rig.lock:
            return list(self._rig.led)

    @property
    def pixels(self) -> list[tuple[int, list[tuple[int, int, int]]]]:
        """Each write to the NeoPixels: its time as in `led`, and their red, green and blue."""
        with self._rig.lock:
            return list(self._rig.pixels)

    @property
    def tones(self) -> list[tuple[int, int]]:
        """Each change of the buzzer: its time as in `led`, and the pitch in Hz, or 0."""
        with self._rig.lock:
            return list(self._rig.tones)

    # The flash chip

    @property
    def flash_writes(self) -> int:
        """The erases and writes so far."""
        return self._rig.flash_writes

    def flash_image(self) -> bytes:
        """Returns the whole file system, as littlefs has it."""
        return self._rig.flash_image()

    @contextmanager
    def flash_journal(self) -> Iterator[list[tuple[int, bytes]]]:
        """Yield a list that gains the address and bytes of each erase and write in the block."""
        journal = self._rig.flash_journal = []
        try:
            yield journal
        finally:
            self._rig.flash_journal = None

    # BLE, which the firmware starts if `settings` has a passkey

    @property
    def radio(self) -> Radio:
        """What the board advertises, and its services."""
        return self._rig.radio

    @property
    def ble_name(self) -> str | None:
        """The name that a scan would show, if any."""
        return self.radio.name

    def connect_ble(self, *, passkey: int | None = None, mtu: int = 23) -> Central:
        """Connect as a phone would, with packets of `mtu` bytes, and pair if given a `passkey`.

        Returns a link for `Kit`. Raises KitError if the kit has no memory for a pairing.
        """
        try:
            self.wait_until(lambda: self.radio.advertising, _BOOT_S)
        except TimeoutError as error:
            raise KitError("The virtual kit does not advertise. Give it a passkey.") from error
        return Central(self.radio, passkey=passkey, mtu=mtu)

    @property
    def _rig(self) -> Rig:
        if not self._started:
            raise KitError("The virtual kit has not been started. Call start() first.")
        return self._started

    def _await_boot(self) -> None:
        try:
            self.wait_until(lambda: self._rig.stage != "off", _POWER_ON_S)
        except TimeoutError as error:
            raise KitError("The virtual board's MicroPython did not start.") from error
        with suppress(TimeoutError):  # a main.py of the user's may never sleep
            self.wait_until(lambda: self._rig.stage != "on", _BOOT_S)

    def _point_link(self) -> None:
        if self._link:
            self._link.unlink(missing_ok=True)
            if self._rig.port:
                self._link.symlink_to(self._rig.port.device)
