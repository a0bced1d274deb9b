"""The command line: a thin shell over the Python API.

Commands import their scientific libraries inside the function, so that `--help` is quick.
"""

import os
import sys

import typer

from eegscreen import __version__
from eegscreen.cli import board, collect, data, doctor, kit, modelling, scoring, serve, study, views
from eegscreen.errors import EegscreenError, InputError

app = typer.Typer(
    help="Train on one EEG channel and screen on an ESP32. A research instrument: it never "
    "diagnoses.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
for _module in (modelling, scoring, data, board, kit, doctor, collect, views, study, serve):
    app.add_typer(_module.app)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"eegscreen {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: bool = typer.Option(
        False, "--version", callback=_show_version, is_eager=True, help="Show the version."
    ),
) -> None:
    pass


def main(argv: list[str] | None = None) -> None:
    """Run one command and exit: 0 done, 1 the kit or link failed, 2 bad input."""
    try:
        app(args=argv, prog_name="eegscreen")
    except EegscreenError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(error.exit_code)
    except BrokenPipeError:
        # The reader has gone, as with `| head`; Python would complain again as it exits.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(0)
    except OSError as error:
        if error.filename is None:
            raise
        print(
            f"error: Cannot use {error.filename}: {error.strerror}. Check the path.",
            file=sys.stderr,
        )
        sys.exit(InputError.exit_code)
