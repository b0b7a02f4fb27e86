"""Many closed-loop runs: each scenario, protocol, style and seed, side by side."""

import itertools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

from edgetrack.calibration.procedure import calibrate
from edgetrack.control.calibration import Calibration
from edgetrack.core.frame import Frame
from edgetrack.people.in_step import InStep
from edgetrack.settings.framing import FramingSettings
from edgetrack.settings.tracker import TrackerSettings
from edgetrack.sim.cameras import SimPtz
from edgetrack.sim.closed_loop.feed import SimFeed
from edgetrack.sim.closed_loop.loop import Loop, Sample, TrackerEye
from edgetrack.sim.closed_loop.measures import Measures, combine, measure
from edgetrack.sim.closed_loop.rig import Rig
from edgetrack.sim.closed_loop.scenarios import Scenario
from edgetrack.sim.scenes import RoomScene
from edgetrack.tracking.registry import create_tracker

BASELINE = "proportional"
STYLES = ("smooth", "locked", "stepped", BASELINE)


@dataclass(frozen=True)
class Trial:
    scenario: Scenario
    rig: Rig
    style: str
    seed: int

    @property
    def label(self) -> str:
        return f"{self.scenario.name} {self.rig.protocol} {self.style} seed {self.seed}"


@dataclass(frozen=True)
class TrialResult:
    trial: Trial
    measures: Measures
    samples: list[Sample]
    """Of the first seed only, for plots."""


def plan(
    scenarios: Sequence[Scenario],
    rig: Rig,
    protocols: Sequence[str],
    styles: Sequence[str],
    seeds: Sequence[int],
) -> list[Trial]:
    """Seeds go outermost, since each paints a new room."""
    return [
        Trial(scenario, replace(rig, protocol=protocol), style, seed)
        for seed, scenario, protocol, style in itertools.product(
            seeds, scenarios, protocols, styles
        )
    ]


def calibrated(rig: Rig) -> Calibration:
    """The real procedure, run in an empty room."""
    ptz = SimPtz(rig.spec, 0, -5)
    return calibrate(rig.connect(ptz), SimFeed(RoomScene(), ptz, rig)).calibration


def run(
    trials: Sequence[Trial],
    framing: FramingSettings,
    tracker: TrackerSettings,
    *,
    calibrating: bool = False,
    people: Callable[[], InStep] | None = None,
    taps: bool = False,
    watch: Callable[[Trial, Frame, Sample], None] | None = None,
) -> Iterator[TrialResult]:
    """Every run starts with a new controller, which has learned nothing yet."""
    calibrations = {rig: calibrated(rig) for rig in {each.rig for each in trials} if calibrating}
    for trial in trials:
        made = create_tracker(tracker.model_copy(update={"seed": trial.seed}))
        eye = TrackerEye(made, trial.rig, people and people(), taps=taps)
        styled = (
            None if trial.style == BASELINE else framing.model_copy(update={"style": trial.style})
        )
        found = calibrations.get(trial.rig)
        loop = Loop(trial.scenario, trial.rig, eye, styled, seed=trial.seed, calibration=found)

        def after(sample: Sample, trial: Trial = trial, eye: TrackerEye = eye) -> None:
            if watch and eye.frame:
                watch(trial, eye.frame, sample)

        samples = loop.run(after)
        kept = samples if trial.seed == trials[0].seed else []
        yield TrialResult(trial, measure(samples, trial.scenario.rests_s), kept)


def summarise(outcomes: Sequence[TrialResult]) -> dict[tuple[str, str, str], Measures]:
    """By scenario, protocol and style, over the seeds; then `all` over the scenarios."""
    groups: dict[tuple[str, str, str], list[Measures]] = {}
    several = len({each.trial.scenario.name for each in outcomes}) > 1
    for pooled in (False, True) if several else (False,):
        for outcome in outcomes:
            trial = outcome.trial
            key = ("all" if pooled else trial.scenario.name, trial.rig.protocol, trial.style)
            groups.setdefault(key, []).append(outcome.measures)
    return {key: combine(runs) for key, runs in groups.items()}
