"""`edgetrack sim`: closed-loop scenarios through the real tracker, controller and codecs."""

import json
import math
from collections.abc import Sequence
from contextlib import ExitStack, closing
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

import typer

from edgetrack.cli.offline.finder import NoPeople, people_in_step
from edgetrack.cli.output import check_outputs, progress_bar, text_output
from edgetrack.core.errors import InputError
from edgetrack.settings.ptz_protocols import protocols_on

if TYPE_CHECKING:
    from edgetrack.core.frame import Frame, Image
    from edgetrack.core.model import Typed
    from edgetrack.sim.closed_loop.loop import Sample
    from edgetrack.sim.closed_loop.scenarios import Scenario
    from edgetrack.sim.closed_loop.trials import Trial

T = TypeVar("T", bound="Typed")
FORMAT_VERSION = 1


def _words(*texts: str) -> list[str]:
    return [word.strip() for text in texts for word in text.split(",") if word.strip()]


def _choose(flag: str, text: str, known: Sequence[str]) -> list[str]:
    from edgetrack.core.model import respell, suggestion

    chosen = [respell(word, (*known, "all")) for word in _words(text)] or [""]
    for word in chosen:
        if word not in (*known, "all"):
            raise InputError(f"unknown {flag} {word[:60]!r}; {suggestion(word, known)}")
    return list(known) if "all" in chosen else list(dict.fromkeys(chosen))


def _validated(model: type[T], **values: Any) -> T:
    from pydantic import ValidationError

    from edgetrack.core.model import explain

    try:
        return model.model_validate(values)
    except ValidationError as error:
        raise InputError(explain(error)) from None


def _footage(folder: Path, clips: list[str]) -> list["Scenario"]:
    from edgetrack.core.geometry import Box
    from edgetrack.evaluation.data.tasks import find_tasks
    from edgetrack.sim.closed_loop.footage import footage_scenario

    scenarios = []
    for task in find_tasks(folder, clips):
        rows = enumerate(task.truth.tolist(), task.start_frame)
        boxes = {number: Box(*row) for number, row in rows if math.isfinite(row[0])}
        scenarios.append(footage_scenario(task.name, task.clip.video, boxes))
    return scenarios


def _picture(trial: "Trial", frame: "Frame", sample: "Sample") -> "Image":
    from edgetrack.evaluation.reports.draw import COLOURS, draw_box

    image, observation = frame.image.copy(), sample.observation
    if observation.box:
        draw_box(
            image,
            frame.to_pixels(observation.box),
            COLOURS[observation.state],
            f"{trial.style} {observation.state}",
        )
    return image


