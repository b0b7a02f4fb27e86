"""`edgetrack restore`."""

import os
import time
from pathlib import Path
from typing import Annotated

import typer

from edgetrack.core.errors import EdgetrackError, InputError
from edgetrack.settings import DEFAULT_PATH

DAEMON_S = 30.0
"""How long a running daemon is given to stop the camera and take the backup up."""


def _read(file: Path) -> bytes:
    from edgetrack.backup import MAX_BYTES

    try:
        with file.open("rb") as opened:
            data = opened.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot read {file}: {error.strerror}") from None
    if len(data) > MAX_BYTES:
        raise InputError(f"{file} is larger than a backup's limit of {MAX_BYTES / 1e6:g} MB")
    return data


def command(
    file: Annotated[Path, typer.Argument(help="A file from `edgetrack backup`.")],
    config: Annotated[Path, typer.Option(metavar="FILE", help="The settings file.")] = DEFAULT_PATH,
) -> None:
    """Make this box the one in a backup. What that replaces is kept."""
    from edgetrack.backup import restore
    from edgetrack.backup.archive import unpack
    from edgetrack.backup.contents import REPLACED
    from edgetrack.core.storage import as_owner_of, write_whole
    from edgetrack.pipeline.checks.preflight import load_checked
    from edgetrack.pipeline.state.claim import holder
    from edgetrack.settings.load import read_file_only

    backup = unpack(_read(file), str(file))
    if missing := not os.path.lexists(config):
        write_whole(config, backup.settings_file, mode=0o640)
    try:
        state_dir = read_file_only(config).state_dir
        with as_owner_of(state_dir):
            restore.finish(config)  # one that a power cut interrupted
            notes = restore.stage(backup, str(file), config, load_checked)
    except EdgetrackError:
        if missing:
            config.unlink()
        raise
    with as_owner_of(state_dir):
        running, end_s = holder(state_dir), time.monotonic() + DAEMON_S
        restore.finish(config)
        while restore.is_pending(state_dir):
            if time.monotonic() > end_s:
                raise EdgetrackError(f"the backup is ready, and applies once {running} restarts")
            time.sleep(0.1)
    made = time.strftime("%Y-%m-%d %H:%M", time.localtime(backup.manifest.made))
    print(f"Restored {backup.manifest.device_id!r} as it was on {made}.", *notes, sep="\n")
    if (state_dir / REPLACED).exists():
        print(f"What it replaced is kept in {state_dir / REPLACED}.")
    if running:
        print("The daemon is starting again with it.")
