"""The closed loop in simulated time: scene, tracker, controller, driver and camera."""

import itertools
import random
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol

from edgetrack.control.calibration import Calibration
from edgetrack.control.controller import Controller
from edgetrack.control.curves import hfov_at
from edgetrack.control.framing.composition import aim_point
from edgetrack.core.errors import InputError
from edgetrack.core.frame import Frame
from edgetrack.core.geometry import Box
from edgetrack.core.target import Observation
from edgetrack.core.view import View
from edgetrack.core.zones import Zone
from edgetrack.people.in_step import NO_NEWS, InStep
from edgetrack.people.selection.tap import CHEST
from edgetrack.settings.framing import FramingSettings
from edgetrack.sim.cameras import SimPtz
from edgetrack.sim.closed_loop.baseline import Proportional
from edgetrack.sim.closed_loop.rig import Rig
from edgetrack.sim.closed_loop.scenarios import Scenario
from edgetrack.sim.scenes import PersonTruth, Scene
from edgetrack.tracking.base import Tracker
from edgetrack.tracking.grow import box_from_point
from edgetrack.tracking.session import TargetSession

TICK_S = 0.01
WARM_UP_S = 1.0
"""The line is open this long before the first frame, as it is when someone selects a target."""


@dataclass(frozen=True, slots=True)
class Sample:
    """One frame's outcome."""

    time_s: float
    """In the scene, when the light left it."""
    view: View
    """Where the camera really looked."""
    truth: Box | None
    """The selected part of the person; None while they are out of the room."""
    unhidden: float
    observation: Observation
    tracker_s: float = 0.0
    person: PersonTruth | None = None


@dataclass(frozen=True, slots=True)
class Exposure:
    """What an eye is given to turn into an observation."""

    number: int
    arrival_s: float
    scene_s: float
    view: View
    """The true one, for drawing the picture."""
    believed: View | None
    """The controller's, for the tracker."""
    selection: Box | None
    """The operator's box, on the first frame only."""


class Eye(Protocol):
    def observe(self, scene: Scene, exposure: Exposure) -> tuple[Observation, float]:
        """The observation, and the CPU seconds that tracking took."""


class TrackerEye:
    """Draws each frame and runs on it what the daemon runs.

    With `taps`, the selection is a tap on the chest. With `starts`, the finder's picks are taken.
    """

    def __init__(
        self,
        tracker: Tracker,
        rig: Rig,
        people: InStep | None = None,
        *,
        taps: bool = False,
        starts: bool = False,
    ) -> None:
        self.session, self.people = TargetSession(tracker), people
        self.frame: Frame | None = None
        self._size, self._taps, self._starts = (rig.width, rig.height), taps, starts
        self._ids = itertools.count(1)
        self._offered: Frame | None = None

    def observe(self, scene: Scene, exposure: Exposure) -> tuple[Observation, float]:
        image = scene.render(exposure.scene_s, exposure.view, *self._size)
        frame = self.frame = Frame(image, exposure.arrival_s, exposure.number)
        session, people = self.session, self.people
        survey = people.arrived(frame.time_s) if people else NO_NEWS
        if box := exposure.selection:
            session.select(frame, self._tapped(frame, box) if self._taps else box, next(self._ids))
        elif survey.pick and self._offered:
            session.select(self._offered, survey.pick.box, next(self._ids))
        start_s = time.thread_time()
        observation = session.update(
            frame,
            exposure.believed,
            following=True,
            people=survey.people,
            identification=survey.identification,
            group=survey.group,
        )
        spent_s = time.thread_time() - start_s
        if people and people.offer(frame, observation, exposure.believed, self._starts):
            self._offered = frame
        return observation, spent_s

    def _tapped(self, frame: Frame, body: Box) -> Box:
        x, y = body.centre[0], body.y + CHEST * body.h
        found = self.people.observer.body_at(frame, (x, y)) if self.people else None
        x_px, y_px = x * frame.width, y * frame.height
        return found or frame.to_fractions(box_from_point(frame.image, x_px, y_px))


