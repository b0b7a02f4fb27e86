"""`edgetrack train`: make the files that some trackers start from."""

import itertools
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from pydantic import ValidationError

from edgetrack.cli.output import check_outputs, progress_bar
from edgetrack.cli.track import parse_box
from edgetrack.core.errors import InputError
from edgetrack.core.geometry import Box, checked_box

if TYPE_CHECKING:
    from edgetrack.core.frame import Image

app = typer.Typer(no_args_is_help=True, help="Make the files that some trackers start from.")


@app.callback()
def _group() -> None:
    """Keeps `train` a group of commands."""


@app.command()
def color(
    video: Annotated[
        Path, typer.Argument(metavar="VIDEO", readable=False, help="A recording or a picture.")
    ],
    box: Annotated[
        str, typer.Option(metavar="X,Y,W,H", help="The target in pixels, by its top-left corner.")
    ],
    out: Annotated[Path, typer.Option(metavar="FILE.json", help="For tracker.color.histogram.")],
    start_frame: Annotated[
        int, typer.Option(min=0, metavar="N", help="The frame of the box, counted from 0.")
    ] = 0,
    frames: Annotated[
        int, typer.Option(min=1, max=10**5, metavar="N", help="Follow it, and average N frames.")
    ] = 1,
    space: Annotated[str, typer.Option(metavar="rgb|hsv", help="As tracker.color.space.")] = "rgb",
) -> None:
    """Save a target's histogram, so that the color tracker can find it without a selection."""
    from edgetrack.drivers.video.file import read_frames
    from edgetrack.settings.tracker import ColorSettings
    from edgetrack.tracking.color.known import learn_known, save_known
    from edgetrack.tracking.color.tracker import ColorTracker
    from edgetrack.tracking.presence import sure

    try:
        settings = ColorSettings.model_validate({"space": space})
    except ValidationError:
        raise InputError(f"--space must be rgb or hsv, not {space!r}") from None
    selection = parse_box(box)
    check_outputs([out], [video])
    used = []

    def examples() -> Iterator[tuple["Image", Box]]:
        with closing(read_frames(video, start_frame)) as recording, progress_bar(frames) as advance:
            first = next(recording)
            inside = checked_box(selection, first.width, first.height)
            used.append(first.number)
            yield first.image, inside
            tracker = ColorTracker(settings, seed=0)
            tracker.select(first, inside)
            for frame in itertools.islice(recording, frames - 1):
                advance(video.name)
                if sure(estimate := tracker.update(frame)):
                    used.append(frame.number)
                    yield frame.image, estimate.box

    save_known(out, learn_known(examples(), settings.space))
    print(f"wrote {out} from {len(used)} frame{'s' * (len(used) > 1)}")
