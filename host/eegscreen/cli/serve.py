"""The commands for the operator's page and the phone page."""

from pathlib import Path
from typing import Annotated

import typer

from eegscreen.cli.common import JsonFlag, ModelOption, note, print_json

app = typer.Typer()


@app.command()
def serve(
    http_port: Annotated[
        int | None,
        typer.Option(
            "--http-port",
            min=0,
            max=65535,
            metavar="N",
            help="The port on this computer; 0 takes any free one.",
            show_default="8256, or a free one",
        ),
    ] = None,
    model: ModelOption = None,
    browse: Annotated[bool, typer.Option("--open", help="Open the page in a browser.")] = False,
    out: Annotated[
        Path,
        typer.Option("--out", metavar="DIR", help="The study's folder, to collect into and show."),
    ] = Path("eegscreen-study"),
) -> None:
    """Serve the operator's page: sessions, uploads, the kit's log, and a study's folder."""
    import threading
    import webbrowser

    from eegscreen import web
    from eegscreen.model import load_model

    def announce(url: str) -> None:
        print(url, flush=True)
        note("Open that address in a browser on this computer. Ctrl-C stops the page.")
        if browse:  # some browsers return only once they are closed
            threading.Thread(target=webbrowser.open, args=(url,), daemon=True).start()

    web.serve(load_model(model), port=http_port, on_ready=announce, out=out)


@app.command()
def phone(
    out: Annotated[Path, typer.Option("--out", metavar="DIR", help="The folder to write.")],
    as_json: JsonFlag = False,
) -> None:
    """Write the phone page: static files that drive a kit by Web Bluetooth, also offline."""
    from eegscreen.web import write_phone_page

    page = write_phone_page(out)
    if as_json:
        print_json({"page": str(page)})
    else:
        print(
            f"Wrote {page}. Put the whole folder on an HTTPS host, and open it once on each phone "
            "while it has a network."
        )
