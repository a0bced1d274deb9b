"""Finds the `eegscreen amend` commands in a problem's message, so that the page can offer them."""

import re
from pathlib import Path
from typing import Any

from eegscreen.web.wording import for_page

_WORD = r"""'[^']*'|"[^"]*"|[^\s`]+"""
_SWITCHES = ("same_person", "include", "reinstate")
_TO_FILL_IN = {"subject": "CODE", "exclude": "REASON"}
_LEAD_INS = {"type ": "press ", "as in ": "with "}


def with_remedies(message: str, folder: Path) -> list[str | dict[str, Any]]:
    """`message` in pieces: text, and in place of each command the arguments for `books.amend`.

    What the person at the page has to supply is "". That includes every label, since the one in
    a command is only an example.
    """
    command = rf"""`eegscreen amend ['"]?{re.escape(str(folder))}['"]?((?: (?:{_WORD}))+)`"""
    *pieces, rest = re.split(command, message)
    parts: list[str | dict[str, Any]] = []
    for text, flags in zip(pieces[::2], pieces[1::2], strict=True):
        lead_in = next((words for words in _LEAD_INS if text.endswith(words)), "")
        parts += [for_page(text.removesuffix(lead_in)) + _LEAD_INS.get(lead_in, ""), _read(flags)]
    return [*parts, for_page(rest)]


def _read(flags: str) -> dict[str, Any]:
    words = (word[1:-1] if word[0] in "'\"" else word for word in re.findall(_WORD, flags))
    arguments: dict[str, Any] = {}
    for flag in words:
        name = flag.removeprefix("--").replace("-", "_")
        if name in _SWITCHES:
            arguments[name] = True
            continue
        value = next(words, "")
        if name == "set":
            arguments["values"] = {value.partition("=")[0]: ""}
        else:
            arguments[name] = "" if name == "label" or value == _TO_FILL_IN.get(name) else value
    return arguments
