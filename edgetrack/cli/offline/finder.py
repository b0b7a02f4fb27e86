"""The people finder and the tap, as the commands that work on recordings use them."""

import math
import re
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from edgetrack.cli.service.models import ready_store
from edgetrack.core.errors import InputError
from edgetrack.core.geometry import Box

if TYPE_CHECKING:
    from edgetrack.core.frame import Frame
    from edgetrack.people.in_step import InStep

NoPeople = Annotated[
    bool, typer.Option("--no-people", help="Leave out the people finder: follow pixels alone.")
]
Point = Annotated[
    str | None, typer.Option(metavar="X,Y", help="Select whoever is at this pixel, as a tap does.")
]


def people_in_step(config: Path | None) -> "Callable[[], InStep] | None":
    """None if the settings switch the finder off."""
    from edgetrack.evaluation.options import read_table
    from edgetrack.people.in_step import in_step_factory
    from edgetrack.settings.people import PeopleSettings

    settings = read_table(PeopleSettings, "people", config)
    return in_step_factory(settings, ready_store(config)) if settings.enabled else None


def parse_point(text: str) -> tuple[float, float]:
    try:
        x, y = map(float, re.split(r"\s*[,;]\s*|\s+", text.strip(" \t\r\n()[]")))
    except ValueError:
        x = y = math.nan
    if not math.isfinite(x + y):
        raise InputError(f"--point must be two numbers X,Y in pixels, not {text!r}")
    if 0 < x < 1 and 0 < y < 1:
        raise InputError(f"--point {text} looks like fractions of the frame; give it in pixels")
    return x, y


def tapped(frame: "Frame", point: tuple[float, float], people: "InStep | None") -> Box:
    """The person at this point, or else whatever is there; all in pixels."""
    from edgetrack.tracking.grow import box_from_point

    (x, y), size = point, f"{frame.width}×{frame.height}"
    if not Box(0, 0, frame.width, frame.height).contains(x, y):
        raise InputError(f"the point {x:g},{y:g} is outside the {size} frame")
    body = people and people.observer.body_at(frame, (x / frame.width, y / frame.height))
    return frame.to_pixels(body) if body else box_from_point(frame.image, x, y)
