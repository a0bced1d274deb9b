"""What the kit stores of its sessions: the log and the kept signals, in step with each other."""

import json

from micropython import const

from .protocol import Refusal
from .results import blinded
from .signals import SignalStore, blocks_for_deploy, free_blocks

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from .resultlog import ResultLog
    from .stock import Stock

_PROMISED_SIGNALS = const(60)  # exported results give way until this many fit


def _has_code(result: bytes, code: str) -> bool:
    """Without regard to case, as in a manifest. A damaged result need only hold the code."""
    if json.dumps(code).lower().encode() not in result.lower():
        return False
    try:
        return (json.loads(b"{" + result + b"}")["code"] or "").lower() == code.lower()
    except (ValueError, KeyError):
        return True


class Archive:
    """Keeps `stock` up to date. All methods but `shown` use flash: stop sampling first."""

    def __init__(self, log: "ResultLog", settings: "dict[str, Any]", stock: "Stock") -> None:
        self.log = log
        self.signals = SignalStore()
        self.stock = stock
        self._blind = settings.get("blind")
        if stock.stale:
            self._catch_up()
            self._count()
            stock.stale = False

    def append(self, result: str) -> None:
        """Log the next result. Its signal, which holds a copy for `_catch_up`, is stored first."""
        try:
            self.log.append(result)
        finally:
            self._count()

    def shown(self, result: str) -> str:
        """A stored result as anyone may see it. One that was made blind stays so."""
        hide = self._blind or '"blind":true' in result
        return blinded(result) if hide else result

    def mark_exported(self, seq: int, unblind: bool) -> None:
        """An export that was blind lacks the scores, so it frees no result that has one hidden."""
        log = self.log
        after = log.exported
        while not unblind and after < seq and (page := log.read(after, 20)):
            for after, result in page:
                if result and after <= seq and self.shown(result) is not result:
                    seq = after - 1
        log.mark_exported(seq)
        self._count()
        while self._is_cramped() and log.drop_oldest():
            self._count()

    def free(self, seq: int, uid: "Any") -> None:
        """Remove a signal that was collected. Only a client that has read it knows its `uid`."""
        if seq in self.signals.numbers:
            if not uid or uid != self.signals.head(seq)[0]:
                raise Refusal("bad_argument", "uid is not that of signal %d" % seq)
            self.signals.remove(seq)
            self._count()

    def erase(self, code: "str | None", seq: "int | None") -> "tuple[int, int]":
        """Erase the sessions with this code or number, or all. Counts the signals and results."""

        def chosen(number: int, result: bytes) -> bool:
            return _has_code(result, code) if code else seq in (None, number)

        self._catch_up()
        signals = self.signals
        doomed = [n for n in signals.numbers if chosen(n, signals.head(n)[1] if code else b"")]
        for number in doomed:
            signals.remove(number)
        results = self.log.erase(chosen) if code or seq else self.log.erase_all(self.log.last)
        self._count()
        return len(doomed), results

    def _is_cramped(self) -> bool:
        stock = self.stock
        fit = stock.signal_room(min(stock.seconds, 60)) + stock.signals
        return stock.keeps and fit < _PROMISED_SIGNALS

    def _count(self) -> None:
        stock, log = self.stock, self.log
        stock.last, stock.exported, stock.free = log.last, log.exported, log.free()
        stock.signals = len(self.signals.numbers)
        if stock.keeps:
            stock.reserved = stock.reserved or blocks_for_deploy()
            stock.spare = free_blocks() - stock.reserved

    def _catch_up(self) -> None:
        """Log the result of each signal that has none yet, so that its number is not used again."""
        log, signals = self.log, self.signals
        for seq in signals.numbers:
            if seq > log.last:
                log.skip_to(seq - 1)
                log.append(signals.head(seq)[1].decode() if signals.intact(seq) else "")
