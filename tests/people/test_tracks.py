"""Linking and the tracks' filter, on made-up detections."""

import pytest

from edgetrack.core.geometry import Box
from edgetrack.core.scene import Shift
from edgetrack.people.association.linker import Hint, Linker
from edgetrack.people.association.track import Measurement

BOUNDS, BODY, STEP_S = Box(0, 0, 1000, 500), Box(200, 100, 70, 200), 0.2


class Room:
    def __init__(self):
        self.linker, self.time_s = Linker(), 0.0

    def see(self, *boxes, held=None, coarseness=1.0):
        self.time_s += STEP_S
        for track in self.linker.tracks:
            track.predict(Shift(), STEP_S)
        found = [Measurement(box, 1.0, False, [], coarseness=coarseness) for box in boxes]
        hint = held and Hint(held, (0.0, 0.0), unbroken=True)
        return self.linker.link(found, list(self.linker.tracks), BOUNDS, self.time_s, hint).found

    def walk(self, px_per_pass, passes=10):
        return [self.see(BODY.shifted(px_per_pass * n, 0))[0] for n in range(passes)][-1]


def test_hidden_legs_do_not_make_someone_smaller_and_going_away_does():
    hidden, leaving = Room(), Room()
    stays, goes = hidden.walk(0), leaving.walk(0)
    for number in range(1, 11):
        hidden.see(BODY._replace(h=125))
        leaving.see(BODY._replace(w=70 * 0.96**number, h=200 * 0.96**number))
    assert stays.stature > 190 and goes.stature < 150


def test_a_walker_goes_on_at_their_pace_although_the_last_sights_were_of_a_part():
    room = Room()
    track = room.walk(20)
    edge = BODY.x + 180 + BODY.w
    for left in (BODY.x + 200, BODY.x + 220):
        room.see(BODY._replace(x=left, w=edge - left))
    for _ in range(3):
        room.see()
    assert track.body.centre[0] == pytest.approx(BODY.centre[0] + 14 * 20, abs=BODY.w / 2)


def test_a_box_from_a_pass_over_the_whole_frame_moves_the_track_less():
    def moved(coarseness):
        room = Room()
        track = room.walk(0)
        room.see(BODY.shifted(25, 0), coarseness=coarseness)
        return track.body.centre[0] - BODY.centre[0], track.in_shape

    (exact, learned), (rough, also_learned) = moved(1), moved(2.5)
    assert 0 < rough < 0.6 * exact and learned and not also_learned


def test_the_head_and_shoulders_under_the_patch_go_before_a_whole_neighbour():
    room = Room()
    track = room.walk(0)
    assert room.see(BODY.shifted(-60, 0), BODY._replace(h=65), held=track)[1] is track


def test_someone_who_is_covered_is_less_likely_to_have_leapt_to_a_newcomer():
    def chance(*others):
        room = Room()
        track = room.walk(0)
        track.predict(Shift(), STEP_S)
        found = [Measurement(box, 1.0, False, []) for box in (BODY.shifted(-95, 0), *others)]
        return room.linker.link(found, [track], BOUNDS, room.time_s + STEP_S).chances[0, 0]

    assert chance(Box(60, -200, 330, 690)) < 0.5 < chance()
