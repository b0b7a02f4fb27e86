"""`edgetrack models`, and the fetching that other commands do before they need a model."""

import os
import sys
from functools import partial
from pathlib import Path
from typing import Annotated

import typer
from rich import progress
from rich.console import Console

from edgetrack.core.errors import EdgetrackError, InputError
from edgetrack.core.model import respell, suggestion
from edgetrack.core.secrets import redact
from edgetrack.models.catalog import MODELS
from edgetrack.models.store import ModelStore

_ACTIONS = ("list", "fetch")


def _say(text: str) -> None:
    print(f"edgetrack: {redact(text)}", file=sys.stderr, flush=True)


def open_store(config: Path | None) -> ModelStore:
    """The folder that the settings file or EDGETRACK_MODELS_DIR names, else the usual one."""
    from edgetrack.settings.load import read_tables

    tables = {respell(key, ["models_dir"]): value for key, value in read_tables(config).items()}
    if not isinstance(folder := tables.get("models_dir"), str | None):
        raise InputError(f"{config}: models_dir must be the name of a folder, in quotes")
    return ModelStore(Path(folder).expanduser() if folder else None)


def _fetch(store: ModelStore) -> None:
    """Says what went wrong with each, and goes on to the next."""
    columns = (progress.BarColumn(), progress.DownloadColumn())
    for model in store.missing():
        if model.files[0].hub in store.unreachable:
            continue
        _say(f"fetching {model.name} ({model.size_bytes / 1e6:.1f} MB) into {store.folder}")
        with progress.Progress(
            *columns, console=Console(stderr=True), transient=True, disable=not sys.stderr.isatty()
        ) as bar:
            try:
                store.fetch(model, partial(bar.advance, bar.add_task("", total=model.size_bytes)))
            except EdgetrackError as error:
                _say(str(error))
    if any(store.missing()):
        store.note_fetch()


def ready_store(config: Path | None = None) -> ModelStore:
    """Fetches the default networks. If that fails, it says what runs in their place."""
    store = open_store(config)
    if store.is_fetch_due():
        _fetch(store)
    if any(store.missing()):
        _say(store.problem() or store.summary())
    return store


def command(
    action: Annotated[str, typer.Argument(metavar="[list|fetch]")] = "list",
    config: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Take models_dir from this settings file.")
    ] = None,
    folder: Annotated[
        Path | None, typer.Option("--dir", metavar="FOLDER", help="Use this folder instead.")
    ] = None,
) -> None:
    """Show the neural networks, or download and prepare those that are missing."""
    from edgetrack.settings import DEFAULT_PATH

    if (action := respell(action, _ACTIONS)) not in _ACTIONS:
        raise InputError(f"unknown action {action[:60]!r}; {suggestion(action, _ACTIONS)}")
    config = config or (DEFAULT_PATH if os.access(DEFAULT_PATH, os.R_OK) else None)
    store = ModelStore(folder.expanduser()) if folder else open_store(config)
    if action == "fetch":
        _fetch(store)
    print(f"Models in {store.folder}")
    for model in MODELS:
        print(
            f"{model.role:<15}{store.state(model):<9}{model.size_bytes / 1e6:6.1f} MB  "
            f"{model.licence:<12}{model.name:<37}{model.purpose}"
        )
    _say(store.summary())
    if action == "fetch" and not store.has_detector():
        raise EdgetrackError("could not fetch a network that finds people")
