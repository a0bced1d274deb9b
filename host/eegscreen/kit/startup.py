"""What a board's console tells of its start, and what to do about a board that does not answer."""

import re

PROMPT = b">>> "
# A board has this many starts to come up. The port's opening can cost one, and the firmware gives
# up on a radio that has crashed two.
_STARTS = 6
_RESTART = re.compile(rb"^rst:0x|MPY: soft reboot")
_CRASH = re.compile(rb"Brownout detector was triggered|Guru Meditation Error|abort\(\) was called")
_EXCEPTION = re.compile(rb"^\w+Error\b[ -~]{0,80}")
_NO_IMAGE = re.compile(rb"invalid header: 0x|flash read err")

KEEPING_FILES = "`eegscreen flash IMAGE --keep-files`, which leaves a kit's log and settings"


class Startup:
    """Give it each line of the console."""

    def __init__(self) -> None:
        self.restarts = 0
        self.prompted = False  # the REPL has shown its prompt since the last restart
        self._crash = self._exception = ""
        self._no_image = self._in_loader = False

    @property
    def looping(self) -> bool:
        return self.restarts >= _STARTS

    def hear(self, line: bytes) -> None:
        if _RESTART.search(line):
            self.prompted, self._in_loader, self._exception = False, False, ""
            self.restarts += 1
        elif line.startswith(PROMPT):
            self.prompted = True
        elif found := _CRASH.search(line):
            self._crash = f" ({found[0].decode()})"
        elif not self.prompted and (found := _EXCEPTION.search(line)):
            self._exception = f" ({found[0].decode()})"
        elif _NO_IMAGE.search(line):
            self._no_image = True
        elif line.startswith(b"waiting for download"):
            self._in_loader = True

    def trouble(self, port: str) -> str | None:
        """The cause and the remedy, if the console has shown one."""
        if self._no_image:
            return f"The board at {port} has no MicroPython. Install it with {KEEPING_FILES}."
        if self._in_loader:
            return (
                f"The board at {port} waits in its ROM loader. Let go of BOOT, and press EN or RST."
            )
        if self.looping or (self._crash and not self.prompted):
            return (
                f"The board at {port} keeps restarting{self._crash}. A weak supply does that as "
                "the radio starts: try another battery, cable or USB port, or switch the radio "
                "off with `eegscreen deploy --no-ble`, which keeps the log."
            )
        if self.prompted:
            return (
                f"{port} runs MicroPython, but the kit's program does not start{self._exception}. "
                "Install it with `eegscreen deploy`."
            )
        return None
