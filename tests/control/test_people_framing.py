"""Shots of a person and of a group, and keeping someone who is hidden."""

from dataclasses import replace

import pytest

from edgetrack.core.geometry import WHOLE_FRAME
from edgetrack.core.scene import SceneState
from edgetrack.core.target import HEAD_BOX, HEADS_TALL, Group, Member
from edgetrack.sim.closed_loop.measures import measure, turns
from edgetrack.sim.closed_loop.rig import Rig
from edgetrack.sim.closed_loop.scenarios import Scenario
from edgetrack.sim.scenes import RoomScene
from tests.support.closed_loop import apart_and_together, is_still, loop_of, span, walk
from tests.support.noisy_eye import NoisyEye

RIG = Rig(fps=15)


class PersonEye(NoisyEye):
    """Knows the head too, whatever part was selected; and is blind within `hidden_s`."""

    def __init__(self, part="head", hidden_s=(0, 0)):
        super().__init__(part)
        self.hidden_s = hidden_s

    def look(self, scene, exposure):
        person = scene.truth(exposure.scene_s, exposure.view).get(0)
        if self.hidden_s[0] < exposure.scene_s < self.hidden_s[1] or not person:
            return super().look(RoomScene(), exposure)
        seen, _ = super().look(scene, exposure)
        head = person.head._replace(y=person.body.y, h=person.body.h * HEAD_BOX / HEADS_TALL)
        return replace(seen, head=head), 0.0


@pytest.mark.parametrize(("shot", "height"), [("close", 2.72), ("medium", 1.62)])
def test_a_tight_shot_settles_in_four_seconds_with_the_eyes_near_the_upper_third(shot, height):
    loop = loop_of(walk((0, 0, 8), (8, 0, 8)), RIG, eye=PersonEye(), zoom="auto", shot=shot)
    samples = loop.run()
    assert measure(samples).head_in_view == 1
    assert all(s.person.body.h == pytest.approx(height, rel=0.15) for s in span(samples, 4, 8))
    assert 0.22 < measure(span(samples, 5, 8)).eye_line < 0.42
    assert is_still(span(samples, 6, 8))


def test_the_camera_keeps_to_the_course_of_a_walker_who_is_hidden_and_then_stops():
    scenario = walk((0, -5, 8), (10, 7, 8))
    samples = loop_of(scenario, RIG, eye=PersonEye("body", (3, 5))).run(until_s=7)
    assert max(abs(each.person.body.centre[0] - 0.5) for each in span(samples, 3, 7)) < 0.3
    samples = loop_of(scenario, RIG, eye=PersonEye("body", (3, 99))).run()
    assert not is_still(span(samples, 4.5, 5)) and is_still(span(samples, 6.5, 10))


def test_after_a_stall_in_the_video_it_sets_off_gently():
    loop = loop_of(walk((0, -5, 8), (10, 7, 8)), Rig(), eye=PersonEye("body"))
    loop.run(until_s=4)
    cruising_dps = loop.head.motors[0].wanted
    loop.wait(loop.now_s + 0.5)
    assert loop.head.motors[0].wanted == 0
    loop.samples += loop.samples[-1:] * 12
    speeds = []
    loop.run(lambda _: speeds.append(loop.head.motors[0].wanted), until_s=6)
    assert 0 < next(each for each in speeds if each) < 0.5 * cruising_dps < speeds[-1]


class GroupEye(NoisyEye):
    def look(self, scene, exposure):
        seen, _ = super().look(scene, exposure)
        bodies = [each.body for each in scene.truth(exposure.scene_s, exposure.view).values()]
        members = tuple(Member(body, (0, 0)) for body in bodies if body.overlap(WHOLE_FRAME))
        return replace(seen, group=Group(0, SceneState(), members).box_at(0, SceneState())), 0.0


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
