"""`edgetrack track`: one target in a recording, every frame, as fast as it can."""

import itertools
import logging
import re
import sys
from contextlib import ExitStack, closing
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from edgetrack.cli.offline.finder import NoPeople, Point, parse_point, people_in_step, tapped
from edgetrack.cli.offline.rotation import Rotate, rotation
from edgetrack.cli.output import check_outputs, progress_bar, text_output
from edgetrack.core.errors import InputError
from edgetrack.core.geometry import Box, checked_box
from edgetrack.core.target import State

if TYPE_CHECKING:
    from edgetrack.core.frame import Image
    from edgetrack.evaluation.follow import Step
    from edgetrack.settings.tracker import TrackerSettings
    from edgetrack.tracking.base import Tracker

log = logging.getLogger(__name__)

HEADER = "frame,x,y,w,h,confidence,state,ms"


def parse_box(text: str) -> Box:
    try:
        box = Box(*map(float, re.split(r"\s*[,;]\s*|\s+", text.strip(" \t\r\n()[]"))))
    except (TypeError, ValueError):
        raise InputError(f"--box must be four numbers X,Y,W,H in pixels, not {text!r}") from None
    if all(0 <= value <= 1 for value in box) and box.area > 0 and not box.w == box.h == 1:
        raise InputError(f"--box {text} looks like fractions of the frame; give it in pixels")
    return box


def _selection(box: str | None, name: str, settings: "TrackerSettings") -> Box | None:
    """None if the tracker is to find its target by itself."""
    if box is not None:
        return parse_box(box)
    if name != "color" or settings.color.start == "selection":
        raise InputError(
            "give the target with --box X,Y,W,H or --point X,Y; "
            "only the color tracker starts without one, "
            'with tracker.color.start = "histogram" or "face" in --config'
        )
    return None


def _row(step: "Step") -> str:
    box = ",".join(f"{value:z.2f}" for value in step.estimate.box)
    said = f"{step.estimate.confidence:.3f},{step.estimate.state}"
    return f"{step.frame.number},{box},{said},{step.ms:.3f}"


def _picture(step: "Step", tracker: "Tracker") -> "Image":
    from edgetrack.evaluation.reports.draw import COLOURS, draw_box, draw_mask

    image, estimate = step.frame.image.copy(), step.estimate
    if estimate.state is State.IDLE:
        return image
    colour = COLOURS[estimate.state]
    if hasattr(tracker, "segmentation") and (segmented := tracker.segmentation()):
        draw_mask(image, segmented[0], segmented[1], colour)
    draw_box(image, estimate.box, colour, f"{estimate.state} {estimate.confidence:.2f}")
    if estimate.head and estimate.state is State.TRACKING:
        draw_box(image, estimate.head, colour, "")
    return image


def command(
    video: Annotated[Path, typer.Argument(metavar="VIDEO", readable=False)],
    box: Annotated[
        str | None,
        typer.Option(metavar="X,Y,W,H", help="The target in pixels, by its top-left corner."),
    ] = None,
    point: Point = None,
    no_people: NoPeople = False,
    view: Annotated[
        list[str] | None,
        typer.Option(metavar="N,X,Y,W,H", help="Another view of it, in frame N; up to three."),
    ] = None,
    tracker: Annotated[
        str | None,
        typer.Option(
            metavar="NAME", help="fusion (the default), condensation, color, afpf, p2dhmm or shape."
        ),
    ] = None,
    start_frame: Annotated[
        int, typer.Option(min=0, metavar="N", help="The frame of the box, counted from 0.")
    ] = 0,
    frames: Annotated[
        int | None, typer.Option(min=1, max=2**40, metavar="N", help="Stop after so many rows.")
    ] = None,
    seed: Annotated[
        int | None,
        typer.Option(min=0, max=2**32 - 1, metavar="N", help="The same seed, the same boxes."),
    ] = None,
    model: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A model from `edgetrack train`.")
    ] = None,
    config: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Take [tracker] and [people] from a settings file."),
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE.csv", help="Instead of standard output.")
    ] = None,
    render: Annotated[
        Path | None, typer.Option(metavar="FILE.mp4", help="Also write a video with the box.")
    ] = None,
    rotate: Rotate = None,
) -> None:
    """Follow one target through a recording and write its box in every frame as CSV."""
    from edgetrack.cli.offline.views import read_views
    from edgetrack.drivers.video.file import is_whole, probe, read_frames
    from edgetrack.evaluation.follow import ClipTracker
    from edgetrack.evaluation.options import read_table
    from edgetrack.evaluation.reports.draw import VideoWriter, check_video_name
    from edgetrack.evaluation.trackers import check_model, known_name, tracker_factory
    from edgetrack.settings.tracker import TrackerSettings

    settings = read_table(TrackerSettings, "tracker", config, model=model, seed=seed)
    name = known_name(tracker or settings.method)
    if box is not None and point is not None:
        raise InputError("give --box or --point, not both")
    tap = None if point is None else parse_point(point)
    selection = None if tap else _selection(box, name, settings)
    check_model([name], model)
    check_outputs([out, render], [video, settings.model, settings.color.histogram, config])
    if render:
        check_video_name(render)
    rotate = rotation(rotate, config)
    info, views = probe(video, rotate=rotate), read_views(video, view or [], rotate)
    needs_people = tap or name == "fusion" or (not selection and settings.color.start == "face")
    with ExitStack() as stack:
        recording = stack.enter_context(closing(read_frames(video, start_frame, rotate=rotate)))
        first = next(recording)
        selection = selection and checked_box(selection, first.width, first.height)
        make = people_in_step(config) if needs_people and not no_people else None
        people = make and make()
        selection = tapped(first, tap, people) if tap else selection
        made = tracker_factory(name, settings)(settings.seed)
        follower = ClipTracker(made, selection, views, people)
        steps = map(follower.step, itertools.chain([first], recording))
        steps_taken = itertools.chain([next(steps)], steps)  # a refusal comes before any output
        writer = render and VideoWriter(render, info.fps, first.width, first.height)
        if writer:
            stack.callback(writer.close)
        file = stack.enter_context(text_output(out))
        left = max(info.frames - start_frame, 0)
        total = min(left, frames or left) or None
        rows_on_screen = file is sys.stdout and file.isatty()
        advance = stack.enter_context(progress_bar(total, shown=not rows_on_screen))
        print(HEADER, file=file)
        for step in itertools.islice(steps_taken, frames):
            print(_row(step), file=file, flush=True)
            if writer:
                writer.write(_picture(step, follower.tracker))
            advance(video.name)
        if not follower.started:
            log.warning("edgetrack: no target appeared in %s", video)
        # Some containers only estimate their length, so a small shortfall means nothing.
        short = total and step.frame.number + 1 - start_frame < 0.9 * total
        if short and not is_whole(video, step.frame.number + 1):
            log.warning(
                "edgetrack: %s ends after %d of the %d frames that it states; is it cut short?",
                *(video, step.frame.number + 1, info.frames),
            )
