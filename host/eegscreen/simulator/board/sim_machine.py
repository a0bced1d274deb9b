"""`machine` of the ESP32 port, as far as a kit is wired: pins, ADC, timers, I2C and lights."""

import binascii
import errno
import struct

import sim_adc
import sim_bridge as bridge
from sim_chip import MS, NEVER, US, chip
from sim_signal import playback
from sim_uart import uart

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, Callable

__all__ = ["ADC", "I2C", "PWM", "Pin", "SoftI2C", "Timer"]
__all__ += ["bitstream", "freq", "idle", "mem32", "reset", "soft_reset", "unique_id"]

_ADC_READ = 40 * US
_TIMER_HZ = 10_000_000  # so a period of 1/256 s is cut to 3906.2 us
_DISPLAY = 0x3C
_FOUR_BITS = 0xF

# The host fills in this one kit's id, the pins of its parts, its battery and its ADC's faults.
wiring: dict[str, Any] = {}
_cpu_hz = 160_000_000


class _Button:
    def __init__(self) -> None:
        self.due = NEVER

    def press(self, ms: int) -> None:
        self.due = chip.now + ms * MS
        Pin(wiring["button_pin"])._drive(0)

    def fire(self) -> None:
        self.due = NEVER
        Pin(wiring["button_pin"])._drive(1)
        chip.hurry()


