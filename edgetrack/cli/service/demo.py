"""`edgetrack demo`."""

import math
import shlex
import shutil
import signal
import sys
import time
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from edgetrack.core.errors import EdgetrackError, InputError
from edgetrack.settings.ptz_protocols import protocols_on

if TYPE_CHECKING:
    from edgetrack.sim.live.demo import Demo, Stage
    from edgetrack.telemetry.device import Overview

_POLL_S = 0.2
_PLAIN_LINE_S = 2.0
_START_TIMEOUT_S = 600
"""Long enough for a small board to compile the tracker."""
_STOP_SIGNALS = signal.SIGINT, signal.SIGTERM, signal.SIGHUP
_TO_TRY = (
    ("set shot=medium", "a closer shot"),
    ("set style=locked", "hold the person at the centre"),
    ("move pan=0.3 duration_s=1", "take over; following resumes by itself"),
    ("select point=0.5,0.5", "follow whoever is in the middle"),
    ("stop", "halt until `resume`"),
    ("snapshot", "save the picture"),
)


def command(
    video: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Pan across this recording instead of the room."),
    ] = None,
    box: Annotated[
        str | None,
        typer.Option(
            metavar="X,Y,W,H",
            help="Whom to follow, in pixels of the recording's first frame. "
            "By default whoever presents.",
        ),
    ] = None,
    protocol: Annotated[str, typer.Option(help=", ".join(protocols_on()))] = "visca",
    seconds: Annotated[
        float | None, typer.Option(min=0, help="Stop after this long, not counting the start.")
    ] = None,
    web_port: Annotated[
        int | None, typer.Option(min=0, max=65535, help="By default 8470 if free; 0 is any.")
    ] = None,
    mqtt_port: Annotated[
        int | None, typer.Option(min=0, max=65535, help="By default 1883 if free; 0 is any.")
    ] = None,
) -> None:
    """Run the daemon against a simulated camera; no hardware or settings are needed."""
    from edgetrack.cli.offline.track import parse_box
    from edgetrack.sim.live import demo
    from edgetrack.sim.live.camera import known_protocol

    protocol = known_protocol(protocol)
    if video is None and box is not None:
        raise InputError("--box picks a person in a recording, so it needs --video")
    box_px = None if box is None else parse_box(box)
    stage = demo.room_stage() if video is None else demo.video_stage(video, box_px)
    # Noted rather than raised, so that no signal can cut the cleaning up short.
    stops: list[int] = []
    for number in _STOP_SIGNALS:
        signal.signal(number, lambda received, _: stops.append(received))
    with demo.running(stage, protocol, web_port, mqtt_port) as rig:
        _say(f"Starting the daemon with a simulated {protocol} camera.")
        _say("The first start compiles the tracker, which can take a minute or two.")
        if _start(rig, stage, stops):
            _introduce(rig, demo.DEVICE_ID)
            _watch(rig, math.inf if seconds is None else seconds, stops)


def _say(text: str = "") -> None:
    print(text, flush=True)


def _start(rig: "Demo", stage: "Stage", stops: list[int]) -> bool:
    """Waits for video, selects the person and lets the scene play. False if interrupted."""
    deadline_s, refusal = time.monotonic() + _START_TIMEOUT_S, None
    while not stops:
        overview = rig.overview()
        if overview is not None and overview.health.fps > 0:
            refusal = stage.first_box and rig.select(stage.first_box)
            if not refusal:
                rig.camera.play()
                return True
            # The daemon works and has said no: a few more tries cover a part that is restarting.
            deadline_s = min(deadline_s, time.monotonic() + 20)
        if time.monotonic() > deadline_s:
            raise EdgetrackError(f"the demo did not start: {refusal or rig.last_words()}")
        time.sleep(_POLL_S)
    return False


def _introduce(rig: "Demo", device_id: str) -> None:
    _say(f"\nWatch and steer at {rig.url}")
    _say(f"The daemon's log is {rig.log}")
    if rig.mqtt_port is None:
        _say("MQTT is off, because Mosquitto is not installed (apt install mosquitto). Try:")
        _say(f"""  curl -d '{{"shot": "medium"}}' {rig.url}api/cmd/set""")
        _say(f"  curl {rig.url}api/state")
    else:
        program = "edgetrack" if shutil.which("edgetrack") else _own_command()
        where = f"--host 127.0.0.1 --port {rig.mqtt_port} --id {device_id}"
        _say("Try, in another terminal:")
        for words, effect in _TO_TRY:
            _say(f"  {program} ctl {where} {words:<26} # {effect}")
        _say(f"  mosquitto_sub -h 127.0.0.1 -p {rig.mqtt_port} -v -t 'edgetrack/{device_id}/+'")
    _say("Ctrl-C stops.\n")


def _own_command() -> str:
    """How to run this installation when it is not on the PATH."""
    script = Path(sys.executable).with_name("edgetrack")
    return shlex.join([str(script)] if script.exists() else [sys.executable, "-m", "edgetrack"])


def _watch(rig: "Demo", seconds: float, stops: list[int]) -> None:
    from rich.console import Console
    from rich.live import Live
    from rich.text import Text

    on_terminal, next_line_s = sys.stdout.isatty(), 0.0
    samples = tracking = 0
    left_deg = right_deg = rig.camera.view.pan_deg
    with Live(console=Console(quiet=not on_terminal), auto_refresh=False) as live:
        while not stops and (elapsed_s := rig.camera.scene_time_s()) < seconds:
            overview, pan_deg = rig.overview(), rig.camera.view.pan_deg
            samples += 1
            tracking += overview is not None and overview.state.state == "tracking"
            left_deg, right_deg = min(left_deg, pan_deg), max(right_deg, pan_deg)
            line = f"{elapsed_s:4.0f} s  {_status(rig, overview)}"
            if on_terminal:
                live.update(Text(line), refresh=True)
            elif elapsed_s >= next_line_s:
                next_line_s += _PLAIN_LINE_S
                _say(line)
            time.sleep(_POLL_S)
    if samples:
        _say(
            f"Tracking for {tracking / samples:.0%} of {rig.camera.scene_time_s():.0f} s; "
            f"the camera panned across {right_deg - left_deg:.0f} degrees."
        )


def _status(rig: "Demo", overview: "Overview | None") -> str:
    if overview is None:
        return "the daemon is not answering"
    view, state = rig.camera.view, overview.state
    zoom = rig.camera.ptz.spec.max_zoom ** rig.camera.ptz.zoom_at(time.monotonic())
    confidence = f"{overview.target.confidence:4.0%}" if overview.target else "    "
    problems = "".join(f"  {each.part}: {each.text}" for each in overview.problems)
    return (
        f"{state.state:<8} {confidence}  {state.mode:<6}  pan {view.pan_deg:+z5.1f}  "
        f"tilt {view.tilt_deg:+z5.1f}  zoom {zoom:3.1f}x  {overview.health.fps:2.0f} fps{problems}"
    )
