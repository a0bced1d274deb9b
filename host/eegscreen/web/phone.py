"""The phone page: static files that reach a kit by Web Bluetooth, and work offline."""

import hashlib
import json
from pathlib import Path

from eegscreen.atomic import staged_folder
from eegscreen.web.pages import STATIC, render

_MANIFEST = "eegscreen.webmanifest"
_SHARED = (
    *("advice.js", "charts.js", "dom.js", "erase.js", "frame.js", "live.js", "log.js"),
    *("participant.js", "sheet.js", "words.js"),
    *("charts.css", "page.css", "sheet.css", "icon.svg"),
)
_APP = {
    "name": "eegscreen",
    "start_url": ".",
    "display": "standalone",
    "icons": [{"src": "icon.svg", "sizes": "any", "type": "image/svg+xml"}],
}


def write_phone_page(out: Path | str) -> Path:
    """Write the page into the folder `out`, over an earlier one, and return its index.html."""
    out = Path(out)
    with staged_folder(out, marker=_MANIFEST) as draft:
        for name, content in _files().items():
            (draft / name).parent.mkdir(exist_ok=True)
            (draft / name).write_bytes(content)
    return out / "index.html"


def _files() -> dict[str, bytes]:
    own = sorted(f"phone/{path.name}" for path in STATIC.glob("phone/*.js"))
    files = {name: (STATIC / name).read_bytes() for name in (*_SHARED, *own)}
    files[_MANIFEST] = json.dumps(_APP, indent=2).encode()
    kept = ["./", *files]
    files["index.html"] = render("phone.html", manifest=_MANIFEST).encode()
    # A browser fetches the files again only when the worker's own text has changed.
    digest = hashlib.sha256(b"".join(files.values())).hexdigest()[:12]
    return files | {"worker.js": render("worker.js", files=kept, digest=digest).encode()}
