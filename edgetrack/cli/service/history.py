"""`edgetrack history`."""

import json
import os
import time
from pathlib import Path
from typing import Annotated

import typer

from edgetrack.cli.output import text_output
from edgetrack.core.errors import InputError
from edgetrack.settings import DEFAULT_PATH
from edgetrack.telemetry.history import MAX_DAYS


def command(
    days: Annotated[int, typer.Option(min=1, max=MAX_DAYS, help="How far to look back.")] = 7,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
    config: Annotated[Path, typer.Option(metavar="FILE", help="The settings file.")] = DEFAULT_PATH,
) -> None:
    """List this box's bookings and how they went, newest first."""
    from edgetrack.settings.load import read_file_only
    from edgetrack.telemetry.fleet.histories import history_lines
    from edgetrack.timetable.history import read

    state_dir = read_file_only(config).state_dir
    if os.path.lexists(state_dir) and not os.access(state_dir, os.R_OK | os.X_OK):
        raise InputError(f"cannot read {state_dir}: Permission denied; run this with sudo")
    history = read(state_dir, days, time.time())
    with text_output(None) as output:
        if as_json:
            print(json.dumps(history.model_dump(exclude_none=True), indent=2), file=output)
        else:
            print(*history_lines(history), sep="\n", file=output)
