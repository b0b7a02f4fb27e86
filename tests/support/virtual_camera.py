"""The real controller steering the virtual camera after recorded observations, with no clock."""

import numpy as np

from edgetrack.control.controller import Controller
from edgetrack.core.geometry import Box
from edgetrack.core.target import HEAD_BOX, HEADS_TALL, Observation, State
from edgetrack.drivers.ptz.digital.course import Course
from edgetrack.drivers.ptz.digital.driver import DigitalDriver
from edgetrack.drivers.ptz.digital.mapping import CropMapping
from edgetrack.reframe.watch import Watched
from edgetrack.settings.output import OutputSettings
from edgetrack.settings.ptz import PtzSettings

FPS = 30
TICK_S = 0.01


def person(place, seconds, *, height=0.3, noise=0.0, aspect=16 / 9):
    """Observations of someone whose head is at `place(time_s)`, or who is away if that is None."""
    rng, seen = np.random.default_rng(0), []
    for number in range(round(seconds * FPS)):
        time_s, (dx, dy, ds) = number / FPS, rng.normal(0, noise, 3)
        if (at := place(time_s)) is None:
            seen.append(Observation(number, time_s, aspect, State.LOST, 1))
            continue
        tall = height * (1 + 10 * ds) / HEADS_TALL
        head = Box.around(at[0] + dx, at[1] + dy, tall / aspect, tall * HEAD_BOX)
        body = Box(head.x - head.w, head.y, 3 * head.w, height)
        seen.append(Observation(number, time_s, aspect, State.TRACKING, 1, body, 0.9, head=head))
    return seen


def watched(observations, framing):
    kept = Watched()
    for seen in observations:
        kept.times_s.append(seen.time_s)
        kept.add(seen, framing)
    return kept


class LiveShot:
    def __init__(self, framing, output=None, zones=()):
        output = output or OutputSettings()
        self.driver = DigitalDriver(PtzSettings(protocol="digital"), output, Course())
        self.mapping = CropMapping(self.driver)
        self.controller = Controller(framing, self.driver.model)
        self.controller.configure(framing, zones)
        self.problems = set()
        self._now_s = None

    def run(self, observations):
        """The crop that is shown of each frame, in fractions."""
        driver, controller, crops = self.driver, self.controller, []
        for seen in observations:
            self._now_s = seen.time_s if self._now_s is None else self._now_s
            while self._now_s < seen.time_s + TICK_S:
                self._now_s += TICK_S
                for action in controller.step(self._now_s, driver.status.abilities):
                    driver.submit(action, self._now_s)
                for news in driver.poll(self._now_s):
                    controller.feed(news)
            controller.observe(self.mapping.in_crop(seen), self._now_s)
            crops.append(driver.optics.shown(driver.course.for_frame(seen.time_s)))
            self.problems |= {controller.problem} - {None}
        return np.array(crops)


def inside(heads, crops):
    """Whether each box lies wholly in its crop."""
    heads, slack = np.asarray(heads), 1e-6
    low = heads[:, :2] >= crops[:, :2] - slack
    return (low & (heads[:, :2] + heads[:, 2:] <= crops[:, :2] + crops[:, 2:] + slack)).all(axis=1)


def acceleration(crops, *, per_crop=False):
    """Root mean square, of the crop's middle, in its units or its widths a second squared."""
    change = np.diff(crops[:, :2] + crops[:, 2:] / 2, 2, axis=0) * FPS**2
    change /= crops[1:-1, 2:3] if per_crop else 1
    return float(np.sqrt((change**2).sum(axis=1).mean()))
