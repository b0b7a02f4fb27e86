"""`edgetrack reframe`: a followed shot, cut out of a recording from a fixed camera."""

import itertools
import logging
import signal
import sys
from collections.abc import Callable, Iterable
from contextlib import ExitStack, closing
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from edgetrack.cli.offline.finder import Point, parse_point, tapped
from edgetrack.cli.offline.rotation import Rotate, rotation
from edgetrack.cli.offline.track import parse_box
from edgetrack.cli.output import check_outputs, progress_bar, text_output
from edgetrack.cli.service.models import ready_store
from edgetrack.core.errors import InputError
from edgetrack.core.geometry import checked_box

if TYPE_CHECKING:
    from edgetrack.people.in_step import InStep

log = logging.getLogger(__name__)


def _people(config: Path | None, *, picks: bool) -> "Callable[[], InStep] | None":
    from edgetrack.evaluation.options import read_table
    from edgetrack.people.in_step import in_step_factory
    from edgetrack.settings.people import PeopleSettings

    settings = read_table(PeopleSettings, "people", config)
    if picks and not settings.enabled:
        raise InputError("with people.enabled = false, say whom to follow with --box or --point")
    if settings.auto_start != "central":  # a recording has no zones
        settings = settings.model_copy(update={"auto_start": "largest"})
    return in_step_factory(settings, ready_store(config)) if settings.enabled else None


def _write_path(path: Path, crops: Iterable[Iterable[float]]) -> None:
    from edgetrack.reframe.render import drafted

    with ExitStack() as stack:
        if str(path) == "-" or (path.exists() and not path.is_file()):
            file = stack.enter_context(text_output(path))
        else:
            file = stack.enter_context(stack.enter_context(drafted(path)).open("w"))
        print("frame,x,y,w,h", file=file)
        for number, crop in enumerate(crops):
            print(number, *(f"{value:z.4f}" for value in crop), sep=",", file=file)


def command(
    video: Annotated[Path, typer.Argument(metavar="VIDEO", readable=False)],
    out: Annotated[Path, typer.Option(metavar="FILE.mp4", help="The video to write.")],
    box: Annotated[
        str | None,
        typer.Option(metavar="X,Y,W,H", help="The person in the first frame, in pixels."),
    ] = None,
    point: Point = None,
    shot: Annotated[
        str | None, typer.Option(metavar="NAME", help="close, medium, full (the default) or wide.")
    ] = None,
    size: Annotated[
        str | None,
        typer.Option(metavar="WxH", help="By default 1280x720; 720x1280 is upright."),
    ] = None,
    path: Annotated[
        Path | None, typer.Option(metavar="FILE.csv", help="Also write the crop of every frame.")
    ] = None,
    config: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Take [framing], [output], [tracker] and [people]."),
    ] = None,
    rotate: Rotate = None,
) -> None:
    """Cut a followed shot out of a recording. With no selection it takes whoever presents."""
    from edgetrack.drivers.video.file import probe, read_frames
    from edgetrack.evaluation.options import read_table
    from edgetrack.evaluation.trackers import tracker_factory
    from edgetrack.reframe.plan import plan
    from edgetrack.reframe.render import check_name, render
    from edgetrack.reframe.watch import Watcher
    from edgetrack.settings.framing import FramingSettings
    from edgetrack.settings.output import OutputSettings
    from edgetrack.settings.tracker import TrackerSettings

    framing = read_table(FramingSettings, "framing", config, shot=shot, style="smooth")
    output = read_table(OutputSettings, "output", config, size=size)
    tracker = read_table(TrackerSettings, "tracker", config)
    if box is not None and point is not None:
        raise InputError("give --box or --point, not both")
    tap = None if point is None else parse_point(point)
    selection = None if box is None else parse_box(box)
    check_outputs([out, path], [video, tracker.model, config])
    check_name(out)
    rotate = rotation(rotate, config)
    info = probe(video, rotate=rotate)
    selection = selection and checked_box(selection, info.width, info.height)
    people = _people(config, picks=not (tap or selection))
    for number in (signal.SIGTERM, signal.SIGHUP):  # so that the draft is removed
        if signal.getsignal(number) is signal.SIG_DFL:
            signal.signal(number, lambda number, _: sys.exit(128 + number))
    with (
        closing(read_frames(video, rotate=rotate)) as frames,
        progress_bar(info.frames or None) as advance,
    ):
        first = next(frames)
        selection = tapped(first, tap, people and people()) if tap else selection
        made = tracker_factory(tracker.method, tracker)(tracker.seed)
        watcher = Watcher(made, selection and first.to_fractions(selection), people, framing)
        for frame in itertools.chain([first], frames):
            watcher.step(frame)
            advance(f"1/2 following {video.name}")
    crops = plan(watcher.watched, (info.width, info.height), framing, output)
    if not watcher.watched.sightings:
        log.warning("edgetrack: nobody was found in %s, so the shot stays wide", video)
    if len(crops) < 0.9 * info.frames:  # some containers only estimate their length
        log.warning(
            "edgetrack: %s ends after %d of the %d frames that it states; is it cut short?",
            *(video, len(crops), info.frames),
        )
    with progress_bar(len(crops)) as advance:
        writing = f"2/2 writing {out.name}"
        render(
            video,
            out,
            crops,
            output.size_px,
            info.fps,
            rotate=rotate,
            on_frame=lambda: advance(writing),
        )
    if path:
        _write_path(path, crops)
