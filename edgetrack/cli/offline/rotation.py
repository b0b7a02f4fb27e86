"""`--rotate`, for recordings from a camera on its side."""

from pathlib import Path
from typing import Annotated

import typer

Rotate = Annotated[
    int | None,
    typer.Option(
        metavar="DEGREES", help="Turn the picture clockwise by 90, 180 or 270 before anything else."
    ),
]


def rotation(flag: int | None, config: Path | None = None) -> int:
    """The flag, or else `camera.rotate` in the settings file."""
    from edgetrack.evaluation.options import read_table
    from edgetrack.settings.camera import CameraSettings

    return read_table(CameraSettings, "camera", config, rotate=flag).rotate
