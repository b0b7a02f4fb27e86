"""Shots of a person and of a group, and keeping someone who is hidden."""

import math
from dataclasses import replace
from itertools import groupby

import numpy as np
import pytest

from edgetrack.core.geometry import WHOLE_FRAME, Box
from edgetrack.core.target import HEAD_BOX, HEADS_TALL
from edgetrack.core.zones import Zone
from edgetrack.settings.framing import FramingSettings
from edgetrack.sim.closed_loop.measures import measure, turns
from edgetrack.sim.closed_loop.rig import Rig
from edgetrack.sim.closed_loop.scenarios import Scenario
from edgetrack.sim.scenes import Actor, RoomScene, standing
from tests.support.closed_loop import apart_and_together, is_still, loop_of, span, walk
from tests.support.noisy_eye import NoisyEye
from tests.support.virtual_camera import FPS, LiveShot
from tests.support.virtual_camera import person as standing_at

RIG = Rig(fps=15)


def head_of(person):
    return person.head._replace(y=person.body.y, h=person.body.h * HEAD_BOX / HEADS_TALL)


class PersonEye(NoisyEye):
    """Knows the head too, whatever part was selected; and is blind within `hidden_s`."""

    def __init__(self, part="head", hidden_s=(0, 0), facing=0.0):
        super().__init__(part)
        self.hidden_s, self.facing = hidden_s, facing

    def observe(self, scene, exposure):
        person = scene.truth(exposure.scene_s, exposure.view).get(0)
        if self.hidden_s[0] < exposure.scene_s < self.hidden_s[1] or not person:
            return super().observe(RoomScene(), exposure)
        seen, _ = super().observe(scene, exposure)
        return replace(seen, head=head_of(person), facing=self.facing), 0.0


@pytest.mark.parametrize(("shot", "height"), [("close", 2.85), ("medium", 1.62)])
def test_a_tight_shot_settles_in_four_seconds_with_the_eyes_near_the_upper_third(shot, height):
    loop = loop_of(walk((0, 0, 8), (8, 0, 8)), RIG, eye=PersonEye(), zoom="auto", shot=shot)
    samples = loop.run()
    assert measure(samples).head_in_view == 1
    assert all(s.person.body.h == pytest.approx(height, rel=0.15) for s in span(samples, 4, 8))
    assert 0.22 < measure(span(samples, 5, 8)).eye_line < 0.42
    assert is_still(span(samples, 6, 8))


def test_a_tap_on_someone_who_fills_the_picture_leads_straight_to_their_close_shot():
    class LateHead(PersonEye):
        def observe(self, scene, exposure):
            seen, _ = super().observe(scene, exposure)
            body = scene.truth(exposure.scene_s, exposure.view)[0].body
            return (seen if exposure.scene_s > 0.3 else replace(seen, box=body, head=None)), 0.0

    scenario = walk((0, 0, 8), (3, 0, 8), zoom=0.3)
    samples = loop_of(scenario, RIG, eye=LateHead(), zoom="auto", shot="close").run()
    assert samples[0].person.body.h > 1
    assert max(each.view.hfov_deg for each in samples) == samples[0].view.hfov_deg
    assert samples[-1].person.body.h == pytest.approx(2.85, rel=0.2)


@pytest.mark.parametrize("way", ["away", "nearer", "across"])
def test_a_walker_is_brought_to_a_medium_shot_and_kept_in_it(way):
    start, end = {"away": ((0, 3), (1, 12)), "nearer": ((1, 13), (0, 4))}.get(
        way, ((-5, 9), (4, 9))
    )
    scenario = walk((0, *start), (0.5, *start), (8, *end))
    samples = loop_of(scenario, RIG, eye=PersonEye(), zoom="auto", shot="medium").run()
    assert measure(samples).head_in_view == 1
    for each in span(samples, 4, 8):
        assert 1.1 < each.person.body.h < 2.3 and each.person.body.y < 0.3, each.time_s


