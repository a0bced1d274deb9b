"""The friendly and the raw REPL, byte for byte as `mpremote` expects them of a board."""

from sim_chip import chip, describe
from sim_system import VERSION
from sim_uart import CTRL_C, uart

_CTRL_A, _CTRL_B, _CTRL_D, _CTRL_E = 1, 2, 4, 5
_BACKSPACES = (8, 127)
_WINDOW = 128
_BANNER = 'MicroPython v%s; %s\nType "help()" for more information.\n>>> '


class SoftReset(Exception):
    pass


class Repl:
    def __init__(self) -> None:
        self.raw = False  # outlasts a soft reset, which is how mpremote keeps main.py from running
        self.names: dict[str, object] = {}

    def execute(self, source: str | bytes, name: str = "<stdin>", mode: str = "exec") -> str:
        """Run code with Ctrl-C switched on. Returns its traceback, if it has one."""
        uart.interrupt_char = CTRL_C
        try:
            if mode == "single":
                self._evaluate(source)
            else:
                exec(compile(source, name, mode), self.names)
        except SystemExit:
            raise SoftReset
        except (Exception, KeyboardInterrupt) as error:
            return describe(error)
        finally:
            uart.interrupt_char = -1
            chip.interrupted = False
        return ""

    def serve(self) -> None:
        """Ends only with SoftReset."""
        while True:
            if self.raw:
                self._serve_raw()
            else:
                self._serve_friendly()
            self.raw = not self.raw

    def _evaluate(self, source: str | bytes) -> None:
        try:
            code = compile(source, "<stdin>", "eval")
        except SyntaxError:
            code = compile(source, "<stdin>", "exec")
        value = eval(code, self.names)
        if value is not None:
            print(repr(value))

    def _serve_friendly(self) -> None:
        banner = _BANNER % (VERSION, chip.facts["machine"])
        uart.write_text(banner)
        line, block = bytearray(), b""
        while True:
            char = uart.read_byte()
            if char in (_CTRL_A, _CTRL_B, _CTRL_D) and not line and not block:
                uart.write(b"\r\n")
                if char == _CTRL_D:
                    raise SoftReset
                if char == _CTRL_A:
                    return
                uart.write_text(banner)
            elif char == CTRL_C:
                line, block = bytearray(), b""
                uart.write(b"\r\n>>> ")
            elif char == 13:
                uart.write(b"\r\n")
                more = line.endswith(b":") or (block and line)
                line, block = bytearray(), block + line + b"\n"
                if not more:
                    uart.write_text(self.execute(block, mode="single"))
                    block = b""
                uart.write(b"... " if more else b">>> ")
            elif char in _BACKSPACES and line:
                line = line[:-1]
                uart.write(b"\x08\x1b[K")
            elif 32 <= char < 127:
                line.append(char)
                uart.write(bytes((char,)))

    def _serve_raw(self) -> None:
        uart.write(b"raw REPL; CTRL-B to exit\r\n>")
        line = bytearray()
        while True:
            char = uart.read_byte()
            if char == _CTRL_B:
                uart.write(b"\r\n")
                return
            if char == _CTRL_A and len(line) == 2 and line[0] == _CTRL_E:
                self._paste(line[1])
            elif char == _CTRL_A:
                uart.write(b"raw REPL; CTRL-B to exit\r\n>")
            elif char == _CTRL_D:
                uart.write(b"OK")
                if not line:
                    uart.write(b"\r\n")
                    raise SoftReset
                self._answer(line)
            elif char != CTRL_C:
                line.append(char)
                continue
            line = bytearray()

    def _paste(self, command: int) -> None:
        if command != ord("A"):
            uart.write(b"R\x00>")
            return
        uart.write(b"R\x01" + bytes((_WINDOW, 0, 1)))
        source = bytearray()
        while True:
            char = uart.read_byte()
            if char == CTRL_C:
                uart.write_text("\x04\x04KeyboardInterrupt: \n\x04>")
                return
            if char == _CTRL_D:
                uart.write(b"\x04")
                self._answer(source)
                return
            source.append(char)
            if len(source) % _WINDOW == 0:
                uart.write(b"\x01")

    def _answer(self, source: bytearray) -> None:
        try:
            traceback = self.execute(bytes(source))
        except SoftReset:
            uart.write(b"\x04\x04")
            raise
        uart.write_text("\x04" + traceback + "\x04>")
