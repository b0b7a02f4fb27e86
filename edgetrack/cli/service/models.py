"""`edgetrack models`, and the fetching that other commands do before they need a model."""

import os
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated

import typer
from rich import progress
from rich.console import Console

from edgetrack.core.errors import EdgetrackError, InputError
from edgetrack.core.model import respell, suggestion
from edgetrack.core.secrets import redact
from edgetrack.models.catalog import MODELS, Model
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


def _fetch(store: ModelStore, models: Iterable[Model]) -> None:
    """Says what went wrong with each, and goes on to the next."""
    columns = (progress.TextColumn("{task.description}"), progress.BarColumn())
    for model in models:
        _say(f"fetching {model.repository} ({model.size_bytes / 1e6:.1f} MB) into {store.folder}")
        with progress.Progress(
            *columns,
            progress.DownloadColumn(),
            console=Console(stderr=True),
            transient=True,
            disable=not sys.stderr.isatty(),
        ) as bar:
            task = bar.add_task("downloading", total=model.size_bytes)

            def show(model: Model, size: int, task: progress.TaskID = task) -> None:
                step = "downloading" if size < model.size_bytes else "preparing"
                bar.update(task, completed=size, description=step)

            try:
                store.fetch(model, show)
            except EdgetrackError as error:
                _say(f"{error}; it is not needed" if model.optional else str(error))


def ready_store(config: Path | None = None) -> ModelStore:
    """Fetches what following a person needs. If that fails, it says what is lacking."""
    store = open_store(config)
    if store.lacking():
        _fetch(store, [each for each in MODELS if not store.path(each)])
    if problem := store.problem():
        _say(problem)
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
        _fetch(store, [each for each in MODELS if not store.path(each)])
    print(f"Models in {store.folder}")
    for model in MODELS:
        source = f"{model.repository}@{model.revision[:7]}"
        print(
            f"{model.name:<10}{store.state(model):<9}{model.size_bytes / 1e6:6.1f} MB  "
            f"{model.licence:<12}{source:<37}{model.purpose}{' (optional)' * model.optional}"
        )
    if action == "fetch" and (lacking := store.lacking()):
        raise EdgetrackError(f"could not fetch {' or '.join(m.repository for m in lacking)}")
