"""Runs the page on loopback until it is told to stop."""

import asyncio
import logging
import os
import signal
import socket
import threading
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

import uvicorn

from eegscreen.errors import InputError
from eegscreen.model import Model
from eegscreen.web.app import create_app
from eegscreen.web.station import STUDY_FOLDER, Station

DEFAULT_PORT = 8256
_LOOPBACK = "127.0.0.1"
_GRACE_S = 1  # for requests that are under way when it stops
_STOP_SIGNALS = [getattr(signal, s) for s in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, s)]


def serve(
    model: Model,
    *,
    port: int | None = None,
    on_ready: Callable[[str], None] = print,
    out: Path = STUDY_FOLDER,
) -> None:
    """Serve the page until Ctrl-C or a signal to end. `on_ready` gets its address.

    `port` 0 takes any free port, and None the usual one if that is free. `out` is the study's
    folder, which the page collects into and shows. `model` scores uploads and explains results.
    """
    with _prepared(model, port, out) as (server, listener, url), _stopped_by_signals(server):
        on_ready(url)
        server.run([listener])


@contextmanager
def serving(model: Model, *, out: Path = STUDY_FOLDER) -> Iterator[str]:
    """The page on a free port, for the length of a `with` block. Yields its address."""
    with _prepared(model, 0, out) as (server, listener, url):
        thread = threading.Thread(target=server.run, args=([listener],), name="page")
        thread.start()
        try:
            yield url
        finally:
            server.should_exit = True
            thread.join()


@contextmanager
def _prepared(
    model: Model, port: int | None, out: Path
) -> Iterator[tuple[uvicorn.Server, socket.socket, str]]:
    with _listen(port) as listener, closing(Station(model, Path(out))) as station:
        config = uvicorn.Config(
            create_app(station),
            log_level="warning",
            access_log=False,  # a filter in an address can hold a participant code
            lifespan="off",
            proxy_headers=False,
            server_header=False,
            ws_max_size=1024,  # the page only listens
            timeout_graceful_shutdown=_GRACE_S,
        )
        logging.getLogger("uvicorn.error").addFilter(_worth_telling)
        yield uvicorn.Server(config), listener, f"http://{_LOOPBACK}:{listener.getsockname()[1]}/"


def _worth_telling(record: logging.LogRecord) -> bool:
    """A request that was cut short because the server stops needs no traceback."""
    return not (record.exc_info and isinstance(record.exc_info[1], asyncio.CancelledError))


def _listen(port: int | None) -> socket.socket:
    if port is None:
        with suppress(InputError):
            return _listen(DEFAULT_PORT)
    try:
        return socket.create_server((_LOOPBACK, port or 0))
    except (OSError, OverflowError) as error:
        number = getattr(error, "errno", None)
        raise InputError(
            f"Cannot listen on port {port or 0}: {os.strerror(number) if number else error}. Give "
            "--http-port another number, or 0 for any free port."
        ) from error


@contextmanager
def _stopped_by_signals(server: uvicorn.Server) -> Iterator[None]:
    """uvicorn raises a signal again once it has stopped, which would end us before we tidy up."""

    def stop(*_: object) -> None:
        server.should_exit = True

    may_handle = threading.current_thread() is threading.main_thread()
    # Under nohup a hang-up is ignored, and must stay so.
    wanted = [s for s in _STOP_SIGNALS if may_handle and signal.getsignal(s) != signal.SIG_IGN]
    earlier = {number: signal.signal(number, stop) for number in wanted}
    try:
        yield
    finally:
        for number, handler in earlier.items():
            signal.signal(number, handler)
