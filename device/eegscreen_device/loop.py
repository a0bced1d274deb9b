"""The main loop: samples, the button, requests, and what waits to be sent."""

import gc
from array import array
from time import ticks_diff, ticks_ms

from micropython import const

from .commands import answer
from .protocol import raw_frame
from .sampler import BLOCK

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from .kit import Kit
    from .serial_link import SerialLink

# A rest ends at the next tick of the sampler or of the system (10 ms), so each is rounded up.
_SENDING_MS = const(1)  # the UART's FIFO lasts one system tick
_ALERT_MS = const(20)  # between passes, while the next request or a press is to be expected
_ALERT_PASSES = const(25)
_NAP_MS = const(30)  # between two looks at the button; a quick press lasts 60 ms
_BLOCKS = const(4)  # in one pass, so that a backlog shrinks fast


class Loop:
    """Drives a kit. The sampler runs while a session or a raw stream wants it.

    A pass is dear, so there are only eight a second unless something is going on. No garbage
    collection is forced while sampling: the sampler rides out those that come.
    """

    def __init__(self, kit: "Kit", serial: "SerialLink") -> None:
        self._kit = kit
        self._serial = serial
        self._block = array("H", bytes(2 * BLOCK))
        self._alert = 0

    def run(self) -> None:
        """Until Ctrl-C."""
        kit = self._kit
        try:
            print()  # ends the last line of boot noise
            for channel in kit.channels:
                channel.pump(True)
            kit.boot()
            while True:
                try:
                    sending = self._step()
                except Exception as error:
                    kit.fail(error)
                    sending = False
                self._rest(sending)
        finally:
            kit.session = None
            kit.sampler.switch_off()
            from . import screens

            kit.panel.show_now(screens.stopped())

    def _step(self) -> bool:
        """One pass. True if something is left to be sent."""
        kit = self._kit
        sampler = kit.sampler
        for _ in range(_BLOCKS):
            if not sampler.take(self._block):
                break
            self._pass_on()
        pressed = kit.panel.button()
        if pressed:
            kit.on_button(pressed)
        streaming = sending = False
        for channel in kit.channels:
            # Not idle while a line is half sent: a restart of the radio prints to the console.
            if channel.pump(not (sampler.running or sending)):
                while (line := channel.receive()) is not None:
                    answer(kit, channel, line)
                    channel.flush()
                    self._alert = _ALERT_PASSES
            streaming = streaming or channel.streaming
            sending = sending or channel.queued > 0
        if not (streaming or kit.session):
            if sampler.running:
                sampler.stop()
        elif not sampler.running:
            gc.collect()
            sampler.start()
        return kit.panel.pump() or sending

    def _pass_on(self) -> None:
        kit = self._kit
        line = b""
        for channel in kit.channels:
            if channel.streaming:
                line = line or raw_frame(kit.sampler.frame, self._block)
                channel.send(line, True)
        if kit.feed(self._block):
            from .ending import finish

            finish(kit)

    def _rest(self, sending: bool) -> None:
        """Until the LED's next beat, unless input comes or the button moves."""
        rest, panel = self._serial.rest, self._kit.panel
        if sending:
            rest(_SENDING_MS)
        elif self._alert:
            self._alert -= 1
            rest(_ALERT_MS)
        else:
            # In a session only a long hold of the button counts.
            nap = 1000 if self._kit.session else _NAP_MS
            left = ticks_diff(panel.next_beat, ticks_ms())
            while left > 0 and not rest(min(nap, left)):
                if panel.button_moved():
                    self._alert = 2
                    break
                left = ticks_diff(panel.next_beat, ticks_ms())
