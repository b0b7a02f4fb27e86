"""Short closed-loop runs with the real controller, codecs and camera, and a stand-in tracker."""

from edgetrack.settings.framing import FramingSettings
from edgetrack.sim.closed_loop.loop import Loop
from edgetrack.sim.closed_loop.rig import Rig
from edgetrack.sim.closed_loop.scenarios import SCENARIOS, Scenario
from edgetrack.sim.scenes import Actor, RoomScene, waypoints
from tests.support.noisy_eye import NoisyEye


def walk(*points, props=(), **options):
    """A scenario of one person, from (time, x, z) points."""
    actor = Actor(waypoints(*points))
    return Scenario("walk", "", points[-1][0], lambda _: RoomScene([actor], props=props), **options)


def apart_and_together(seed=0):
    def path(side):
        near, far = (side * 0.5, 12), (side * 3.2, 12)
        return waypoints(
            (0, *near), (9, *near), (12.5, *far), (15, *far), (18.5, *near), (30, *near)
        )

    return RoomScene([Actor(path(-1)), Actor(path(1))], seed)


def loop_of(scenario, rig=None, *, eye=None, zones=(), calibration=None, **framing):
    scenario = SCENARIOS[scenario] if isinstance(scenario, str) else scenario
    settings = FramingSettings(**{"zoom": "off", **framing})
    eye = eye or NoisyEye(scenario.part)
    return Loop(scenario, rig or Rig(), eye, settings, zones=zones, calibration=calibration)


def span(samples, start_s, end_s):
    return [each for each in samples if start_s <= each.time_s <= end_s]


def is_still(samples):
    assert len(samples) > 1
    return len({each.view for each in samples}) == 1


def event_names(loop):
    return [name for name, _ in loop.controller.events()]
