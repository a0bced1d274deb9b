"""The manual is whole, and written for people who have only the repository."""

import re
import tomllib

import pytest

from support.manual import PAGES, broken_links, name
from support.release import ROOT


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
    rows = re.findall(r"(?m)^\| (`.*?) \|", (ROOT / "docs/architecture.md").read_text("utf-8"))
    assert [row.replace("`", "").replace(",", " |") for row in rows] == checked


@pytest.mark.parametrize("page", PAGES, ids=name)
def test_no_page_cites_what_its_reader_lacks(page):
    text = page.read_text("utf-8")
    assert not re.findall(r"(?:PLATFORM|DESIGN|STYLE)\.md", text)
    assert "../shared" not in text or page.name == "development.md"
