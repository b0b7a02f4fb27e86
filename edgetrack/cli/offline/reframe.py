"""`edgetrack reframe`: a followed shot, cut out of a recording from a fixed camera."""

import logging
import math
import signal
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from edgetrack.cli.offline.finder import Point
from edgetrack.cli.offline.rotation import Rotate, rotation
from edgetrack.cli.offline.subject import SubjectChooser
from edgetrack.cli.output import check_outputs, progress_bar, text_output
from edgetrack.core.errors import EdgetrackError, InputError
from edgetrack.core.storage import replacing

if TYPE_CHECKING:
    from edgetrack.reframe.span import Span
    from edgetrack.settings.output import OutputSettings

log = logging.getLogger(__name__)
_TIME = "seconds, M:SS or H:MM:SS"


@contextmanager
def _writing(path: Path) -> Iterator[None]:
    import av

    try:
        yield
    except (OSError, av.FFmpegError) as error:
        raise EdgetrackError(f"cannot write {path}: {error.strerror}") from None


def _write_path(path: Path, draft: Path, crops: Iterable[Iterable[float]]) -> None:
    with _writing(path), text_output(path) if draft == path else draft.open("w") as file:
        print("frame,x,y,w,h", file=file)
        for number, crop in enumerate(crops):
            print(number, *(f"{value:z.4f}" for value in crop), sep=",", file=file)


@dataclass(frozen=True)
class _Job:
    """What all recordings of one run share."""

    subject: SubjectChooser
    span: "Span"
    rotate: int
    output: "OutputSettings"
    path: Path | None

    def run(self, video: Path, out: Path, *, again: bool) -> str:
        """Gives the line that says what was done."""
        from edgetrack.drivers.video.file import is_whole
        from edgetrack.reframe.batch import Origin
        from edgetrack.reframe.follow import followed_share
        from edgetrack.reframe.footage import Footage
        from edgetrack.reframe.plan import plan
        from edgetrack.reframe.render import render

        footage, output, path = Footage(video, self.span, self.rotate), self.output, self.path
        shape = (output.size, output.max_magnification)
        origin = Origin.of(video, (self.subject.options, self.span, self.rotate, shape))
        if not again and not path and origin.is_done(out):
            return f"{video}: done already, as {out}"
        follower = self.subject.follower
        with _writing(out), progress_bar(footage.expected_frames) as advance:
            watched = follower.follow(
                footage, out.parent, lambda: advance(f"1/2 following {video.name}")
            )
        done = self.subject.outcome(followed_share(watched), video)
        crops = plan(watched, footage.size_px, follower.framing, output)
        short = footage.ran_out and len(crops) < 0.9 * (footage.expected_frames or 0)
        if short and not is_whole(
            video, footage.stated_frames if self.span.start_s else len(crops)
        ):
            log.warning(
                "edgetrack: %s ends after %d of the %d frames that it states; is it cut short?",
                *(video, len(crops), footage.expected_frames),
            )
        files = [out, path] if path and str(path) != "-" else [out]
        with replacing(*files) as drafts, progress_bar(len(crops)) as advance:
            if path:
                _write_path(path, drafts[1] if drafts[1:] else path, crops)
            with _writing(out):
                render(
                    footage,
                    drafts[0],
                    crops,
                    output.size_px,
                    origin.tags,
                    lambda: advance(f"2/2 writing {out.name}"),
                    suffix=out.suffix,
                )
        return f"{video}: {done}; wrote {out}"

    def say(self, line: str) -> None:
        taken = self.path is not None and str(self.path) in ("-", "/dev/stdout")
        if taken:
            print(line, file=sys.stderr)
        else:
            with text_output(None) as file:
                print(line, file=file)


def _times(start: str | None, end: str | None, at: str | None) -> "tuple[Span, float]":
    from edgetrack.reframe.span import Span, parse_time

    start_s = 0.0 if start is None else parse_time("--start", start)
    end_s = math.inf if end is None else parse_time("--end", end)
    at_s = start_s if at is None else parse_time("--at", at)
    if end_s <= start_s:
        raise InputError(
            f"--end {end} must be later than {'0' if start is None else f'--start {start}'}"
        )
    if not start_s <= at_s < end_s:
        raise InputError(
            f"--at {at} must lie between --start and --end; "
            "all three count from the start of the recording"
        )
    return Span(start_s, end_s), at_s


