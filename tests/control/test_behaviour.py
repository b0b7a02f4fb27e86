"""Who steers, and what the camera does when things go wrong."""

import math
import random
from dataclasses import replace
from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import settings as hypothesis_settings
from hypothesis import strategies as st

from edgetrack.control.controller import Controller
from edgetrack.core.geometry import Box
from edgetrack.core.ptz import Drive, Pose, Sent, Stop
from edgetrack.core.target import Mode, Observation, State
from edgetrack.core.zones import Zone
from edgetrack.settings.framing import FramingSettings
from edgetrack.sim.cameras import PtzSpec, SimPtz, true_model
from edgetrack.sim.closed_loop.rig import Rig
from tests.support.closed_loop import event_names, is_still, loop_of, span, walk
from tests.support.noisy_eye import NoisyEye

SLOW = Rig(fps=12)
LONG = walk((0, -4, 8), (8, 6, 8), (10, 6, 8))
GONE = walk((0, 2, 9), (1, 2, 9), (1, None), (30, None), zoom=0.3)
MODEL = replace(true_model("visca", SimPtz()), calibrated=False)
ABLE = frozenset(["drive", "zoom", "presets", "home", "relative"])


def commands(loop, *kinds):
    return [each for each in loop.ptz.commands if each.kind in kinds]


@pytest.mark.parametrize("protocol", ["visca", "pelco-d"])
def test_the_camera_stops_when_observations_do(protocol):
    loop = loop_of(LONG, Rig(protocol), style="locked")
    loop.run(until_s=2)
    last_s = loop.now_s
    assert loop.ptz.driven
    loop.wait(last_s + 2)
    assert not loop.ptz.driven
    assert loop.ptz.stopped_at_s - last_s < 0.42


def test_stop_is_issued_within_350_ms_and_drives_are_renewed_until_then():
    controller = Controller(FramingSettings(style="locked"), MODEL)
    controller.observe(Observation(0, 0, 16 / 9, State.TRACKING, 1, Box(0.7, 0.3, 0.1, 0.4), 1), 0)
    issued = [(n / 100, action) for n in range(100) for action in controller.step(n / 100, ABLE)]
    *drives, (stop_s, last) = issued
    assert last == Stop() and stop_s <= 0.35
    assert all(isinstance(action, Drive) for _, action in drives)
    assert stop_s - drives[-1][0] < drives[-1][1].ttl_s / 2


def test_five_frames_a_second_do_not_interrupt_the_motion():
    loop = loop_of(LONG, Rig(fps=5), style="locked")
    loop.run(until_s=7)
    assert not [
        each for each in commands(loop, "stop") if each.time_s > 2.5 and each.values[0] == 0
    ]


@pytest.mark.parametrize("replies", [True, False])
def test_when_lost_it_stops_widens_and_goes_home_once(replies):
    loop = loop_of(GONE, Rig(fps=5, replies=replies), zoom="auto")
    samples = loop.run()
    early = span(samples, 2.2, 10)
    assert len({(each.view.pan_deg, each.view.tilt_deg) for each in early}) == 1
    assert early[-1].view.hfov_deg == pytest.approx(48, abs=1)
    assert samples[-1].view.pan_deg == 0
    assert len(commands(loop, "goto", "recall")) == 1
    assert event_names(loop) == ["went_home"]
    assert is_still(span(samples, 14, 30))
    assert loop.controller.view_at(loop.now_s, 1).pan_deg == pytest.approx(0, abs=0.2)


def test_home_can_be_a_preset_or_never():
    loop = loop_of(GONE, Rig(fps=5), home_after_s=2, home_preset=3)
    loop.ptz.set_preset(3, -20, 0)
    assert loop.run(until_s=6)[-1].view.pan_deg == pytest.approx(-20)
    assert is_still(loop_of(GONE, Rig(fps=5), home_after_s=0).run())


def test_hidden_while_zooming_in_the_lens_stops_and_then_widens():
    scenario = walk((0, 0, 14), (3.5, 0, 14), (3.5, None), (7, None))
    samples = loop_of(scenario, zoom="auto").run()
    assert not is_still(span(samples, 3, 3.5))
    assert is_still(span(samples, 3.8, 4.2))
    assert samples[-1].view.hfov_deg > span(samples, 4, 5)[0].view.hfov_deg + 5


@pytest.mark.parametrize("hand", ["pause", "stop", "move"])
def test_nothing_moves_when_the_target_is_lost_while_paused_or_manual(hand):
    loop = loop_of(GONE, Rig(fps=5), zoom="auto")
    loop.run(until_s=0.7)
    if hand == "move":
        loop.controller.move(0.1, 0, 0, 0.2, loop.now_s)
    else:
        getattr(loop.controller, hand)()
    assert is_still(span(loop.run(), 1.4, 30))


