"""The command line: a thin shell over the Python API.

Commands import their scientific libraries inside the function, so that `--help` is quick.
"""

import codecs
import io
import os
import sys
from typing import Any

import typer
from typer.core import TyperGroup

from eegscreen import __version__
from eegscreen.cli import board, collect, data, doctor, kit, modelling, scoring, serve, study, views
from eegscreen.errors import EegscreenError, InputError

_COMMANDS_BY_USER = {
    "To try it with no hardware": "demo simulate",
    "For field workers, with a kit": "serve phone screen log collect amend withdraw erase",
    "For researchers: recordings and studies": "inspect download overview export study",
    "For researchers: models": "train evaluate baseline predict",
    "For those who build and check kits": (
        "flash deploy doctor board-test calibrate record build replay bench"
    ),
}
_PANELS = {name: user for user, names in _COMMANDS_BY_USER.items() for name in names.split()}
_PLAIN_SIGNS = {"✓": "+", "✗": "x", "≥": ">=", "≤": "<=", "−": "-", "→": "->", "≈": "~", "μ": "u"}


class _GroupedCommands(TyperGroup):
    """Lists the commands in `--help` by who needs them."""

    def list_commands(self, ctx: Any) -> list[str]:
        for name, command in self.commands.items():
            setattr(command, "rich_help_panel", _PANELS.get(name))  # noqa: B010
        grouped = [name for name in _PANELS if name in self.commands]
        return [*grouped, *(name for name in self.commands if name not in _PANELS)]


app = typer.Typer(
    cls=_GroupedCommands,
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


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    """What the output's encoding lacks: a sign in ASCII, and a letter by its code, as `\\u0141`."""
    assert isinstance(error, UnicodeEncodeError)
    lacking = "".join(_PLAIN_SIGNS.get(c, c) for c in error.object[error.start : error.end])
    return lacking.encode("ascii", "backslashreplace").decode(), error.end


def _survive_any_encoding() -> None:
    """Windows encodes redirected output in a code page that lacks most letters."""
    codecs.register_error("eegscreen-spell-out", _spell_out)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="eegscreen-spell-out")


def main(argv: list[str] | None = None) -> None:
    """Run the command `argv`, by default this program's arguments, and exit.

    The exit code is 0 if it is done, 1 if the kit or the link failed, and 2 for bad input.
    """
    _survive_any_encoding()
    try:
        app(args=argv, prog_name="eegscreen")
    except EegscreenError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(error.exit_code)
    except MemoryError:
        print(
            "error: This computer ran out of memory. Close other programs, or split a long "
            "recording into shorter files, and try again.",
            file=sys.stderr,
        )
        sys.exit(InputError.exit_code)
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