def _batch(job: _Job, videos: list[Path], folder: Path, read: list[Path | None]) -> None:
    from edgetrack.reframe.batch import shots_in
    from edgetrack.reframe.render import check_name

    shots, failures = shots_in(folder, videos), []
    with _writing(folder):
        folder.mkdir(parents=True, exist_ok=True)
    for video, shot in zip(videos, shots, strict=True):
        try:
            check_outputs([shot, job.path], [*videos, *read])
            check_name(shot)
            job.say(job.run(video, shot, again=False))
        except Exception as error:  # whatever is in one file, the rest are done
            failures.append(video.name)
            log.error("edgetrack: %s", error if str(video) in str(error) else f"{video}: {error}")
    if failures:
        raise EdgetrackError(
            f"{len(failures)} of {len(videos)} recordings failed: {', '.join(failures)}"
        )


def command(
    videos: Annotated[list[Path], typer.Argument(metavar="VIDEO...", readable=False)],
    out: Annotated[
        str,
        typer.Option(
            metavar="FILE.mp4|FOLDER", help="The video to write, or a folder for several."
        ),
    ],
    box: Annotated[
        str | None,
        typer.Option(metavar="X,Y,W,H", help="The person or object to follow, in pixels."),
    ] = None,
    point: Point = None,
    at: Annotated[
        str | None,
        typer.Option(
            metavar="TIME", help="When --point or --box applies; by default at the start."
        ),
    ] = None,
    name: Annotated[
        str | None, typer.Option("--name", metavar="NAME", help="Follow this saved target.")
    ] = None,
    start: Annotated[str | None, typer.Option(metavar="TIME", help=f"Begin here: {_TIME}.")] = None,
    end: Annotated[str | None, typer.Option(metavar="TIME", help=f"End here: {_TIME}.")] = None,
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
        typer.Option(
            metavar="FILE", help="Take [framing], [output], [tracker], [people] and state_dir."
        ),
    ] = None,
    rotate: Rotate = None,
) -> None:
    """Cut a followed shot out of recordings. With no selection it takes whoever presents."""
    from edgetrack.evaluation.options import read_table
    from edgetrack.reframe.batch import recordings
    from edgetrack.reframe.render import FORMATS, check_name
    from edgetrack.settings.output import OutputSettings

    output = read_table(OutputSettings, "output", config, size=size)
    span, at_s = _times(start, end, at)
    if at is not None and box is None and point is None:
        raise InputError("--at says when --point or --box applies, so give one of them")
    subject = SubjectChooser(config, shot, box=box, point=point, name=name, at_s=at_s)
    job = _Job(subject, span, rotation(rotate, config), output, path)
    found, target, read = recordings(videos), Path(out), [subject.tracker.model, config]
    several = found != videos or len(found) > 1
    with _writing(target):
        into_folder = (
            target.is_dir()
            or out.endswith("/")
            or (several and not target.exists() and target.suffix.lower() not in FORMATS)
        )
        among = target.is_dir() and any(each.is_dir() and each.samefile(target) for each in videos)
    if several and not into_folder:
        raise InputError(f"for a folder or several recordings, --out must be a folder, not {out}")
    if among:
        raise InputError(f"--out {out} is the folder of the recordings; choose another")
    if path and len(found) > 1:
        raise InputError("--path takes the crops of one recording, and there are several")
    for number in (signal.SIGTERM, signal.SIGHUP):  # so that the drafts are removed
        if signal.getsignal(number) is signal.SIG_DFL:
            signal.signal(number, lambda number, _: sys.exit(128 + number))
    if into_folder:
        _batch(job, found, target, read)
    else:
        check_outputs([target, path], [*found, *read])
        check_name(target)
        job.say(job.run(found[0], target, again=True))