def test_a_manual_move_takes_over_at_once_and_hands_back():
    loop = loop_of(LONG, SLOW, style="locked", manual_hold_s=1)
    loop.run(until_s=2)
    loop.controller.move(-0.1, 0, 0, 0.4, loop.now_s)
    loop.wait(loop.now_s + 0.08)
    assert loop.ptz.motors[0].wanted < 0
    samples = loop.run(until_s=3.3)
    assert loop.controller.mode == Mode.MANUAL
    assert is_still(span(samples, 2.8, 3.3))
    assert abs(loop.run(until_s=6)[-1].truth.centre[0] - 0.5) < 0.05
    assert loop.controller.mode == Mode.AUTO


def test_manual_mode_can_wait_for_resume_or_a_new_target():
    loop = loop_of(walk((0, 0, 8), (20, 0, 8)), Rig(fps=5), manual_hold_s=0)
    loop.run(until_s=1)
    loop.controller.home(loop.now_s)
    loop.run(until_s=12)
    assert loop.controller.mode == Mode.MANUAL
    loop.eye.target_id = 2
    loop.run(until_s=12.5)
    assert loop.controller.mode == Mode.AUTO
    loop.controller.recall(1, loop.now_s)
    loop.controller.resume()
    assert loop.controller.mode == Mode.AUTO


def test_a_manual_move_works_while_paused_and_leaves_it_paused():
    controller = Controller(FramingSettings(), MODEL, paused=True)
    controller.move(1, -0.5, 0, 0.5, 0)
    assert controller.step(0, ABLE) == [Drive(24, -10, 0)]
    assert controller.step(0.51, ABLE) == [Stop()]
    assert controller.step(60, ABLE) == []
    assert controller.mode == Mode.PAUSED


@pytest.mark.parametrize("style", ["locked", "smooth", "stepped"])
def test_travel_limits_hold_while_following(style):
    samples = loop_of(LONG, SLOW, style=style, pan_limits_deg=(-40, 5)).run()
    assert 3.5 < max(each.view.pan_deg for each in samples) < 5.5


def test_travel_limits_hold_against_a_manual_move():
    loop = loop_of(LONG, SLOW, tilt_limits_deg=(-20, 10))
    loop.run(until_s=0.5)
    loop.controller.move(0, 1, 0, 5, loop.now_s)
    assert 9 < max(each.view.tilt_deg for each in loop.run(until_s=5)) < 10.5


def test_it_does_not_follow_into_an_ignored_zone():
    zone = Zone(name="audience", kind="ignore", pan_deg=(0, 90))
    samples = loop_of(LONG, SLOW, style="locked", zones=[zone]).run(until_s=6)
    assert -3 < samples[-1].view.pan_deg < 3


def test_a_preset_zone_holds_its_shot_until_the_person_leaves():
    scenario = walk((0, -2, 8), (2, 0.3, 8), (7, -0.3, 8), (10, 4, 8), (12, 4, 8))
    zone = Zone(name="lectern", kind="preset", pan_deg=(-5, 5), preset=2)
    loop = loop_of(scenario, SLOW, style="locked", zones=[zone])
    loop.ptz.set_preset(2, 3, -7, 0.1)
    samples = loop.run()
    held = span(samples, 4, 7.5)
    assert is_still(held) and held[0].view.pan_deg == pytest.approx(3)
    assert len(commands(loop, "recall")) == 1
    assert abs(samples[-1].truth.centre[0] - 0.5) < 0.04
    assert event_names(loop) == ["zone_entered", "zone_left"]


class Stuck(NoisyEye):
    """The tracker has taken to a mark on the lens."""

    def __init__(self, x, jitter, **options):
        super().__init__(**options)
        self.x, self.jitter = x, jitter

    def observe(self, scene, exposure):
        seen, _ = super().observe(scene, exposure)
        box = Box.around(self.x + self.random.gauss(0, self.jitter), 0.5, 0.1, 0.6)
        return replace(seen, state=State.TRACKING, box=box, confidence=0.9), 0.0


@pytest.mark.parametrize("style", ["locked", "smooth", "stepped"])
@pytest.mark.parametrize(
    "eye", [(0.8, 0, 1), (0.75, 0.004, 1), (0.7, 0.001, 0)], ids=["exact", "jittery", "bare"]
)
def test_a_stuck_box_does_not_spin_the_camera(style, eye):
    endless = Rig(spec=PtzSpec(pan_range_deg=(-1e5, 1e5)), fps=12)
    loop = loop_of(
        walk((0, 0, 8), (14, 0, 8)), endless, eye=Stuck(*eye[:2], shifts=eye[2]), style=style
    )
    samples = loop.run()
    assert abs(samples[-1].view.pan_deg) < 90
    assert is_still(span(samples, 11, 14))
    assert "same place" in loop.controller.problem