def test_what_is_learned_of_the_view_is_not_passed_to_the_tracker_as_a_zoom():
    loop, views = loop_of(walk((0, -3, 8), (6, 3, 8)), RIG), []
    loop.run(lambda each: views.append(loop.controller.view_at(each.observation.time_s, 16 / 9)))
    assert views[-1].hfov_deg < 0.9 * views[0].hfov_deg
    assert views[-1].zoom_since(views[0]) == pytest.approx(1)


def test_the_camera_keeps_to_the_course_of_a_walker_who_is_hidden_and_then_stops():
    scenario = walk((0, -5, 8), (10, 7, 8))
    samples = loop_of(scenario, RIG, eye=PersonEye("body", (3, 5))).run(until_s=7)
    assert max(abs(each.person.body.centre[0] - 0.5) for each in span(samples, 3, 7)) < 0.3
    samples = loop_of(scenario, RIG, eye=PersonEye("body", (3, 99))).run()
    assert not is_still(span(samples, 4.5, 5)) and is_still(span(samples, 6.5, 10))


def test_after_a_stall_in_the_video_it_sets_off_gently():
    loop = loop_of(walk((0, -5, 8), (10, 7, 8)), Rig(), eye=PersonEye("body"))
    loop.run(until_s=4)
    cruising_dps = loop.ptz.motors[0].wanted
    loop.wait(loop.now_s + 0.5)
    assert loop.ptz.motors[0].wanted == 0
    loop.samples += loop.samples[-1:] * 12
    speeds = []
    loop.run(lambda _: speeds.append(loop.ptz.motors[0].wanted), until_s=6)
    assert 0 < next(each for each in speeds if each) < 0.5 * cruising_dps < speeds[-1]


class GroupEye(NoisyEye):
    def observe(self, scene, exposure):
        seen, _ = super().observe(scene, exposure)
        people = scene.truth(exposure.scene_s, exposure.view).values()
        shown = [each for each in people if each.body.overlap(WHOLE_FRAME)]
        heads = tuple(head_of(each) for each in shown)
        bodies = Box.enclosing([each.body for each in shown]) if shown else None
        return replace(seen, group=bodies, group_heads=heads), 0.0


def test_a_group_is_widened_on_at_once_and_tightened_on_after_a_wait():
    scenario = Scenario("pair", "", 30, apart_and_together, aim_deg=(0, -5))
    loop = loop_of(scenario, Rig(fps=8), eye=GroupEye(), zoom="auto", subjects="group")
    samples = loop.run()
    for sample in samples:
        for person in loop.scene.truth(sample.time_s, sample.view).values():
            assert person.head.share_inside(WHOLE_FRAME) > 0.95, sample.time_s
    widths = [each.view.hfov_deg for each in samples]
    assert turns(widths, 0.3) == 2 and widths[-1] < 0.8 * widths[16 * 8]
    assert len(set(widths[16 * 8 : 20 * 8])) == 1


def test_two_who_stand_together_are_held_in_one_steady_medium_shot():
    pair = RoomScene([Actor(standing(-0.4, 9)), Actor(standing(0.4, 9))])
    scenario = Scenario("pair", "", 30, lambda _: pair, aim_deg=(0, -5))
    loop = loop_of(
        scenario, Rig(fps=8), eye=GroupEye(), zoom="auto", subjects="group", shot="medium"
    )
    samples = loop.run()
    for person in pair.truth(30, samples[-1].view).values():
        assert person.body.h > 1.1 and person.head.share_inside(WHOLE_FRAME) == pytest.approx(1)
    assert is_still(span(samples, 22, 30))


