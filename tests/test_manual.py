"""The manual is whole, and written for people who have only the repository."""

import ast
import re
import tomllib

import pytest
from typer.main import get_command

from eegscreen import __version__
from eegscreen.cli import app
from support.manual import PAGES, broken_links, links, name
from support.release import ROOT, SOURCES


@pytest.mark.parametrize("page", PAGES, ids=name)
def test_every_link_leads_to_a_file_and_a_heading(page):
    assert not broken_links(page)


def test_a_broken_link_is_noticed(tmp_path):
    page = tmp_path / "page.md"
    page.write_text("# The `log`, kept\n[a](#the-log-kept) [b](page.md#gone) ![c](gone.png)")
    assert broken_links(page) == ["page.md#gone", "gone.png#"]


def test_the_architecture_shows_the_layers_that_are_checked():
    settings = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["importlinter"]
    (checked,) = (found["layers"] for found in settings["contracts"] if "containers" in found)
    layers = (ROOT / "docs/architecture.md").read_text("utf-8").partition("## The host's layers")[2]
    rows = re.findall(r"(?m)^\| (`.*?) \|", layers)
    assert [row.replace("`", "").replace(",", " |") for row in rows] == checked


@pytest.mark.parametrize("page", PAGES, ids=name)
def test_no_page_cites_what_its_reader_lacks(page):
    text = page.read_text("utf-8")
    assert not re.findall(r"(?:PLATFORM|DESIGN|STYLE)\.md", text)
    assert "../shared" not in text or page.name == "development.md"


def test_the_readme_leads_to_every_page():
    linked = {file for file, _ in links(ROOT / "README.md")}
    assert not [name(page) for page in PAGES if page.resolve() not in linked]


def test_the_changelog_begins_with_this_version():
    assert re.search(r"(?m)^## .*", (ROOT / "CHANGELOG.md").read_text("utf-8"))[0].endswith(
        __version__
    )


def test_the_list_of_commands_has_each_one_with_exactly_its_flags():
    text = (ROOT / "docs/commands.md").read_text("utf-8")
    shared = dict(re.findall(r"(?m)^\| (\*\w+\*) \| (.*?) \|", text))
    tables = text[text.index("## To try it") : text.index("## predict")]
    listed = {}
    for command, usage, options in re.findall(r"(?m)^\| `([\w-]+)(.*?) \|.*\| (.*) \|$", tables):
        spelt_out = re.sub(r"\*\w+\*", lambda short: shared[short[0]], options)
        listed[command] = set(re.findall(r"--[\w-]+", usage + spelt_out))
    assert listed == {
        command: {f for p in takes.params for f in (*p.opts, *p.secondary_opts) if f[:2] == "--"}
        for command, takes in get_command(app).commands.items()
    }


def test_the_card_and_the_troubleshooting_page_quote_what_the_product_says():
    files = [file for source in SOURCES for file in (ROOT / source).rglob("*.py")]
    nodes = (node for file in files for node in ast.walk(ast.parse(file.read_text("utf-8"))))
    said = "\n".join(str(node.value) for node in nodes if isinstance(node, ast.Constant))
    symptoms = re.findall(
        r"(?m)^\| (.*?) \|", (ROOT / "docs/troubleshooting.md").read_text("utf-8")
    )
    quoted = [words for symptom in symptoms for words in re.findall(r'"(.*?)"', symptom)]
    on_card = re.findall(
        "<samp>(.*?)</samp>", (ROOT / "docs/operator-card.html").read_text("utf-8")
    )
    assert min(len(quoted), len(on_card)) > 15
    assert not [words for words in (*quoted, *on_card) if words not in said]
