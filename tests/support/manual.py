"""The manual's pages, and the links and examples on them."""

import re
import shlex

from markdown_it import MarkdownIt

from support.release import ROOT

PAGES = [page for place in ("", "docs/", "hardware/") for page in sorted(ROOT.glob(f"{place}*.md"))]


def name(page):
    return page.relative_to(ROOT).as_posix()


def tokens(page):
    return MarkdownIt().enable("table").parse(page.read_text(encoding="utf-8"))


def anchors(page):
    """As GitHub makes them from the headings."""
    found = tokens(page)
    titles = (found[at + 1].content for at, t in enumerate(found) if t.type == "heading_open")
    return {re.sub(r"[^\w\- ]", "", title.lower()).replace(" ", "-") for title in titles}


def links(page):
    """Those that stay in the repository, pictures included, as (file, anchor)."""
    for part in (part for token in tokens(page) for part in token.children or ()):
        address = part.attrs.get("href") or part.attrs.get("src")
        if address and "://" not in address:
            file, _, anchor = address.partition("#")
            yield (page.parent / file).resolve() if file else page, anchor


def broken_links(page):
    return [
        f"{file.name}#{anchor}"
        for file, anchor in links(page)
        if not file.exists() or (anchor and anchor not in anchors(file))
    ]


def examples(page):
    """In the page's order: each shell command as a list of words, and each Python block as text."""
    for block in (token for token in tokens(page) if token.type == "fence"):
        if block.info == "python":
            yield block.content
        elif block.info == "sh":
            lines = block.content.replace("\\\n", " ").splitlines()
            yield from filter(None, (shlex.split(line, comments=True) for line in lines))
