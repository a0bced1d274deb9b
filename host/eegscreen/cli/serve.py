"""The command that opens the operator's page."""

from typing import Annotated

import typer

from eegscreen.cli.common import ModelOption, note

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
) -> None:
    """Serve the operator's page: live signal, sessions, uploads and the kit's log."""
    import threading
    import webbrowser

    from eegscreen import web
    from eegscreen.model import load_model

    def announce(url: str) -> None:
        print(url, flush=True)
        note("Open that address in a browser on this computer. Ctrl-C stops the page.")
        if browse:  # some browsers return only once they are closed
            threading.Thread(target=webbrowser.open, args=(url,), daemon=True).start()

    web.serve(load_model(model), port=http_port, on_ready=announce)
