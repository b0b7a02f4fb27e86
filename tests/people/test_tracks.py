"""Linking and the tracks' filter, on made-up sightings."""

import pytest

from edgetrack.core.frame import Frame
from edgetrack.core.geometry import Box
from edgetrack.core.scene import SceneState
from edgetrack.people.sighting import Sighting
from edgetrack.people.tracks.linker import Linker, Prediction
from tests.support.made_up import IMAGE, MadeUpRoom, look

BOUNDS, BODY, STEP_S = Box(0, 0, 1280, 720), Box(200, 100, 70, 200), 0.2


class Room:
    def __init__(self):
        self.linker, self.time_s = Linker(MadeUpRoom()), 0.0

    def see(self, *boxes, score=1.0, looks=(), scene=None, prediction=None):
        """The track that each box went to."""
        self.time_s += STEP_S
        self.linker.advance(Frame(IMAGE, self.time_s), scene or SceneState())
        found = [Sighting(box, score, BOUNDS) for box in boxes]
        for sighting, axis in zip(found, looks, strict=False):
            sighting.vectors[MadeUpRoom.name] = look(axis)
        self.linker.link(found, [BOUNDS], prediction)
        tracks = {each.sighting: each for each in self.linker.tracks}
        return [tracks.get(each) for each in found]

    def walk(self, px_per_pass, passes=10):
        return [self.see(BODY.shifted(px_per_pass * n, 0))[0] for n in range(passes)][-1]


def test_a_weak_box_continues_a_track_and_starts_none():
    room = Room()
    assert room.see(BODY, score=0.3) == [None]
    track = room.walk(0)
    assert room.see(BODY, score=0.3) == [track]


def test_a_walker_who_is_unseen_goes_on_and_is_linked_again():
    room = Room()
    track = room.walk(20)
    for _ in range(5):
        room.see()
    assert track.body.x == pytest.approx(BODY.x + 14 * 20, abs=BODY.w / 2)
    assert room.see(BODY.shifted(15 * 20, 0), looks=[0])[0].body.x == pytest.approx(500, abs=5)


def test_someone_hidden_stays_behind_whoever_hid_them():
    room, front = Room(), Box(400, 80, 110, 260)
    track = [room.see(BODY.shifted(20 * n, 0), front, looks=[0, 1])[0] for n in range(8)][-1]
    for _ in range(15):
        room.see(front, looks=[1])
    assert front.contains(*track.body.centre)


def test_the_look_parts_two_who_turn_back_as_they_meet():
    room, right = Room(), BODY.shifted(300, 0)
    for n in (0, 1, 2, 3, 4, 5):
        first, second = room.see(BODY.shifted(25 * n, 0), right.shifted(-25 * n, 0), looks=[0, 1])
    room.time_s += STEP_S
    turned = room.see(BODY.shifted(115, 0), right.shifted(-115, 0), looks=[0, 1])
    assert turned == [first, second]


def test_tracks_keep_their_place_in_the_room_when_the_camera_turns_and_zooms():
    room = Room()
    track, scene = room.walk(0), SceneState(0.3, -0.05, 1.5)
    moved = scene.since(SceneState(), 1280, 720).moved(BODY)
    assert room.see(moved, scene=scene) == [track] and track.successors[track] > 0.5


def test_the_patch_carries_a_track_through_a_jolt_that_was_not_measured():
    room, jolted = Room(), BODY.shifted(250, 60)
    track = room.walk(0)
    assert room.see(jolted, prediction=Prediction(track, jolted, unbroken=True)) == [track]
    assert track.successors[track] > 0.9


def test_someone_who_leaves_by_the_side_keeps_their_width():
    room = Room()
    for n in range(13):
        (track,) = room.see(BODY.shifted(-20 * n, 0).intersection(BOUNDS))
    assert track.id == 1 and track.body.w == pytest.approx(70) and track.body.x < -25
