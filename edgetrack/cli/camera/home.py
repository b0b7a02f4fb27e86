"""Where home is, for a command that runs without the daemon."""

import sys
from pathlib import Path

from pydantic import ValidationError

from edgetrack.core.errors import InputError
from edgetrack.core.model import explain, respell
from edgetrack.pipeline.state.stored import load_state
from edgetrack.settings.load import read_tables
from edgetrack.settings.ptz import take_old_home
from edgetrack.settings.root import Settings


def home_preset(path: Path | None) -> int | None:
    """`framing.home_preset` as the daemon has it, which includes a change made with `set`."""
    needed = ("framing", "state_dir")
    given = read_tables(path)
    tables = {key: table for key, table in given.items() if respell(key, needed) in needed}
    tables["ptz"] = {"home_preset": take_old_home(given.get(respell("ptz", given)))[1]}
    try:
        settings = Settings.model_validate({"id": "ptz", **tables})
    except ValidationError as error:
        raise InputError(f"{f'{path}: ' if path else ''}{explain(error)}") from None
    if path is not None:
        try:
            return load_state(settings.state_dir).framing_over(settings).home_preset
        except InputError as error:
            print(f"{error}; home is taken from the settings file", file=sys.stderr)
    return settings.framing.home_preset