@pytest.mark.parametrize(("shot", "height"), [("close", 2.85), ("medium", 1.62)])
def test_a_tight_shot_is_regained_after_every_widening(shot, height):
    eye = PersonEye()
    loop = loop_of(walk((0, 0, 8), (80, 0, 8)), Rig(fps=10), eye=eye, zoom="auto", shot=shot)
    for start_s in range(8, 70, 12):
        eye.hidden_s = (start_s, start_s + 4)
        samples = loop.run(until_s=start_s + 10)
        assert min(each.person.body.h for each in span(samples, start_s, start_s + 10)) < height / 2
        assert samples[-1].person.body.h == pytest.approx(height, rel=0.2), start_s


@pytest.mark.parametrize("facing", [-1, 1])
def test_a_move_ends_with_room_on_the_side_that_they_face(facing):
    scenario = walk((0, 0, 8), (1, 0, 8), (4, 2.5, 8), (12, 2.5, 8))
    places = [
        loop_of(scenario, RIG, eye=PersonEye(facing=each)).run()[-1].person.head.centre[0]
        for each in (0, facing)
    ]
    assert 0.04 < (places[0] - places[1]) * facing < 0.13


def test_nods_do_not_bob_a_close_shot():
    def nodding(time_s):
        return 0.5, 0.4 + 0.014 * math.sin(4 * time_s) * (time_s > 6)

    crops = LiveShot(FramingSettings(shot="close")).run(standing_at(nodding, 12, height=0.6))
    assert np.ptp(crops[6 * FPS :], axis=0).max() < 1e-4


def test_look_room_starts_no_move():
    eye = PersonEye()
    loop = loop_of(walk((0, 0, 8), (20, 0, 8)), RIG, eye=eye, zoom="auto", shot="medium")
    loop.run(until_s=8)
    eye.facing = 1.0
    assert is_still(span(loop.run(), 8, 20))


@pytest.mark.parametrize("on_air", [False, True])
def test_a_board_and_its_speaker_are_held_while_they_work_at_it(on_air):
    board = Zone(name="Whiteboard", kind="board", pan_deg=(8, 26), tilt_deg=(-8, 1))
    along = (12, 2, 9), (18, 2, 9), (22, 3.8, 9), (26, 1.8, 9), (30, 1.8, 9)
    scenario = walk((0, -1, 9), (8, -1, 9), *along, (35, -2, 9), (50, -2, 9))
    loop = loop_of(scenario, RIG, eye=PersonEye(), zones=[board], zoom="auto", shot="medium")
    loop.run(until_s=8)
    loop.controller.set_on_air(on_air, loop.now_s)
    samples = loop.run(until_s=29)
    assert "Whiteboard" in loop.controller.reason and is_still(span(samples, 20, 29))
    shown = board.extent_in(samples[-1].view)
    assert shown.share_inside(WHOLE_FRAME) == pytest.approx(1) and shown.w > 0.5
    samples = loop.run()
    assert measure(samples).head_in_view == 1
    assert samples[-1].person.body.h == pytest.approx(1.62, rel=0.2)


def test_someone_who_is_selected_at_a_board_gets_its_shot_in_one_move():
    board = Zone(name="Whiteboard", kind="board", pan_deg=(2, 12), tilt_deg=(-2, 4))
    shot = LiveShot(FramingSettings(shot="medium"), zones=[board])
    crops = shot.run(standing_at(lambda t: (0.62 + 0.05 * math.sin(t), 0.4), 12, height=0.4))
    moving = abs(np.diff(crops, axis=0)).max(axis=1) > 1e-4
    assert [key for key, _ in groupby(moving)] == [False, True, False]
    assert (np.diff(crops[:, 2]) <= 0).all() and "Whiteboard" in shot.controller.reason


def test_someone_who_walks_past_a_board_is_followed_as_usual():
    board = Zone(name="Whiteboard", kind="board", pan_deg=(-3, 3), tilt_deg=(-8, 1))
    loop, reasons = loop_of(walk((0, -5, 9), (7, 5, 9)), RIG, eye=PersonEye(), zones=[board]), set()
    loop.run(lambda _: reasons.add(loop.controller.reason))
    assert not any("Whiteboard" in each for each in reasons)
