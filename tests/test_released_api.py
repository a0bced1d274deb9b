"""A program written against a release keeps working: functions, flags and routes stay."""

import json
from typing import Annotated, Literal

import pytest
import typer
from fastapi import FastAPI
from pydantic import BaseModel

from support import release_surface
from support.python_api import SOURCES, broken_api, documented, load_api
from support.release import RELEASES, ROOT, python
from support.release_surface import broken_calls, flags, routes


@pytest.fixture(scope="module")
def today():
    return {package: load_api(ROOT, package) for package in SOURCES}


@pytest.mark.parametrize("version", RELEASES)
@pytest.mark.parametrize(
    ("package", "example"), [("eegscreen", "load_cohort"), ("eegscreen_codegen", "compile_mpy")]
)
def test_every_documented_name_and_argument_is_still_there(
    tree_of, today, version, package, example
):
    old = load_api(tree_of(version), package)
    assert example in {name for _, name in documented(old)}
    broken = broken_api(old, today[package])
    assert not broken, "\n".join(broken)


@pytest.mark.parametrize("version", RELEASES)
def test_every_flag_and_route_takes_what_it_took(tree_of, version):
    old = json.loads(python(tree_of(version), "-P", release_surface.__file__))
    new = release_surface.surface()
    assert "--channel" in old["flags"]["train"]
    assert "code" in old["routes"]["POST /api/session"]
    broken = [found for kind in old for found in broken_calls(old[kind], new[kind])]
    assert not broken, "\n".join(broken)


@pytest.mark.parametrize(
    ("source", "complaint"),
    [
        ("LIMIT = 2\ndef score(file, rate=1, unit=None): ...\ndef more(): ...", None),
        ("from eegscreen.moved import LIMIT, score", None),
        ("LIMIT = 1", "removed"),
        ("def score(file, rate=1): ...", "removed"),
        ("LIMIT = 1\ndef score(path, rate=1): ...", "removed"),
        ("LIMIT = 1\ndef score(file, rate): ...", "required"),
        ("LIMIT = 1\ndef score(file, rate=2): ...", "default"),
        ("LIMIT = 1\ndef score(file, *, rate=1): ...", "kind"),
    ],
)
def test_the_comparison_tells_a_broken_function_from_a_grown_one(tmp_path, source, complaint):
    first = "LIMIT = 1\ndef score(file, rate=1): ..."
    old, new = {"scoring": first}, {"scoring": source, "moved": first}
    broken = broken_api(small_api(tmp_path / "old", old), small_api(tmp_path / "new", new))
    assert complaint in " ".join(broken) if complaint else not broken


def small_api(tree, modules):
    for module, content in {"__init__": "", **modules}.items():
        file = tree / "host" / "eegscreen" / f"{module}.py"
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_text(content)
    return load_api(tree, "eegscreen")


@pytest.mark.parametrize(
    ("inner", "complaint"),
    [
        ("class Row:\n  age: int\n  sex: str\ndef read(path) -> list[Row]: ...", None),
        ("class Row:\n  age: int\ndef read(file) -> list[Row]: ...", "path"),
        ("class Row:\n  years: int\ndef read(path) -> list[Row]: ...", "age"),
    ],
)
def test_an_inner_module_may_move_but_not_what_its_package_hands_out(tmp_path, inner, complaint):
    def package(module, source):
        listed = f"from eegscreen.cohorts.{module} import read\n__all__ = ['read']"
        return small_api(
            tmp_path / module, {"cohorts/__init__": listed, f"cohorts/{module}": source}
        )

    first = "class Row:\n  age: int\ndef read(path) -> list[Row]: ...\ndef helper(): ..."
    broken = broken_api(package("old", first), package("new", inner))
    assert complaint in " ".join(broken) if complaint else not broken


def test_the_comparison_tells_a_broken_flag_from_a_grown_one():
    old, new = typer.Typer(), typer.Typer()

    @old.command()
    def gone(): ...

    @old.command("train")
    def before(
        data: str,
        seed: Annotated[int, typer.Option(min=0)] = 0,
        band: tuple[int, int] = (1, 20),
        unit: Literal["uV", "mV"] = "uV",
        trees: Annotated[int, typer.Option(max=9)] = 5,
        quiet: bool = False,
    ): ...

    @new.command()
    def added(): ...

    @new.command("train")
    def after(
        renamed: str,
        out: Annotated[str, typer.Option()],
        seed: Annotated[int, typer.Option(min=1)] = 0,
        band: int = 1,
        unit: Literal["uV", "V"] = "uV",
        trees: Annotated[int, typer.Option(max=99)] = 5,
        extra: bool = False,
    ): ...

    assert broken_calls(flags(old), flags(new)) == [
        "gone is gone",
        "train: --band has another default",
        "train: --band takes another number of values",
        "train: --no-quiet is gone",
        "train: --out is now required",
        "train: --quiet is gone",
        "train: --seed has a tighter min",
        "train: --unit has fewer choices",
    ]


def test_the_comparison_finds_a_broken_route():
    class Before(BaseModel):
        code: str = ""

    class After(BaseModel):
        person: str

    old, new = FastAPI(), FastAPI()

    @old.get("/log")
    @old.post("/session")
    def before(body: Before): ...

    @new.post("/session")
    def after(body: After, seconds: int = 60): ...

    assert broken_calls(routes(old), routes(new)) == [
        "GET /log is gone",
        "POST /session: code is gone",
        "POST /session: person is now required",
    ]
