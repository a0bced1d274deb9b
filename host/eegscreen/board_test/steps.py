"""The steps of a board test. Each gives a row, and a failure stops only those that need it."""

import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from eegscreen.board_test import findings
from eegscreen.board_test.findings import Finding
from eegscreen.board_test.report import Row
from eegscreen.boards import Board
from eegscreen.deploy import deploy, kit_settings
from eegscreen.deploy.remote import raw_repl
from eegscreen.deploy.target import find_target
from eegscreen.errors import EegscreenError, InputError, KitError
from eegscreen.kit import Events, Kit, KitResult, Progress, Raw, Refused, Started, connect
from eegscreen.kit.collection import collect
from eegscreen.kit.doctor import Checkup, examine
from eegscreen.kit.messages import Disconnected, Failed, Restarted
from eegscreen.kit.patience import stretched
from eegscreen.kit.restart import restart
from eegscreen.model import Model
from eegscreen.scoring import predict
from eegscreen_device import settings as settings_file

_SETTINGS = f"/{settings_file.PATH}"
_CHANGED_SETTINGS = ("session_seconds", "keep_signals", "blind")
_USUAL_S, _LONG_S, _SHORT_S = 60, 90, 20
_SAMPLES_S = 5  # the first come an eighth of a second after a start
_KEEP_EVERY = 10  # of the starts, so that a signal's memory is taken and given back too


