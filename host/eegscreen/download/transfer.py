"""Fetches over a line that may drop: it tries again, and goes on from where it stopped.

pooch starts each try from the first byte, which a slow line may never get past.
"""

import hashlib
import re
from collections.abc import Callable
from pathlib import Path
from time import sleep
from typing import TypeVar

import requests

from eegscreen import __version__

T = TypeVar("T")

TIMEOUT_SECONDS = 60
# Zenodo asks scripts to name themselves.
HEADERS = {"User-Agent": f"eegscreen/{__version__} (EEG research kit; downloads public cohorts)"}
_WAITS_SECONDS = (0.5, 1, 2, 4, 8)
_LONGEST_ASKED_WAIT_SECONDS = 120
_PASSING_STATUSES = (408, 425, 429, 500, 502, 503, 504)
_PASSING_ERRORS = (
    requests.ConnectionError,
    requests.Timeout,
    requests.exceptions.ChunkedEncodingError,
)


def with_retries(attempt: Callable[[], T], progress: Callable[[], int] = lambda: 0) -> T:
    """`attempt()`, again after each failure that may pass.

    It gives up after five more failures in a row that bring `progress()` no further.
    """
    failures, furthest = 0, progress()
    while True:
        try:
            return attempt()
        except requests.RequestException as error:
            answer = error.response
            passing = answer is not None and answer.status_code in _PASSING_STATUSES
            if progress() > furthest:
                failures, furthest = 0, progress()
            if not (passing or isinstance(error, _PASSING_ERRORS)):
                raise
            if failures == len(_WAITS_SECONDS):
                raise
            asked = "" if answer is None else answer.headers.get("Retry-After", "")
            wait = min(int(asked), _LONGEST_ASKED_WAIT_SECONDS) if asked.isdecimal() else 0
            sleep(max(wait, _WAITS_SECONDS[failures]))
            failures += 1


def fetch_file(
    url: str, target: Path, checksum: str, size: int, show: Callable[[int], None]
) -> bool:
    """Whether `target` now has the `checksum`, which is `algorithm:digits`.

    `size` is in bytes, or 0 if unknown. `show` is told how many bytes are there.
    """
    if target.is_file() and _matches(target, checksum):
        return True
    # Named by the checksum, so that no part of an earlier version is carried on.
    partial = target.with_name(f"{checksum.partition(':')[2][:32]}.part")
    target.parent.mkdir(parents=True, exist_ok=True)
    # A part that was kept may be spoilt, so a wrong checksum gets one fresh try.
    for _ in range(2):
        partial.touch()
        with_retries(lambda: _fetch_rest(url, partial, size, show), lambda: partial.stat().st_size)
        if _matches(partial, checksum):
            partial.replace(target)
            return True
        partial.unlink()
    return False


def _fetch_rest(url: str, partial: Path, size: int, show: Callable[[int], None]) -> None:
    held = partial.stat().st_size
    # A range counts the bytes as they are sent, so they must not be compressed on the way.
    headers = HEADERS | {"Accept-Encoding": "identity"}
    if held:
        headers["Range"] = f"bytes={held}-"
    with requests.get(url, headers=headers, timeout=TIMEOUT_SECONDS, stream=True) as answer:
        if held and answer.status_code == requests.codes.range_not_satisfiable:
            return  # it was whole already
        answer.raise_for_status()
        # A server that knows no ranges sends the whole file again.
        start = re.match(r"bytes (\d+)-", answer.headers.get("Content-Range", ""))
        answer.raw.enforce_content_length = False  # which would drop the last bytes before a cut
        with partial.open("r+b") as file:
            file.seek(min(held, int(start[1])) if start else 0)
            file.truncate()
            for chunk in answer.iter_content(2**16):
                file.write(chunk)
                show(file.tell())
        # With no stated length, a cut looks like the end. A part may also be less than was asked.
        is_short = partial.stat().st_size < size and (start or answer.raw.length_remaining is None)
        if answer.raw.length_remaining or is_short:
            raise requests.ConnectionError("the answer ended early")


def _matches(path: Path, checksum: str) -> bool:
    algorithm, _, digits = checksum.partition(":")
    with path.open("rb") as file:
        return hashlib.file_digest(file, algorithm).hexdigest() == digits
