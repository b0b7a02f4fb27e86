"""`edgetrack report`."""

import io
import os
import subprocess
import zipfile
from pathlib import Path
from typing import Annotated

import typer

from edgetrack.cli.output import check_outputs
from edgetrack.core.errors import EdgetrackError, InputError
from edgetrack.core.storage import write_whole
from edgetrack.settings import DEFAULT_PATH

JOURNAL_LINES = 2000


def _journal(config: Path) -> list[str]:
    """It has what earlier lives of the service said, and why systemd ended them."""
    if config.absolute().parent != DEFAULT_PATH.parent:
        return []
    unit = "edgetrack" if config.name == DEFAULT_PATH.name else f"edgetrack@{config.stem}"
    command = ["journalctl", "--quiet", "--output=short-iso", f"--lines={JOURNAL_LINES}"]
    try:
        done = subprocess.run([*command, f"--unit={unit}"], capture_output=True, timeout=30)
    except (OSError, subprocess.TimeoutExpired):
        return []
    return done.stdout.decode(errors="replace").splitlines()


def command(
    out: Annotated[Path, typer.Option(metavar="FILE.zip", help="Where the bundle goes.")],
    config: Annotated[Path, typer.Option(metavar="FILE", help="The settings file.")] = DEFAULT_PATH,
) -> None:
    """Write a support bundle: settings without secrets, health, the log and the last minutes."""
    from edgetrack.recorder import documents, handover
    from edgetrack.recorder.bundle import PICTURES, Contents, pack
    from edgetrack.settings.load import load_settings

    check_outputs([out], [config])
    texts, faults = {"versions.json": documents.versions()}, []
    try:
        bundle = handover.fetch(config)
    except handover.NotAllowedError:
        raise
    except EdgetrackError as error:
        bundle = None
        faults.append(str(error))
    try:
        texts = documents.describe_box(load_settings(config))
    except InputError as error:
        if bundle is None and not os.access(config, os.R_OK):
            raise
        faults.append(str(error))
    if bundle is None:
        faults.append(f"no daemon with {config} answered, so there is no health and no recording")
        bundle = pack(Contents(texts | {"problems.txt": documents.as_text(faults)}))
    packed = io.BytesIO(bundle)
    with zipfile.ZipFile(packed, "a", zipfile.ZIP_DEFLATED) as archive:
        if journal := _journal(config):
            archive.writestr("journal.txt", documents.as_text(journal))
        pictures = "pictures from the camera" if PICTURES in archive.namelist() else "no pictures"
    write_whole(out, packed.getvalue())
    typer.echo(documents.as_text(faults), err=True, nl=False)
    size_mb = len(packed.getvalue()) / 1e6
    said = f"Wrote {out} ({size_mb:.1f} MB). It holds {pictures} and no passwords."
    typer.echo(said, err=os.path.samestat(out.stat(), os.fstat(1)))  # not into the bundle itself
