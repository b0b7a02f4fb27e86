"""Finds the command's module, and turns expected failures into one message and an exit status."""

import importlib
import io
import os
import sys
from collections.abc import Iterable

import typer

from edgetrack import __version__
from edgetrack.core.errors import EdgetrackError
from edgetrack.core.secrets import redact

COMMANDS = {
    "run": "service",
    "demo": "service",
    "check": "service",
    "models": "service",
    "console": "service",
    "report": "service",
    "history": "service",
    "backup": "service",
    "restore": "service",
    "ctl": "remote",
    "fleet": "remote",
    "discover": "camera",
    "ptz": "camera",
    "calibrate": "camera",
    "trust": "camera",
    "track": "offline",
    "reframe": "offline",
    "people": "offline",
    "eval": "offline",
    "sim": "offline",
    "train": "offline",
    "replay": "offline",
}
"""Each is a module in that package, with a function `command` or a Typer `app` of subcommands."""


def _show_version(asked: bool) -> None:
    if asked:
        print(f"edgetrack {__version__}")
        raise typer.Exit


def _root(
    version: bool = typer.Option(
        False, "--version", callback=_show_version, is_eager=True, help="Show the version."
    ),
) -> None:
    """Make a pan-tilt-zoom camera follow a person."""


def build_app(names: Iterable[str] = COMMANDS) -> typer.Typer:
    app = typer.Typer(no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)
    app.callback()(_root)
    for name in names:
        module = importlib.import_module(f"edgetrack.cli.{COMMANDS[name]}.{name}")
        if hasattr(module, "app"):
            app.add_typer(module.app, name=name)
        else:
            app.command(name)(module.command)
    return app


def main() -> None:
    # Worker threads in these libraries would only fight the other processes for the few cores.
    for name in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "OPENCV_FOR_THREADS_NUM"):
        os.environ.setdefault(name, "1")
    if isinstance(sys.stdout, io.TextIOWrapper):  # a name that the locale lacks must not crash
        sys.stdout.reconfigure(errors="backslashreplace")
    asked = tuple(name for name in sys.argv[1:2] if name in COMMANDS)
    try:
        build_app(asked or COMMANDS)(prog_name="edgetrack")
    except EdgetrackError as error:
        print(f"edgetrack: {redact(str(error))}", file=sys.stderr)
        sys.exit(error.exit_status)
