import itertools
from functools import cache

import numpy as np
import pytest

from edgetrack.core.frame import Frame
from edgetrack.core.view import View
from edgetrack.evaluation.data.labels import LabelledBox
from edgetrack.evaluation.scores.crowds import find_crowds, score_clip
from edgetrack.models.store import ModelStore
from edgetrack.people.methods import load_sight
from edgetrack.people.recording import RecordingLister, find_people
from edgetrack.settings.people import PeopleSettings
from edgetrack.sim.scenes import Actor, Outfit, RoomScene, standing, waypoints
from edgetrack.sim.scenes.outfit import SKINS

STILL = View(0, -6, 50)
pytestmark = pytest.mark.usefixtures("models")


@cache
def sight():
    return load_sight(PeopleSettings(), ModelStore())


def new_finder():
    return RecordingLister(sight())


def watch(scene, times, view_at=lambda _: STILL, size_at=lambda _: (640, 360)):
    """The ids that each actor was given, look by look; under None, boxes on nobody."""
    finder = new_finder()
    ids = {key: [] for key in (None, *range(len(scene.actors)))}
    for number, time_s in enumerate(times):
        view, size = view_at(time_s), size_at(time_s)
        truth = scene.truth(time_s, view)
        for person in finder.find(Frame(scene.render(time_s, view, *size), time_s, number)):
            fits = {
                key: person.body.overlap(each.body.scaled(*size)) for key, each in truth.items()
            }
            best = max(fits, key=fits.get, default=None)
            if best is None or fits[best] < 0.2:
                ids[None].append(person.id)
            elif all(each.unhidden > 0.95 for each in truth.values()):
                ids[best].append(person.id)
    return ids


def test_ids_last_through_a_crossing_while_the_camera_pans_at_an_irregular_pace():
    first = Actor(waypoints((0, -2, 8), (5, 2.5, 8)), Outfit.random(1, 0.0))
    second = Actor(waypoints((0, 2, 9), (5, -1.5, 9)), Outfit.random(2, 0.55))
    times = np.cumsum([0.13, 0.2, 0.4, 0.15] * 6)
    ids = watch(RoomScene([first, second], 1), times, lambda t: View(7 * np.sin(1.5 * t), -6, 50))
    assert len(ids[0]) > 10 and len(ids[1]) > 10 and not ids[None]
    assert len(set(ids[0])) == len(set(ids[1])) == 1 and ids[0][0] != ids[1][0]


def test_still_people_are_found_whatever_their_skin_and_wherever_they_face():
    actors = [
        Actor(standing(-2, 7), Outfit(skin=SKINS[0])),
        Actor(standing(0, 7), Outfit(skin=SKINS[-1])),
        Actor(standing(2, 7), facing_deg=180),
    ]
    ids = watch(RoomScene(actors, 1), np.arange(4) / 4)
    assert {ids[key][-1] for key in range(3)} == {1, 2, 3}


def test_someone_who_leaves_is_dropped_and_gets_their_id_back_at_another_resolution():
    path = waypoints((0, 0, 7), (1.4, 0, 7), (1.5, None), (6, 1, 8), (9, 1, 8))
    times = [*np.arange(0, 3, 0.25), *np.arange(5, 8, 0.25)]
    scene = RoomScene([Actor(path)], 1)
    ids = watch(scene, times, size_at=lambda t: (640, 360) if t < 4 else (480, 270))
    assert set(ids[0]) == {1} and len(ids[0]) > 8
    assert len(ids[None]) <= 2


@pytest.mark.parametrize("shape", [(1, 1), (2, 900), (900, 3), (33, 47)])
def test_noise_of_any_shape_holds_nobody(shape):
    finder, random = new_finder(), np.random.default_rng(0)
    for number in range(2):
        assert finder.find(Frame(random.integers(0, 256, (*shape, 3), np.uint8), 0, number)) == []


def test_real_pedestrians_keep_their_ids(footage):
    (clip,) = find_crowds(footage, ["TUD-Campus"])
    found = find_people(itertools.islice(clip.frames(), 40), PeopleSettings())
    rows = [LabelledBox(number, each.id, each.body) for number, people in found for each in people]
    assert score_clip(clip, rows, 40).idf1 > 0.6
