"""`edgetrack backup`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from edgetrack.settings import DEFAULT_PATH


def command(
    out: Annotated[Path, typer.Option(metavar="FILE", help="Where the backup goes.")],
    config: Annotated[Path, typer.Option(metavar="FILE", help="The settings file.")] = DEFAULT_PATH,
) -> None:
    """Save all that this box was told or has measured, passwords too, in one private file."""
    from edgetrack.backup.contents import make
    from edgetrack.cli.output import check_outputs
    from edgetrack.core.storage import write_whole

    check_outputs([out], [config])
    write_whole(out, make(config, out), mode=0o600)
    print(f"Saved {out}. It holds passwords, so keep it as you would them.", file=sys.stderr)
