"""Another controller moves the camera, in closed loop."""

import pytest

from edgetrack.core.target import Mode
from edgetrack.evaluation.trackers import tracker_factory
from edgetrack.sim.closed_loop.loop import TrackerEye
from edgetrack.sim.closed_loop.rig import Rig
from tests.support.closed_loop import is_still, loop_of, span, walk
from tests.support.desk import restarted

STANDS = walk((0, 0, 8), (12, 0, 8))
WALKS = walk((0, -3, 9), (12, 5, 9))


def interfere(loop, how):
    ptz = loop.ptz
    ptz.advance(loop.now_s)
    if how == "preset":
        ptz.set_preset(5, ptz.position[0] - 35, 0)
        ptz.preset("recall", 5, (80, 60, 0.5))
    else:
        ptz.drive(*{"left": (-25, 0), "right": (45, 0), "up": (0, 15)}[how], None)
        ptz.at(loop.now_s + 0.5, lambda: ptz.drive(0, 0, None))


@pytest.mark.parametrize("how", ["left", "right", "up", "preset"])
@pytest.mark.parametrize("replies", [True, False], ids=["replies", "mute"])
@pytest.mark.parametrize("scenario", [STANDS, WALKS], ids=["resting", "following"])
def test_a_push_or_a_preset_is_manual_control(scenario, replies, how):
    loop = loop_of(scenario, Rig(replies=replies))
    loop.run(until_s=4.6)
    while scenario is WALKS and not 0 < loop.now_s - loop.ptz.commands[-1].time_s < 0.05:
        loop.run(until_s=loop.samples[-1].time_s + 0.05)  # or the next command may end the push
    assert loop.ptz.driven == (scenario is WALKS)
    interfere(loop, how)
    loop.run(until_s=loop.samples[-1].time_s + 0.8)
    assert loop.controller.reason == "another controller moved the camera"
    assert is_still(span(loop.run(until_s=8), 7, 8))
    assert loop.controller.mode is Mode.MANUAL and not loop.controller.displaced
    assert loop.controller.problem is None
    if scenario is STANDS and how == "preset":
        assert loop.ptz.position[0] == pytest.approx(loop.ptz.presets[5][0])


@pytest.mark.parametrize("how", ["left", "up"])
def test_a_push_on_a_mute_camera_is_noticed_unless_the_next_command_ends_it_at_once(how):
    noticed = 0
    for moment in range(6):
        loop = loop_of(WALKS, Rig(replies=False))
        start_s = 4 + 0.07 * moment  # spread over the time in which a speed is said again
        loop.run(until_s=start_s)
        pushed_s = loop.now_s
        interfere(loop, how)
        last = loop.run(until_s=start_s + 1)[-1]
        lasted_s = min(c.time_s for c in loop.ptz.commands if c.time_s > pushed_s) - pushed_s
        if loop.controller.mode is Mode.MANUAL:
            noticed += 1
        else:
            assert lasted_s < 0.2 and abs(last.truth.centre[0] - 0.5) < 0.3
    assert noticed >= 3


def test_following_goes_on_after_the_hold():
    loop = loop_of(STANDS, Rig(fps=12), style="locked", manual_hold_s=1)
    loop.run(until_s=3)
    interfere(loop, "left")
    assert abs(loop.run(until_s=4)[-1].truth.centre[0] - 0.5) > 0.15
    assert abs(loop.run(until_s=8)[-1].truth.centre[0] - 0.5) < 0.05


@pytest.mark.parametrize(
    ("style", "rig"),
    [
        ("smooth", Rig(replies=False)),
        ("smooth", Rig("pelco-d", fps=12, delay_s=0.5)),
        ("locked", Rig(replies=False, fps=12, stutter_s=0.25)),
        ("locked", Rig("pelco-d", replies=False, fps=12, delay_s=0.4)),
        ("stepped", Rig("onvif", fps=12)),
    ],
)
def test_ordinary_following_raises_no_alarm(style, rig):
    path = (0, 0, 12), (4, 0, 12), (7, 4, 12), (9, 0, 10), (11, 0, 10), (11, None), (19, None)
    loop = loop_of(walk(*path), rig, style=style, zoom="auto", home_after_s=3)
    modes = set()
    loop.run(lambda _: modes.add(loop.controller.mode))
    assert modes == {Mode.AUTO}


def test_a_walker_who_fills_a_tight_shot_is_no_push():
    rig, modes = Rig(width=320), set()
    eye = TrackerEye(tracker_factory("fusion")(0), rig)
    loop = loop_of("telephoto", rig, eye=eye, style="locked")
    samples = loop.run(lambda _: modes.add(loop.controller.mode))
    assert modes == {Mode.AUTO}
    assert abs(samples[-1].truth.centre[0] - 0.5) < 0.15


def test_a_camera_that_brakes_after_a_restart_is_not_being_pushed():
    loop = loop_of(STANDS, Rig(fps=12))
    loop.run(until_s=2)
    loop.ptz.drive(15, 0, None)
    loop.ptz.at(loop.now_s + 0.5, lambda: loop.ptz.drive(0, 0, None))
    loop.controller = restarted(loop.controller, loop.controller._framing, loop.driver.model, 1)
    loop.run(until_s=4)
    assert loop.controller.mode is Mode.AUTO
