"""Who is taken for the presenter, among made-up tracks."""

import numpy as np
import pytest

from edgetrack.core.geometry import Box
from edgetrack.core.target import Observation, State
from edgetrack.core.view import View
from edgetrack.people.picture import Picture
from edgetrack.people.selection.automatic import AutoStart
from edgetrack.people.tracks.track import Track
from edgetrack.settings.people import PeopleSettings
from tests.people.test_head import FRAME, sighting

STEP_S = 0.25
PICTURE = Picture(np.zeros((720, 1280, 3), np.uint8))


def person(x, *, seated=False, faces=True, tall=50, speed=0.0):
    """`speed` is in pixels a second."""
    shape = {"heads": 3, "top": 400} if seated else {}
    track = Track(sighting(tall, face=tall if faces else None, **shape), 0.0)
    track.body, track.velocity = track.body.shifted(x - 640, 0), (speed, 0.0)
    track.id = track.hits = 3
    return track


class Room:
    def __init__(self, **people):
        self.people, self.chosen = people, None
        self._auto = AutoStart(PeopleSettings(auto_start="presenter"))
        self._time_s, self._target_id = 0.0, None

    def select(self, name):
        self.chosen, self._target_id = name, (self._target_id or 0) + 1

    def play(self, duration_s):
        """Who is followed after this time."""
        for _ in range(round(duration_s / STEP_S)):
            self._time_s += STEP_S
            own = self.people.get(self.chosen)
            state = State.TRACKING if own else State.LOST if self.chosen else State.IDLE
            observation = Observation(0, self._time_s, 16 / 9, state, self._target_id)
            self._auto.watch(PICTURE, list(self.people.values()), observation, own, (), View())
            if pick := self._auto.choose(self._time_s):
                self.select(next(name for name, each in self.people.items() if each is pick))
        return self.chosen

    def change(self, name, now):
        for field in ("body", "sighting"):
            setattr(self.people[name], field, getattr(now, field))


def test_a_speaker_is_taken_before_larger_listeners_and_kept_with_their_back_turned():
    room = Room(listener=person(300, seated=True, faces=False, tall=100), speaker=person(700))
    assert room.play(2) == "speaker"
    room.people["other"] = person(1000)
    room.change("speaker", person(700, faces=False))
    assert room.play(20) == "speaker"


def test_someone_who_only_crosses_is_passed_over():
    assert Room(latecomer=person(500, speed=200)).play(6) is None


@pytest.mark.parametrize(("by_operator", "followed"), [(False, "second"), (True, "first")])
def test_a_speaker_who_sits_down_gives_way_unless_an_operator_chose_them(by_operator, followed):
    room = Room(first=person(500))
    if by_operator:
        room.select("first")
    room.play(5)
    room.people["second"] = person(900)
    room.change("first", person(500, seated=True))
    assert room.play(6) == followed


@pytest.mark.parametrize(
    ("last_x", "seated", "followed"),
    [(40, False, "second"), (40, True, "first"), (500, False, "first")],
)
def test_only_a_speaker_who_walks_out_is_replaced_at_once_and_only_by_a_speaker(
    last_x, seated, followed
):
    room = Room(first=person(500))
    room.play(5)
    room.people["second"] = person(900, seated=seated)
    room.change("first", person(last_x))
    assert room.play(3) == "first"
    del room.people["first"]
    assert room.play(2) == followed


def test_a_track_that_has_drifted_out_of_the_picture_is_never_picked():
    ghost = person(500)
    ghost.body = Box(*ghost.body).shifted(0, -FRAME.h)
    assert Room(ghost=ghost).play(6) is None
