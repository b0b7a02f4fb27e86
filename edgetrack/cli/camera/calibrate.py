"""`edgetrack calibrate`: measure the camera from its own picture, and store the result."""

import os
import signal
import sys
import threading
from contextlib import ExitStack, closing
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from edgetrack.cli.output import progress_bar
from edgetrack.core.errors import EdgetrackError, InputError

if TYPE_CHECKING:
    from edgetrack.calibration.procedure import Result
    from edgetrack.settings.root import Settings


def _check(settings: "Settings", *, storing: bool) -> None:
    """Everything that can be refused before the camera moves."""
    from edgetrack.calibration.fitness import refuse_unfit
    from edgetrack.drivers.ptz.links import PortBusyError
    from edgetrack.drivers.ptz.registry import check_port

    refuse_unfit(settings)
    folders = (settings.state_dir, *settings.state_dir.absolute().parents)
    nearest = next(each for each in folders if os.path.exists(each))  # noqa: PTH110 (never raises)
    if storing and not (nearest.is_dir() and os.access(nearest, os.W_OK | os.X_OK)):
        raise InputError(
            f"cannot write to {settings.state_dir}; run this as the daemon's user or with sudo"
        )
    try:
        check_port(settings.ptz)
    except PortBusyError:
        raise EdgetrackError(
            f"{settings.ptz.shown_port} is in use by another process. Stop the daemon first "
            "(sudo systemctl stop edgetrack), or calibrate on the console's set-up page"
        ) from None


def _catch_endings() -> threading.Event:
    """The first signal asks for the camera to be turned back; the second just stops it."""
    asked = threading.Event()

    def end(*_: object) -> None:
        if asked.is_set():
            for each in endings:
                signal.signal(each, signal.SIG_IGN)
            raise KeyboardInterrupt
        asked.set()

    endings = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
    for ending in endings:
        signal.signal(ending, end)
    signal.signal(signal.SIGTSTP, signal.SIG_IGN)  # Ctrl-Z would leave the camera turning
    return asked


def _describe(result: "Result") -> str:
    found = result.calibration
    lines = [
        f"{name:6}{speeds[0]:.2f} to {speeds[-1]:.1f}°/s in {len(speeds)} steps"
        + (", reversed" if sign < 0 else "")
        for name, speeds, sign in (
            ("pan", found.pan_speeds_dps, found.pan_sign),
            ("tilt", found.tilt_speeds_dps, found.tilt_sign),
        )
    ]
    lines.append(f"view  {found.hfov_by_zoom[0][1]:.1f}° to {found.hfov_by_zoom[-1][1]:.1f}°")
    lines.append(f"delay {1000 * found.delay_s:.0f} ms")
    return "\n".join([*lines, *(f"note: {note}" for note in result.notes)])


def command(
    config: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The daemon's settings file.")
    ] = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Measure, but store nothing.")] = False,
) -> None:
    """Measure the camera's directions, speeds, field of view and delay. The camera will move."""
    from edgetrack.calibration.live import LiveFeed
    from edgetrack.calibration.procedure import calibrate
    from edgetrack.control.calibration import save_calibration
    from edgetrack.drivers.ptz.registry import create_driver
    from edgetrack.drivers.rotated import as_pictured
    from edgetrack.drivers.video.source import open_source
    from edgetrack.settings import DEFAULT_PATH
    from edgetrack.settings.load import load_settings

    settings = load_settings(config or DEFAULT_PATH)
    _check(settings, storing=not dry_run)
    with ExitStack() as stack:
        feed = stack.enter_context(closing(LiveFeed(open_source(settings.camera))))
        driver = stack.enter_context(closing(as_pictured(create_driver(settings.ptz), settings)))
        asked = _catch_endings()
        advance = stack.enter_context(progress_bar(100))
        shown, last_stage = 0, ""

        def progress(stage: str, share: float) -> None:
            nonlocal shown, last_stage
            if stage != last_stage and not sys.stderr.isatty():
                print(f"{share:4.0%} {stage}", file=sys.stderr)
            last_stage = stage
            while shown < round(100 * share):
                advance(stage)
                shown += 1

        result = calibrate(driver, feed, progress, asked.is_set)
    print(_describe(result))
    if not dry_run:
        path = save_calibration(settings.state_dir, result.to_store(settings))
        path.chmod(0o644)  # under sudo's umask the daemon might not be able to read it
        print(f"stored in {path}; the daemon reads it when it starts")