class Steps:
    """Call `run` once, then read `rows`, `board` and `checkup`."""

    def __init__(
        self,
        model: Model,
        port: str,
        board: Board | None,
        starts: int,
        on_row: Callable[[Row], None] | None,
        on_progress: Callable[[int, int, str], None] | None,
    ) -> None:
        self.rows: list[Row] = []
        self.board: Board | None = None
        self.checkup: Checkup | None = None
        self._model, self._port, self._asked, self._starts = model, port, board, starts
        self._on_row = on_row or (lambda row: None)
        self._on_progress = on_progress or (lambda done, total, step: None)
        self._step = ""
        self._obstacle: str | None = None  # why no further step can run
        self._connected: Kit | None = None
        self._earlier_settings: dict[str, Any] = {}
        self._settings_damaged = self._settings_changed = self._deployed = False
        self._can_pair: bool | None = None
        self._kept: list[KitResult] = []
        self._collected: list[Path] = []

    def run(self) -> None:
        with tempfile.TemporaryDirectory(prefix="eegscreen-") as folder:
            try:
                self._take("board", self._identify)
                self._take("deploy", self._deploy)
                self._take("erase", self._erase)
                self._take("doctor", self._doctor)
                self._take(f"session {_USUAL_S} s", partial(self._session, _USUAL_S))
                for seconds in (_USUAL_S, _LONG_S):
                    self._take(f"kept {seconds} s", partial(self._kept_session, seconds))
                self._take("collect", partial(self._collect, Path(folder)))
                self._take("predict", self._predict)
                self._take("restart", self._restart)
                self._take(f"{self._starts} starts", self._many_starts)
                self._take(f"session {_SHORT_S} s", partial(self._session, _SHORT_S))
            finally:
                # Also after Ctrl-C: a kit must not go on keeping signals that nobody agreed to.
                if self._settings_changed:
                    self._obstacle = None
                    self._take("put back", self._put_back)
                self._disconnect()

    def _take(self, step: str, action: Callable[[], Finding]) -> None:
        if self._obstacle:
            row = Row(step=step, outcome="skip", finding=self._obstacle)
        else:
            self._step, began = step, time.monotonic()
            self._show(0, 0)
            try:
                found = action()
            except EegscreenError as error:
                if isinstance(error, InputError) and not self.rows:
                    raise  # a wrong --board
                found = Finding("fail", str(error))
                if not isinstance(error, Refused):
                    self._disconnect()  # the next step tries afresh
            row = Row(
                step=step,
                outcome=found.outcome,
                finding=found.text,
                lost_segments=found.lost_segments,
                collection_ms=found.collection_ms,
                seconds=round(time.monotonic() - began, 1),
            )
            with suppress(KitError):  # the next step will say so
                row = self._with_heaps(row)
        self.rows.append(row)
        self._on_row(row)

    def _with_heaps(self, row: Row) -> Row:
        if not self._connected:
            return row
        status = self._connected.status()
        could_pair, self._can_pair = self._can_pair, status.can_pair
        if could_pair and status.can_pair is False:
            finding = f"it left the kit too short of memory to pair; {row.finding}"
            row = replace(row, outcome="fail", finding=finding)
        return replace(row, heap_free=status.heap_free, system_heap=status.system_heap)

    def _show(self, done: int, total: int) -> None:
        self._on_progress(done, total, self._step)

    def _kit(self) -> Kit:
        """The kit, with no session running. One that a failed step left mute is restarted."""
        if not self._connected:
            try:
                self._connected = connect(port=self._port)
            except KitError as error:
                try:
                    restart(self._port)
                    self._connected = connect(port=self._port)
                except KitError:
                    self._obstacle = "the kit no longer answers"
                    raise error from None
                if self.rows[-1].outcome != "fail":  # no row has told of the trouble yet
                    raise KitError(
                        f"The kit answered only after another restart. {error}"
                    ) from None
            self._connected.cancel()
        return self._connected

    def _disconnect(self) -> None:
        if self._connected:
            self._connected.close()
            self._connected = None

    def _identify(self) -> Finding:
        self._obstacle = "no board to test"
        with raw_repl(self._port) as remote:
            self.board = find_target(remote, self._asked).board
            stored = remote.read(_SETTINGS)
            release, machine = remote.evaluate("(os.uname().release, os.uname().machine)")
        self._earlier_settings = kit_settings.readable(stored, self.board)
        self._settings_damaged = stored is not None and not self._earlier_settings
        self._obstacle = None
        return Finding("pass", f"{self.board.name}: {machine}, MicroPython {release}")

    def _deploy(self) -> Finding:
        install = partial(
            deploy,
            self._model,
            self._port,
            board=self.board,
            demo_model=self._model.demo_reason is not None,
            reset_settings=self._settings_damaged,
            session_seconds=_USUAL_S,
            blind=False,
            ble=True,
        )
        self._obstacle, self._settings_changed = "nothing was deployed", True
        try:
            install(keep_signals=True)
            found = Finding("pass", "passed its self-test, set to keep signals, with BLE on")
        except InputError as error:  # it has no memory for that
            install(keep_signals=False)
            found = Finding("fail", f"{error} The test goes on without kept signals.")
        self._obstacle, self._deployed = None, True
        self._kit()  # for the row's figures
        return found

    def _erase(self) -> Finding:
        erased = self._kit().erase(everything=True)
        return Finding("pass", f"results: {erased.results}, signals: {erased.signals}")

    def _doctor(self) -> Finding:
        self.checkup = examine(self._kit())
        return findings.of_checkup(self.checkup)

    def _session(self, seconds: int, *, keep: bool = False) -> Finding:
        def follow(progress: Progress) -> None:
            self._show(progress.elapsed if progress.phase == "measure" else 0, seconds)

        entry = self._kit().screen(seconds=seconds, keep=keep, on_progress=follow)
        if entry.kept != keep:
            return Finding("fail", f"the signal was {'not kept' if keep else 'kept unasked'}")
        if keep:
            self._kept.append(entry)
        return findings.of_session(entry.result, seconds)

    def _kept_session(self, seconds: int) -> Finding:
        longest = self._kit().status().keep_seconds
        if not longest:
            return Finding("skip", "the kit keeps no signals")
        if seconds <= longest:
            return self._session(seconds, keep=True)
        if longest <= _USUAL_S:
            return Finding("skip", f"the kit has memory for only {longest} s")
        found = self._session(longest, keep=True)
        text = f"only {longest} s, the most that it has memory for; {found.text}"
        return replace(found, outcome="warn" if found.outcome == "pass" else "fail", text=text)

    def _collect(self, folder: Path) -> Finding:
        if not self._kept:
            return Finding("skip", "no signal was kept")
        kit = self._kit()
        # A failed step can have left one whose result never reached us.
        for seq in kit.signals().keys() - {entry.seq for entry in self._kept}:
            kit.erase(seq=seq)
        done = collect(kit, folder, on_progress=self._show)
        left = kit.status().signals
        if len(done.collected) != len(self._kept) or left:
            counts = f"{len(done.collected)} of {len(self._kept)} signals came"
            return Finding("fail", f"{counts}; damaged: {len(done.damaged)}, left: {left}")
        self._collected = [folder / name for name in done.collected]
        return Finding("pass", f"signals fetched whole: {len(self._collected)}")

    def _predict(self) -> Finding:
        if not self._collected:
            return Finding("skip", "no signal was collected")
        channel = self._kit().status().channel
        here = [predict(path, self._model, channel=channel) for path in self._collected]
        return findings.of_agreement([entry.result for entry in self._kept], here)

    def _restart(self) -> Finding:
        before = self._kit().log()
        self._disconnect()
        restart(self._port)
        status = self._kit().status()
        if status.fault:
            return Finding("fail", f"the kit reports: {status.fault}")
        if self._kit().log() != before:
            return Finding("fail", "the log is not what it was before the restart")
        return Finding("pass", f"it came back with its log; results: {len(before.entries)}")

    def _many_starts(self) -> Finding:
        kit = self._kit()
        before = kit.status()
        kit.stream(True)
        for done in range(self._starts):
            self._show(done, self._starts)
            try:
                with kit.events() as events:
                    kit.start(keep=bool(before.keep_signals) and done % _KEEP_EVERY == 0)
                    _await_samples(events)
                kit.cancel()
            except KitError as error:
                raise KitError(f"At start {done + 1}: {error}") from error
        kit.stream(False)
        return findings.of_heaps(before, kit.status())

    def _put_back(self) -> Finding:
        """Give the kit the settings that it had, and erase what the test made."""
        self._disconnect()
        try:
            self._restore_settings()
        except KitError as error:
            raise KitError(
                f"{error} The kit may still keep signals and show scores: deploy it with the "
                "options that you want."
            ) from error
        if not self._deployed:
            return Finding("skip", "nothing was deployed, and the settings are as they were")
        self._kit().erase(everything=True)
        status = self._kit().status()
        if status.fault:
            return Finding("fail", f"with its earlier settings the kit reports: {status.fault}")
        return Finding("pass", findings.of_settings(status))

    def _restore_settings(self) -> None:
        assert self.board
        earlier = self._earlier_settings
        restored = {key: earlier[key] for key in (*_CHANGED_SETTINGS, "passkey") if key in earlier}
        with raw_repl(self._port) as remote:
            now = kit_settings.readable(remote.read(_SETTINGS), self.board)
            wanted = {key: now[key] for key in now if key not in _CHANGED_SETTINGS} | restored
            if now and wanted != now:
                remote.replace(_SETTINGS, kit_settings.encode(wanted))


def _await_samples(events: Events) -> None:
    """Wait for samples of the session that was just started: they show that the clock runs."""
    started = False
    while True:
        match event := events.get(stretched(_SAMPLES_S)):
            case Started():
                started = True
            case Raw() if started:
                return
            case Failed() | Disconnected():
                raise KitError(event.message)
            case Restarted():
                raise KitError("The kit restarted.")
            case None:
                raise KitError("No samples came, so the kit's timer or clock has stopped.")
