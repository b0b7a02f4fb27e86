"""`edgetrack train`: make the files that some trackers start from."""

import itertools
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from pydantic import ValidationError

from edgetrack.cli.offline.track import parse_box
from edgetrack.cli.output import check_outputs, progress_bar
from edgetrack.core.errors import InputError
from edgetrack.core.geometry import Box, checked_box

if TYPE_CHECKING:
    from edgetrack.core.frame import Image

MIN_PERSON_PX = 8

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


@app.command()
def person(
    folder: Annotated[
        Path,
        typer.Argument(
            metavar="FOLDER",
            readable=False,
            help="Holds images/, and masks/ or boxes.csv (image,x,y,w,h).",
        ),
    ],
    out: Annotated[Path, typer.Option(metavar="FILE.json", help="For tracker.model.")],
    rounds: Annotated[int, typer.Option(min=1, max=1000, metavar="N", help="Of Baum-Welch.")] = 6,
) -> None:
    """Fit a general model of a person for the p2dhmm tracker."""
    from edgetrack.evaluation.data.stills import BOXES, find_stills
    from edgetrack.tracking.p2dhmm.stored import save_model
    from edgetrack.tracking.p2dhmm.training import example_of, train

    stills = find_stills(folder)
    labelled = [still for still in stills if still.mask or still.boxes]
    check_outputs([out], [folder / BOXES, *(p for s in stills for p in (s.picture, s.mask))])
    examples, small = [], 0
    with progress_bar(len(labelled)) as advance:
        for still in labelled:
            image, figures = still.read()
            for box, mask in figures:
                if min(box.w, box.h) < MIN_PERSON_PX:
                    small += 1
                else:
                    examples.append(example_of(image, box, mask))
            advance(still.picture.name)
    if not examples:
        raise InputError(f"nobody in {folder} is at least {MIN_PERSON_PX} pixels wide and high")
    with progress_bar(rounds * len(examples)) as advance:
        model, likelihoods = train(examples, rounds, lambda: advance("training"))
    save_model(out, model)
    print("log likelihood of a person, by round:", *(f"{each:.1f}" for each in likelihoods))
    print(f"wrote {out} from {len(examples)} people in {len(labelled)} pictures")
    if small or len(labelled) < len(stills):
        print(f"left out: {small} too small, {len(stills) - len(labelled)} pictures with no label")


@app.command()
def shape(
    folder: Annotated[
        Path,
        typer.Argument(
            metavar="FOLDER",
            readable=False,
            help="Holds masks, or masks/: 0 is background, each other value a person.",
        ),
    ],
    out: Annotated[
        Path, typer.Option(metavar="FILE.json", help="For tracker.model or people.model.")
    ],
) -> None:
    """Fit a head-and-shoulders model for the shape tracker and people finder."""
    from edgetrack.evaluation.data.stills import figures_in, find_masks, read_labels
    from edgetrack.tracking.shape.model import fit_model, save_model
    from edgetrack.tracking.shape.outline import landmarks_of

    masks = find_masks(folder)
    check_outputs([out], masks)
    outlines = []
    with progress_bar(len(masks)) as advance:
        for path in masks:
            outlines += [
                landmarks_of(mask) for _, mask in figures_in(read_labels(path)) if mask is not None
            ]
            advance(path.name)
    usable = [each for each in outlines if each is not None]
    model, kept = fit_model(usable)
    save_model(out, model)
    print(f"wrote {out} from {len(usable)} people; its modes keep {kept:.0%} of the variance")
    if len(usable) < len(outlines):
        print(f"left out: {len(outlines) - len(usable)} with no clear head, neck and shoulders")