def part_of(person: PersonTruth, part: str) -> Box:
    if part == "head":
        return person.head
    return person.body._replace(h=person.body.h * (0.4 if part == "upper_body" else 1.0))


class Loop:
    """With `framing` None the proportional baseline steers. With `select` false nobody is
    selected at the start. Frame times are scene time plus `WARM_UP_S` and the video's delay.
    """

    def __init__(
        self,
        scenario: Scenario,
        rig: Rig,
        eye: Eye,
        framing: FramingSettings | None,
        *,
        seed: int = 0,
        calibration: Calibration | None = None,
        zones: Sequence[Zone] = (),
        select: bool = True,
    ) -> None:
        self.scenario, self.rig, self.eye = scenario, rig, eye
        self.scene = scenario.scene(seed)
        self.ptz = SimPtz(rig.spec, *self._first_aim(framing), scenario.zoom)
        self.driver = rig.connect(self.ptz, seed)
        self.samples: list[Sample] = []
        self.now_s = 0.0
        self.controller: Controller | Proportional
        if framing:
            self.controller = Controller(framing, self.driver.model, calibration=calibration)
            self.controller.configure(framing, zones)
        else:
            model = calibration.applied_to(self.driver.model) if calibration else self.driver.model
            self.controller = Proportional(model, hfov_at(model.hfov_by_zoom, scenario.zoom))
        self._select, self._random = select, random.Random(seed)

    def run(
        self, after: Callable[[Sample], None] | None = None, until_s: float | None = None
    ) -> list[Sample]:
        """Up to this scene time, by default the scenario's end; it can be called again."""
        rig, end_s = self.rig, self.scenario.duration_s if until_s is None else until_s
        while (scene_s := len(self.samples) / rig.fps) < end_s:
            self.wait(WARM_UP_S + scene_s + rig.lateness_s(scene_s, self._random))
            self.samples.append(self._take_frame(scene_s))
            if after:
                after(self.samples[-1])
        return self.samples

    def wait(self, until_s: float) -> None:
        """Let time pass with no frames."""
        while self.now_s < until_s:
            self.now_s = min(self.now_s + TICK_S, until_s)
            self._tick()

    def _tick(self) -> None:
        if self.now_s >= self.controller.due_s:
            for action in self.controller.step(self.now_s, self.driver.status.abilities):
                self.driver.submit(action, self.now_s)
        for report in self.driver.poll(self.now_s):
            self.controller.feed(report)

    def _take_frame(self, scene_s: float) -> Sample:
        view = self.ptz.view_at(WARM_UP_S + scene_s)
        person = self.scene.truth(scene_s, view).get(self.scenario.person_id)
        truth = part_of(person, self.scenario.part) if person else None
        selection = truth if self._select and not self.samples else None
        believed = self.controller.view_at(self.now_s, view.aspect)
        exposure = Exposure(len(self.samples), self.now_s, scene_s, view, believed, selection)
        observation, tracker_s = self.eye.observe(self.scene, exposure)
        self.controller.observe(observation, self.now_s)
        self._tick()
        return Sample(
            scene_s, view, truth, person.unhidden if person else 0.0, observation, tracker_s, person
        )

    def _first_aim(self, framing: FramingSettings | None) -> tuple[float, float]:
        """The operator has framed the person before selecting them."""
        scenario, spec = self.scenario, self.rig.spec
        if scenario.aim_deg:
            return scenario.aim_deg
        pan_deg = tilt_deg = 0.0
        for hfov_deg in (150, 120, spec.hfov_deg(scenario.zoom)):
            view = View(pan_deg, tilt_deg, hfov_deg, spec.aspect)
            person = self.scene.truth(0.0, view).get(scenario.person_id)
            if person is None:
                raise InputError(f"person {scenario.person_id} is not in the first frame")
            box = part_of(person, scenario.part)
            pan_deg, tilt_deg = view.direction(
                *(aim_point(framing, box, box.h) if framing and hfov_deg < 120 else box.centre)
            )
        return pan_deg, tilt_deg
