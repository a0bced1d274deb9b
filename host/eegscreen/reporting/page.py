"""One self-contained HTML page. All text that goes in is escaped."""

import base64
import io
from collections.abc import Iterable, Sequence
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING

from eegscreen.atomic import write_file
from eegscreen.results import NOTICE

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1c2430; max-width: 56rem; margin: 2rem auto;
  padding: 0 1rem; overflow-wrap: break-word; }
h1 { font-size: 1.6rem; } h2 { font-size: 1.2rem; margin-top: 2.2rem; }
table { border-collapse: collapse; margin: 1rem 0; font-variant-numeric: tabular-nums; }
th, td { text-align: left; padding: .3rem 1.2rem .3rem 0; border-bottom: 1px solid #d5dae1;
  vertical-align: top; }
figure { margin: 1rem 0; } img { max-width: 100%; }
figcaption, footer { color: #505a68; font-size: .9rem; } footer { margin-top: 3rem; }
.warning { border-left: 4px solid #b35900; background: #fff4e5; padding: .5rem .8rem; }
"""


def png(figure: "Figure") -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=110, bbox_inches="tight")
    return buffer.getvalue()


def number(value: float | None, form: str = ".2f") -> str:
    return "n/a" if value is None else format(value, form)


def _cells(tag: str, cells: Iterable[object]) -> str:
    return "<tr>" + "".join(f"<{tag}>{escape(str(cell))}</{tag}>" for cell in cells) + "</tr>"


class Page:
    """Built top to bottom, then written."""

    def __init__(self, title: str) -> None:
        self._title = escape(title)
        self._parts: list[str] = []

    def heading(self, text: str) -> None:
        self._parts.append(f"<h2>{escape(text)}</h2>")

    def paragraph(self, text: str) -> None:
        self._parts.append(f"<p>{escape(text)}</p>")

    def warning(self, code: str, message: str) -> None:
        self._parts.append(f'<p class="warning"><b>{escape(code)}</b>: {escape(message)}</p>')

    def bullets(self, items: Iterable[str]) -> None:
        self._parts.append("<ul>" + "".join(f"<li>{escape(item)}</li>" for item in items) + "</ul>")

    def table(self, header: Sequence[object], rows: Iterable[Sequence[object]]) -> None:
        body = "".join(_cells("td", row) for row in rows)
        self._parts.append(f"<table>{_cells('th', header)}{body}</table>")

    def figure(self, figure: "Figure", caption: str) -> None:
        data, text = base64.b64encode(png(figure)).decode(), escape(caption)
        self._parts.append(
            f'<figure><img alt="{text}" src="data:image/png;base64,{data}">'
            f"<figcaption>{text}</figcaption></figure>"
        )

    def html(self) -> str:
        body = "\n".join(self._parts)
        return (
            '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">'
            '<meta name="viewport" content="width=device-width, initial-scale=1">'
            f"<title>{self._title}</title><style>{_STYLE}</style></head>\n"
            f"<body><h1>{self._title}</h1>\n{body}\n<footer>{NOTICE}</footer></body></html>\n"
        )

    def write(self, path: Path) -> None:
        write_file(path, self.html())
