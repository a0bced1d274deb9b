"""Each function of the Python API says what it takes and what it gives."""

import re

import griffe
import pytest

from support.python_api import SOURCES, documented, followed, load_api
from support.release import ROOT

# The classes that the manual has a reader call methods on.
WITH_METHODS = ("Kit", "VirtualKit")


def functions(package):
    for module, name in documented(load_api(ROOT, package)):
        if module.is_init_module and module.path.count(".") > 1:
            continue  # a package's inner package
        member = followed(module.members[name])
        if member.is_alias:
            continue
        if member.is_function:
            yield member
        elif name in WITH_METHODS:
            yield from (f for f in member.functions.values() if not f.name.startswith("_"))


def left_unsaid(function):
    text = function.docstring.value if function.docstring else ""
    arguments = [given.name for given in function.parameters if given.name != "self"]
    unsaid = [name for name in arguments if f"`{name}`" not in text]
    if str(function.returns) != "None" and not re.search(r"\b([Rr]eturns?|[Yy]ields?)\b", text):
        unsaid.append("what it returns")
    return unsaid if text else ["anything"]


@pytest.mark.parametrize("package", SOURCES)
def test_every_function_names_its_arguments_and_its_result(package):
    unsaid = {function.path: left_unsaid(function) for function in functions(package)}
    assert len(unsaid) > 3
    assert not {path: lacking for path, lacking in unsaid.items() if lacking}


@pytest.mark.parametrize(
    ("docstring", "unsaid"),
    [
        ('"Returns the seconds in the file `path`, at `rate` Hz."', []),
        ('"Returns the seconds in the file `path`."', ["rate"]),
        ('"Reads `path` at `rate` Hz."', ["what it returns"]),
        ("...", ["anything"]),
    ],
)
def test_a_gap_in_a_docstring_is_noticed(docstring, unsaid):
    with griffe.temporary_visited_module(f"def length(path, rate) -> float: {docstring}") as module:
        assert left_unsaid(module["length"]) == unsaid
