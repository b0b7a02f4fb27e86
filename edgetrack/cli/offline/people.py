"""`edgetrack people`: everyone in a recording, as MOTChallenge rows."""

import itertools
import logging
import sys
from contextlib import ExitStack, closing
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from edgetrack.cli.offline.rotation import Rotate, rotation
from edgetrack.cli.output import check_outputs, progress_bar, text_output
from edgetrack.cli.service.models import ready_store
from edgetrack.core.geometry import Box
from edgetrack.core.target import Person

log = logging.getLogger(__name__)

_COLOURS = ((60, 220, 60), (0, 190, 255), (255, 170, 60), (220, 120, 255), (230, 230, 60))


class BodyPart(StrEnum):
    HEAD = "head"
    BODY = "body"


def _row(number: int, person: Person, box: Box) -> str:
    """Frames and pixels count from 1 in this format."""
    place = f"{box.x + 1:.2f},{box.y + 1:.2f},{box.w:.2f},{box.h:.2f}"
    return f"{number + 1},{person.id},{place},{person.confidence:.3f},-1,-1,-1"


def command(
    video: Annotated[Path, typer.Argument(metavar="VIDEO", readable=False)],
    method: Annotated[
        str, typer.Option(metavar="NAME", help="detect, shape, or the baseline hog.")
    ] = "detect",
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Instead of standard output.")
    ] = None,
    part: Annotated[
        BodyPart, typer.Option(case_sensitive=False, help="Which box.")
    ] = BodyPart.BODY,
    model: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="A YuNet or YOLO ONNX file for detect; one from `edgetrack train` for shape.",
        ),
    ] = None,
    frames: Annotated[
        int | None, typer.Option(min=1, max=2**40, metavar="N", help="Stop after so many frames.")
    ] = None,
    render: Annotated[
        Path | None, typer.Option(metavar="FILE.mp4", help="Also write a video with the boxes.")
    ] = None,
    rotate: Rotate = None,
) -> None:
    """Find everyone in a recording: frame,id,x,y,w,h,confidence,-1,-1,-1, counted from 1."""
    from edgetrack.drivers.video.file import is_whole, probe, read_frames
    from edgetrack.evaluation.reports.draw import VideoWriter, check_video_name, draw_box
    from edgetrack.people.methods import finder_settings
    from edgetrack.people.recording import find_people

    settings = finder_settings(method, model)
    check_outputs([out, render], [video, model])
    if render:
        check_video_name(render)
    rotate = rotation(rotate)
    info = probe(video, rotate=rotate)
    store = ready_store() if settings.method == "detect" else None
    with ExitStack() as stack:
        recording = stack.enter_context(closing(read_frames(video, rotate=rotate)))
        results = find_people(itertools.islice(recording, frames), settings, store)
        # Results come seconds late; decoding twice costs less memory than holding the pictures.
        again = stack.enter_context(closing(read_frames(video, rotate=rotate)))
        writer = render and VideoWriter(render, info.fps, info.width, info.height)
        if writer:
            stack.callback(writer.close)
        file = stack.enter_context(text_output(out))
        total = min(info.frames, frames or info.frames) or None
        rows_on_screen = file is sys.stdout and file.isatty()
        advance = stack.enter_context(progress_bar(total, shown=not rows_on_screen))
        for number, people in results:
            boxes = {each: each.head if part is BodyPart.HEAD else each.body for each in people}
            boxes = {each: box for each, box in boxes.items() if min(box.w, box.h) >= 1}
            for person, box in boxes.items():
                print(_row(number, person, box), file=file)
            file.flush()
            if writer:
                image = next(again).image
                for person, box in boxes.items():
                    draw_box(image, box, _COLOURS[person.id % len(_COLOURS)], str(person.id))
                writer.write(image)
            advance(video.name)
        short = total and number + 1 < 0.9 * total
        if short and not is_whole(video, number + 1):
            log.warning(
                "edgetrack: %s ends after %d of the %d frames that it states; is it cut short?",
                *(video, number + 1, info.frames),
            )