def test_a_wandering_false_box_is_given_up_after_a_full_circle():
    endless = Rig(spec=PtzSpec(pan_range_deg=(-1e5, 1e5)), fps=12)
    loop = loop_of(walk((0, 0, 8), (14, 0, 8)), endless, eye=Stuck(0.75, 0.05), style="locked")
    samples = loop.run()
    assert samples[-1].view.pan_deg < 480
    assert is_still(span(samples, 11, 14))
    assert "ptz_problem" in event_names(loop)


def test_a_camera_that_does_not_move_is_reported_with_likely_causes():
    jammed = Rig(spec=PtzSpec(pan_range_deg=(-0.001, 0.001)))
    loop = loop_of(walk((0, 2, 8), (5, 2, 8), aim_deg=(0, -8)), jammed, style="locked")
    loop.run()
    assert "told to pan and the picture does not move" in loop.controller.problem
    assert "ptz.address" in loop.controller.problem


def test_it_comes_away_from_an_end_stop_with_the_person():
    scenario = walk((0, 0, 8), (3, 4, 8), (8, 4, 8), (12, -1, 8), (14, -1, 8))
    loop = loop_of(scenario, Rig(spec=PtzSpec(pan_range_deg=(-90, 15))), style="locked")
    samples = loop.run()
    assert max(abs(each.truth.centre[0] - 0.5) for each in span(samples, 10, 14)) < 0.2
    assert loop.controller.problem is None


def test_a_recording_that_pans_by_itself_does_not_pass_for_reversed_axes():
    controller, chance = Controller(FramingSettings(style="locked"), MODEL), random.Random(0)
    for number in range(500):
        now_s = number / 25
        box = Box.around(0.7 + 0.05 * math.sin(2 * now_s), 0.5, 0.1, 0.5)
        shift = (0.004 + 0.003 * math.sin(now_s) + chance.gauss(0, 0.001), 0.0)
        controller.observe(
            Observation(number, now_s, 16 / 9, State.TRACKING, 1, box, 1, shift), now_s
        )
        for action in controller.step(now_s, ABLE):
            controller.feed(Sent(now_s, action))
        assert "backwards" not in (controller.problem or "")


def test_the_view_is_continuous_and_late_like_the_video():
    loop = loop_of(LONG, Rig("pelco-d", delay_s=0.3), style="locked")
    views = []
    samples = loop.run(
        lambda each: views.append(loop.controller.view_at(each.observation.time_s, 16 / 9))
    )
    gaps = [view.pan_deg - each.view.pan_deg for view, each in zip(views, samples, strict=True)]
    assert max(map(abs, gaps[60:])) < 0.8
    assert max(abs(b - a) for a, b in pairwise(gaps[60:])) < 0.4
    assert views[-1].hfov_deg == pytest.approx(48, rel=0.1)


@pytest.mark.parametrize("replies", [True, False])
def test_what_is_learned_zoomed_in_does_not_spoil_the_wide_view(replies):
    points = (0, 0, 14), (2, 1, 14), (10, 1, 14), (13, 3, 14), (15, 3, 14), (15, None), (24, None)
    loop = loop_of(walk(*points), Rig(fps=8, replies=replies), zoom="auto", style="locked")
    samples = loop.run()
    assert min(each.view.hfov_deg for each in samples) < 25
    assert loop.controller.view_at(loop.now_s, 1).hfov_deg == pytest.approx(48, rel=0.25)


_NUMBER = st.floats(-2, 2) | st.sampled_from([0.0, math.nan, math.inf, 1e9])
_EVENT = st.tuples(
    st.sampled_from([0.0, 0.001, 0.04, 0.04, 0.2, 3.0]),
    st.sampled_from([*State, State.TRACKING, State.TRACKING]),
    st.tuples(_NUMBER, _NUMBER, _NUMBER, _NUMBER) | st.tuples(*[st.floats(0.01, 0.9)] * 4),
    st.none() | st.tuples(_NUMBER, _NUMBER),
    _NUMBER,
)


@hypothesis_settings(max_examples=60)
@given(st.sampled_from(["smooth", "locked", "stepped"]), st.lists(_EVENT, min_size=8, max_size=30))
def test_nonsense_never_gives_an_impossible_command(style, events):
    controller, now_s = Controller(FramingSettings(style=style), MODEL), 0.0
    for number, (elapsed_s, state, box, shift, angle) in enumerate(events):
        now_s += elapsed_s
        controller.observe(
            Observation(number, now_s, 16 / 9, state, 1, Box(*box), 0.9, shift), now_s
        )
        controller.feed(Pose(now_s, angle * 50, angle, angle))
        for action in controller.step(now_s, ABLE):
            controller.feed(Sent(now_s, action))
            if isinstance(action, Drive):
                assert abs(action.pan) <= 24 and abs(action.tilt) <= 20 and abs(action.zoom) <= 8
        view = controller.view_at(now_s, 16 / 9)
        assert math.isfinite(view.pan_deg + view.tilt_deg) and 0 < view.hfov_deg < 180
