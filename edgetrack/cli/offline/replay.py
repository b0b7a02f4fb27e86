"""`edgetrack replay`."""

from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from edgetrack import __version__
from edgetrack.core.errors import InputError

if TYPE_CHECKING:
    from edgetrack.recorder.bundle import Bundle
    from edgetrack.recorder.replay import Difference


def _say(text: str) -> None:
    """Much of it comes from the bundle, which must not get at the terminal."""
    print("".join(letter if letter.isprintable() else "?" for letter in text[:600]))


def _time(unix_s: float) -> str:
    return datetime.fromtimestamp(max(0, unix_s), UTC).strftime("%Y-%m-%d %H:%M:%S.%f")[:-5]


def _list(differences: "list[Difference]", most: int) -> None:
    for each in differences[:most]:
        _say(f"  {_time(each.unix_s)}  {each.what}")
        _say(f"    recorded: {each.recorded}")
        _say(f"    replayed: {each.replayed}")


def _controller(bundle: "Bundle", most: int) -> bool:
    """Whether the commands are the same."""
    from edgetrack.recorder.replay import COMMANDING_CALL, replay_controller

    outcome = replay_controller(bundle)
    if not outcome.calls or outcome.first_s is None or outcome.last_s is None:
        raise bundle.damaged("its recording is empty")
    _say(
        f"Controller: {outcome.last_s - outcome.first_s:.0f} s from {_time(outcome.first_s)} UTC, "
        f"with {outcome.calls['observe']} observations, {outcome.calls['feed']} reports from the "
        f"camera's driver and {outcome.starts - 1} restarts or gaps."
    )
    for note in dict.fromkeys(outcome.notes):
        _say(f"Note: {note}.")
    steps, wrong = outcome.calls[COMMANDING_CALL], outcome.differing[COMMANDING_CALL]
    if wrong:
        _say(f"The commands differ in {wrong} of {steps} steps:")
        _list([each for each in outcome.differences if each.what == COMMANDING_CALL], most)
    else:
        _say(f"All {outcome.commands} commands are the same, over {steps} steps.")
    if others := outcome.differing.total() - wrong:
        _say(f"{others} other answers differ, such as its events and where it thinks it looks:")
        _list([each for each in outcome.differences if each.what != COMMANDING_CALL], min(most, 3))
    return not wrong


def _tracker(bundle: "Bundle", most: int) -> None:
    from edgetrack.evaluation.retrack import retrack

    outcome = retrack(bundle)
    _say(
        f"Tracker: {outcome.pictures} pictures; it agrees with the recording in "
        f"{outcome.compared - outcome.differing} of the {outcome.compared} with a target."
    )
    _list(outcome.differences, most)


def command(
    file: Annotated[Path, typer.Argument(metavar="FILE.zip", help="From `edgetrack report`.")],
    show: Annotated[int, typer.Option(min=0, max=1000, help="How many differences to list.")] = 10,
) -> None:
    """Run a support bundle's recording again. The exit status is 1 if the commands differ."""
    from edgetrack.recorder.bundle import CALLS, PICTURES, Bundle

    with Bundle(file) as bundle:
        if not bundle.has(CALLS):
            raise InputError(f"{file} holds no recording: no daemon was running when it was made")
        _say(f"Recorded by edgetrack {bundle.manifest.get('edgetrack')}; this is {__version__}.")
        same = _controller(bundle, show)
        if bundle.has(PICTURES):
            _tracker(bundle, show)
        else:
            _say("Tracker: not run, as there are no pictures (recorder.pictures is off).")
    raise typer.Exit(0 if same else 1)