def command(
    scenarios: Annotated[
        list[str] | None,
        typer.Argument(metavar="[SCENARIO]...", help="Names, walking (the default) or all."),
    ] = None,
    list_: Annotated[bool, typer.Option("--list", help="List the scenarios.")] = False,
    style: Annotated[
        str | None,
        typer.Option(
            metavar="NAMES",
            help="smooth, locked, stepped, proportional or all.  "
            "[default: smooth,locked,proportional; with --footage, smooth]",
        ),
    ] = None,
    protocol: Annotated[
        str, typer.Option(metavar="NAMES", help=f"{', '.join(protocols_on())} or all.")
    ] = "visca",
    tracker: Annotated[str, typer.Option(metavar="NAME", help="The tracking method.")] = "fusion",
    shot: Annotated[
        str | None,
        typer.Option(metavar="SIZE", help="Zoom automatically to close, medium, full or wide."),
    ] = None,
    seed: Annotated[int, typer.Option(min=0, max=2**31, metavar="N", help="The first seed.")] = 0,
    seeds: Annotated[int, typer.Option(min=1, max=1000, metavar="N", help="How many.")] = 1,
    delay_ms: Annotated[int, typer.Option(min=0, max=2000, help="The video's delay.")] = 150,
    fps: Annotated[int, typer.Option(min=4, max=120, help="The video's rate.")] = 25,
    width: Annotated[int, typer.Option(min=160, max=3840, help="Of the frame, in pixels.")] = 480,
    speed_scale: Annotated[
        float, typer.Option(min=0.1, max=10, help="Multiplies the camera's real speeds.")
    ] = 1.0,
    no_replies: Annotated[
        bool, typer.Option("--no-replies", help="The camera does not report its position.")
    ] = False,
    ceiling: Annotated[bool, typer.Option("--ceiling", help="Both axes run backwards.")] = False,
    calibrate: Annotated[
        bool, typer.Option("--calibrate", help="Calibrate the simulated camera first.")
    ] = False,
    footage: Annotated[
        Path | None,
        typer.Option(
            metavar="FOLDER",
            help="Tap people in labelled footage, and zoom; scenarios then name clips.",
        ),
    ] = None,
    no_people: NoPeople = False,
    json_: Annotated[
        Path | None, typer.Option("--json", metavar="FILE", help="Every run's figures.")
    ] = None,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE.png", help="Plots of the first seed.")
    ] = None,
    render: Annotated[
        Path | None, typer.Option(metavar="FILE.mp4", help="A video of the first seed.")
    ] = None,
) -> None:
    """Follow simulated people with a simulated camera, and measure how well it goes."""
    from edgetrack.evaluation.reports.draw import VideoWriter
    from edgetrack.settings.framing import FramingSettings
    from edgetrack.settings.tracker import TrackerSettings
    from edgetrack.sim.cameras import PtzSpec
    from edgetrack.sim.closed_loop import report, trials
    from edgetrack.sim.closed_loop.rig import PROTOCOLS, Rig
    from edgetrack.sim.closed_loop.scenarios import SCENARIOS, WALKING, find_scenarios
    from edgetrack.tracking.registry import warm_up

    if list_:
        for each in SCENARIOS.values():
            print(f"{each.name:10} {each.about}{' (walking)' * (each.name in WALKING)}")
        return
    names = _words(*scenarios or ())
    chosen = _footage(footage, names) if footage else find_scenarios(names or ["walking"])
    spec = PtzSpec(speed_scale=speed_scale, ceiling=ceiling)
    rig = Rig(spec=spec, replies=not no_replies, delay_s=delay_ms / 1000, fps=fps, width=width)
    protocols, styles = (
        _choose("protocol", protocol, PROTOCOLS),
        _choose(
            "style", style or ("smooth" if footage else "smooth,locked,proportional"), trials.STYLES
        ),
    )
    planned = trials.plan(chosen, rig, protocols, styles, range(seed, seed + seeds))
    framing = _validated(
        FramingSettings, zoom="auto" if shot or footage else "off", shot=shot or "full"
    )
    tracking = _validated(TrackerSettings, method=tracker)
    check_outputs([json_, plot, render])
    if plot:
        report.check_plot(plot)
    outcomes = []
    with ExitStack() as stack:
        writer = render and stack.enter_context(
            closing(VideoWriter(render, fps, width, rig.height))
        )
        advance = stack.enter_context(progress_bar(len(planned)))

        def watch(trial: "Trial", frame: "Frame", sample: "Sample") -> None:
            if writer and trial.seed == seed:
                writer.write(_picture(trial, frame, sample))

        warm_up(tracking)
        people = people_in_step(None) if tracking.method == "fusion" and not no_people else None
        taps = bool(footage and people)
        for outcome in trials.run(
            planned, framing, tracking, calibrating=calibrate, people=people, taps=taps, watch=watch
        ):
            outcomes.append(outcome)
            advance(outcome.trial.label)
    if str(json_) != "-":
        print(report.table(trials.summarise(outcomes)))
    if json_:
        runs = [
            {
                "scenario": t.scenario.name,
                "protocol": t.rig.protocol,
                "style": t.style,
                "seed": t.seed,
            }
            | asdict(outcome.measures)
            for outcome in outcomes
            for t in (outcome.trial,)
        ]
        with text_output(json_) as file:
            json.dump(
                {"format": "edgetrack-sim", "version": FORMAT_VERSION, "runs": runs}, file, indent=1
            )
            file.write("\n")
    if plot:
        report.plot(outcomes, plot)
