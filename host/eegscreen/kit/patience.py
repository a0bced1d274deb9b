"""Stretches the time that the host waits for a board, for a slow port or an emulated chip."""

import math
import os
from collections.abc import Iterator
from contextlib import contextmanager

from eegscreen.errors import InputError

VARIABLE = "EEGSCREEN_PATIENCE"
_MOST = 1000


def factor(text: str, *, given_as: str) -> float:
    """The factor that `text` spells. `given_as` names the variable or option, for the error."""
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not 1 <= value <= _MOST:
        raise InputError(
            f"{given_as} is {text!r}. Give a number from 1 to {_MOST}, such as 5 to wait five "
            "times as long for a board."
        )
    return value


def stretched(seconds: float) -> float:
    """A time limit in seconds, times the environment variable EEGSCREEN_PATIENCE if that is set."""
    text = os.environ.get(VARIABLE, "").strip()
    return seconds * factor(text, given_as=VARIABLE) if text else seconds


@contextmanager
def waiting_longer(times: float) -> Iterator[None]:
    """Set the factor for the length of a `with` block, in all threads."""
    before = os.environ.get(VARIABLE)
    os.environ[VARIABLE] = str(factor(str(times), given_as="The patience"))
    try:
        yield
    finally:
        if before is None:
            del os.environ[VARIABLE]
        else:
            os.environ[VARIABLE] = before