class Pin:
    IN, OUT, OPEN_DRAIN = 1, 3, 7
    PULL_DOWN, PULL_UP = 1, 2
    IRQ_RISING, IRQ_FALLING = 1, 2
    _all: dict[int, "Pin"] = {}  # noqa: RUF012
    _id: int
    _mode: int
    _level: int
    _trigger: int
    _handler: Callable | None

    def __new__(cls, id: int, *_args: Any, **_options: Any) -> "Pin":
        if id not in chip.facts["output_pins"] and id not in chip.facts["adc_pins"]:
            raise ValueError("invalid pin")
        if id not in cls._all:
            pin = cls._all[id] = object.__new__(cls)
            pin._id, pin._mode, pin._handler, pin._trigger = id, Pin.IN, None, 0
            pin._level = int(id == wiring["button_pin"])
        return cls._all[id]

    def __init__(self, id: int, *args: Any, **options: Any) -> None:
        self.init(*args, **options)

    def init(self, mode: int | None = None, pull: int | None = -1, *, value: Any = None) -> None:
        if mode is not None:
            if mode != Pin.IN and self._id not in chip.facts["output_pins"]:
                raise ValueError("pin can only be input")
            self._mode = mode
        if value is not None:
            self.value(value)

    def value(self, level: Any = None) -> int | None:
        chip.work(2 * US)
        if level is None:
            return self._level
        if self._mode != Pin.IN and self._level != bool(level):
            self._level = int(bool(level))
            if self._id == wiring["led_pin"]:
                bridge.tell("led", ms=chip.now // MS, level=self._level)
            elif self._id in chip.facts["gain_pins"]:
                playback.plan("low_gain", not level, None)
        return None

    __call__ = value

    def on(self) -> None:
        self.value(1)

    def off(self) -> None:
        self.value(0)

    def toggle(self) -> None:
        self.value(not self._level)

    def irq(self, handler: Callable | None = None, trigger: int = 3) -> None:
        self._handler, self._trigger = handler, trigger

    def _drive(self, level: int) -> None:
        edge = Pin.IRQ_RISING if level else Pin.IRQ_FALLING
        if self._handler and level != self._level and self._trigger & edge:
            chip.schedule(self._handler, self)
        self._level = level


class ADC:
    ATTN_0DB, ATTN_2_5DB, ATTN_6DB, ATTN_11DB = 0, 1, 2, 3

    def __init__(self, pin: Pin | int, *, atten: int = 3) -> None:
        number = pin._id if isinstance(pin, Pin) else pin
        if number not in chip.facts["adc_pins"]:
            raise ValueError("invalid pin")
        self._wired = number == wiring["adc_pin"]
        battery = chip.facts["battery"]
        self._battery_ratio = battery[1] if battery and number == battery[0] else None
        self._lost_bits = _FOUR_BITS if wiring["adc_loses_bits"] else 0
        self.atten(atten)

    def atten(self, atten: int) -> None:
        if atten not in (0, 1, 2, 3):
            raise ValueError("invalid attenuation")
        self._atten = atten

    def read_u16(self, _begins: bool = True) -> int:
        """Outside a callback it is the settling read with which the firmware begins a signal."""
        counts = playback.level if self._wired else self._other_level()
        if chip.in_callback:  # a thousand times a second, so without a further call
            chip.now += _ADC_READ
            playback.was_read = True
            if playback.ctrl_c_due:
                playback.ctrl_c_due = False
                bridge.tell("ctrl_c", ms=chip.now // MS)
                raise KeyboardInterrupt
        else:
            chip.work(_ADC_READ)
            if _begins and self._wired:
                playback.rewind()
        if self._atten != 3:
            counts = sim_adc.counts(sim_adc.millivolts(counts), self._atten)
        if playback.noise:
            counts = sim_adc.with_noise(counts, playback.noise)
        counts &= ~self._lost_bits
        return counts << 4 | counts >> 8

    def _other_level(self) -> int:
        if not self._battery_ratio:
            return 0
        return sim_adc.counts((wiring["battery_mv"] or 0) / self._battery_ratio)

    def read(self) -> int:
        return self.read_u16(False) >> 4

    def read_uv(self) -> int:
        if not wiring["adc_calibrated"]:
            raise OSError(-258, "ESP_ERR_INVALID_ARG")
        return round(sim_adc.millivolts(self.read(), self._atten)) * 1000


class Timer:
    ONE_SHOT, PERIODIC = 0, 1
    _all: dict[int, "Timer"] = {}  # noqa: RUF012
    _playing: "Timer | None" = None
    _starts = 0  # of the timers that share a count with the clock; a soft reset keeps it
    due: int
    _id: int
    _busy: bool

    def __new__(cls, id: int, **_options: Any) -> "Timer":
        count = chip.facts["timers"]
        if not 0 <= id < count:
            raise ValueError(f"Timer({id}) doesn't exist, there are only {count} hardware timers")
        if id not in cls._all:
            timer = cls._all[id] = object.__new__(cls)
            timer.due, timer._id, timer._busy = NEVER, id, False
            chip.sources.append(timer)
        return cls._all[id]

    def __init__(self, id: int, **options: Any) -> None:
        if options:
            self.init(**options)

    def init(
        self,
        *,
        mode: int = 1,
        callback: Callable | None = None,
        period: int = 0xFFFFFFFF,
        tick_hz: int = 1000,
        freq: float | None = None,
        hard: bool = False,
    ) -> None:
        self.deinit()
        if hard:
            raise ValueError("hard Timers are not implemented")
        counts = period * _TIMER_HZ // tick_hz if freq is None else int(_TIMER_HZ / freq)
        if counts <= 0:
            raise ValueError("Timer period is too short for this timer")
        self._period = counts * (1000 * MS // _TIMER_HZ)
        self._repeat, self._callback = mode, callback
        self.due = chip.now + self._period
        self._set_busy(True)
        chip.look_again()
        if freq == 256:
            Timer._playing = self
            playback.rewind()
            playback.was_read = True
        if self._id % 2 == 0:  # the port takes a timer's place in its group for the group
            Timer._starts += 1
            if Timer._starts == chip.facts["timer_starts"]:
                chip.clock_stopped_at = chip.now

    def deinit(self) -> None:
        """Ticks that are already in the queue still run."""
        self.due = NEVER
        self._set_busy(False)
        if Timer._playing is self:
            Timer._playing = None

    def fire(self) -> None:
        self.due += self._period
        if (self is not Timer._playing or self._play()) and self._callback:
            chip.schedule(self._callback, self)
        if not self._repeat:
            self.deinit()

    def _play(self) -> bool:
        """Bring the next sample to the pin. False if the recording has lost it."""
        if playback.was_read:
            if not self._busy:
                self._set_busy(True)
        elif not (self._busy and chip.callbacks_due()):  # a stall is no pause
            self._set_busy(False)
            playback.rewind()
        if not playback.advance():
            playback.was_read = True
            return False
        playback.was_read = False
        return True

    def _set_busy(self, busy: bool) -> None:
        chip.timers_running += busy - self._busy
        self._busy = busy


class I2C:
    def __init__(
        self,
        id: int = 0,
        *,
        scl: Pin | None = None,
        sda: Pin | None = None,
        freq: int = 400_000,
        timeout: int = 50_000,
    ) -> None:
        if id not in (0, 1):
            raise ValueError(f"I2C({id}) doesn't exist")
        pins = (scl._id if scl else (18, 25)[id], sda._id if sda else (19, 26)[id])
        self._wired = pins == (wiring["scl_pin"], wiring["sda_pin"])
        self._byte = 9 * 1000 * MS // freq

    def scan(self) -> list[int]:
        chip.work(112 * self._byte)
        return [_DISPLAY] if self._wired and wiring["display"] else []

    def writeto(self, addr: int, buf: bytes, stop: bool = True) -> int:
        return self.writevto(addr, (buf,), stop)

    def writevto(self, addr: int, vector: tuple[bytes, ...], stop: bool = True) -> int:
        if addr != _DISPLAY or not (self._wired and wiring["display"]):
            chip.work(self._byte)
            raise OSError(errno.ENODEV)
        data = b"".join(bytes(part) for part in vector)
        bridge.send(bridge.I2C, struct.pack("<Q", chip.now // MS) + data)
        chip.work((len(data) + 1) * self._byte)
        return len(data)


SoftI2C = I2C


class PWM:
    """The host hears what is played on the buzzer's pin."""

    def __init__(self, pin: Pin, *, freq: int = 5000, duty_u16: int = 32768) -> None:
        lights = chip.facts["lights"]
        self._wired = bool(lights) and pin._id == lights[2]
        self._freq, self._duty, self._sounding = freq, duty_u16, 0
        self._update()

    def freq(self, hz: int | None = None) -> int | None:
        if hz is None:
            return self._freq
        if not 0 < hz <= 40_000_000:
            raise ValueError("frequency must be from 1Hz to 40MHz")
        self._freq = hz
        self._update()
        return None

    def duty_u16(self, duty: int | None = None) -> int | None:
        if duty is None:
            return self._duty
        self._duty = duty
        self._update()
        return None

    def deinit(self) -> None:
        self.duty_u16(0)

    def _update(self) -> None:
        chip.work(20 * US)
        hz = self._freq if self._duty else 0
        if self._wired and hz != self._sounding:
            self._sounding = hz
            bridge.tell("tone", ms=chip.now // MS, hz=hz)


def bitstream(pin: Pin, encoding: int, timing: tuple[int, ...], data: bytes) -> None:
    lights = chip.facts["lights"]
    if lights and pin._id == lights[0] and pin._mode == Pin.OUT:
        bridge.tell("pixels", ms=chip.now // MS, grb=binascii.hexlify(data).decode())
    chip.work(len(data) * 8 * (timing[0] + timing[1]))


class _Registers:
    """Only the one that says whether the Serial/JTAG port can take a packet."""

    def __getitem__(self, address: int) -> int:
        if address != chip.facts["usb_register"]:
            raise ValueError("the virtual board has no register at 0x%x" % address)
        chip.work(20 * US)
        return uart.usb.writable() << 1


mem32 = _Registers()


def freq(hz: int | None = None) -> int | None:
    global _cpu_hz
    if hz is None:
        return _cpu_hz
    if hz not in (20_000_000, 40_000_000, 80_000_000, 160_000_000, 240_000_000):
        raise ValueError("frequency must be 20MHz, 40MHz, 80Mhz, 160MHz or 240MHz")
    _cpu_hz = hz
    return None


def idle() -> None:
    chip.spin(MS)  # on this port it only offers the core to other tasks


def unique_id() -> bytes:
    return bytes(wiring["id"])


def reset() -> None:
    bridge.halt("reset")


def soft_reset() -> None:
    raise SystemExit


def release() -> None:
    """What a soft reset does. The end of a program does none of it."""
    for timer in Timer._all.values():
        timer.deinit()
    for pin in Pin._all.values():
        pin.irq(None)


_button = _Button()
chip.sources.append(_button)
chip.handlers["button"] = _button.press
chip.handlers["wiring"] = wiring.update
