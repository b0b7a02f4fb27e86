"""Who is followed, with the real networks, in the drawn room."""

import subprocess
import sys
from contextlib import closing
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from edgetrack.core.frame import Frame
from edgetrack.core.geometry import Box
from edgetrack.core.target import Observation, State
from edgetrack.core.view import View
from edgetrack.evaluation.data.tasks import find_tasks
from edgetrack.evaluation.follow import Follower
from edgetrack.evaluation.trackers import tracker_factory
from edgetrack.models.catalog import IDENTITY
from edgetrack.models.features import CROP, PARTS, STRIPES, unit
from edgetrack.models.networks.mannequins import Mannequin
from edgetrack.models.networks.quantise import dead_leaves
from edgetrack.people.detection.base import Window
from edgetrack.people.detection.detr import DetrDetector
from edgetrack.people.identity.descriptor import Descriptor, PersonView
from edgetrack.people.in_step import in_step_factory
from edgetrack.people.picture import Picture
from edgetrack.settings.people import PeopleSettings
from edgetrack.sim.scenes import Actor, Outfit, RoomScene, waypoints

VIEW, SIZE, FPS = View(0, -8, 40), (448, 252), 10
RED, BLUE = Outfit.random(0, 0.0), Outfit.random(2, 2 / 3)


@pytest.fixture(scope="module")
def finders(models):
    return in_step_factory(PeopleSettings(), models)


def followed(finders, scene, duration_s, part="body", views=()):
    """For each frame: the actor whom the box is on, "nobody", or None if not `tracking`."""
    box = getattr(scene.truth(0, VIEW)[0], part).scaled(*SIZE)
    follower, result = Follower(tracker_factory("fusion")(0), box, views, finders()), []
    for number in range(round(duration_s * FPS)):
        time_s = number / FPS
        estimate = follower.step(Frame(scene.render(time_s, VIEW, *SIZE), time_s, number)).estimate
        bodies = {k: each.body.scaled(*SIZE) for k, each in scene.truth(time_s, VIEW).items()}
        on = next(
            (k for k, body in bodies.items() if body.contains(*estimate.box.centre)), "nobody"
        )
        result.append(on if estimate.state is State.TRACKING else None)
    return result


@pytest.mark.parametrize("part", ["body", "head"])
def test_a_stranger_on_the_same_spot_is_left_and_the_person_is_found_again_nearer(finders, part):
    first = waypoints((0, 0, 9), (1.9, 0.2, 9), (2, None), (5.5, -1.2, 6.5), (9, -0.8, 6.5))
    second = waypoints((0, None), (3, 0.2, 9), (9, 0.4, 9))
    seen = followed(finders, RoomScene([Actor(first, RED), Actor(second, BLUE)], 1), 8, part)
    assert set(seen[:19]) == {0} and set(seen[30:55]) == {None} and set(seen[72:]) == {0}
    assert 1 not in seen


def test_someone_dressed_the_same_who_was_seen_beside_the_target_is_never_taken(finders):
    first = waypoints((0, 0, 9), (2.4, 0.1, 9), (2.5, None), (6, 0, 9), (9, 0.1, 9))
    double = waypoints((0, 1.1, 9), (9, 1.2, 9))
    seen = followed(finders, RoomScene([Actor(first, RED), Actor(double, RED)], 1), 6)
    assert 1 not in seen and set(seen[35:]) == {None}


def test_someone_is_found_at_once_on_the_far_side_of_a_cut(finders):
    """They could not have run there, which rules out a look-alike while the picture is unbroken."""
    here, there = (RoomScene([Actor(waypoints((0, x, 18), (9, x, 18)), RED)], 1) for x in (-5, 5))
    box = here.truth(0, VIEW)[0].body.scaled(*SIZE)
    follower = Follower(tracker_factory("fusion")(0), box, people=finders())
    for number in range(33):
        image = (here if number < 20 else there).render(0, VIEW, *SIZE)
        image = dead_leaves(*SIZE, 0) if number == 20 else image
        estimate = follower.step(Frame(image, number / FPS, number)).estimate
    assert estimate.state is State.TRACKING
    assert there.truth(0, VIEW)[0].body.scaled(*SIZE).contains(*estimate.box.centre)


def test_a_stranger_on_the_same_background_is_less_alike_than_the_person_on_another(finders):
    describer, random = finders().observer._finder.describer, np.random.default_rng(1)

    def look(person, backdrop):
        crop = person.seen(random, dead_leaves(*CROP, backdrop))
        return describer.describe(PersonView(crop, np.ones(STRIPES, "f4"), False), False)

    people, wins = [Mannequin.drawn(random) for _ in range(31)], 0
    for number, (person, stranger) in enumerate(pairwise(people)):
        known = look(person, number)
        wins += known.similarity(look(person, 99)) > known.similarity(look(stranger, number))
    assert wins >= 28


def test_running_a_network_leaves_no_trace_for_its_makers_usage_reports(models, tmp_path):
    script = (
        "import sys, pathlib, edgetrack.models.session as s; s.Session(pathlib.Path(sys.argv[1]))"
    )
    places = dict.fromkeys(("HOME", "TMPDIR", "XDG_CACHE_HOME"), str(tmp_path))
    command = [sys.executable, "-c", script, models.path(IDENTITY)]
    subprocess.run(command, env=places, cwd=Path(__file__).parents[2], check=True)
    assert not list(tmp_path.iterdir())


@given(st.integers(0, 999), st.lists(st.booleans(), min_size=STRIPES, max_size=STRIPES))
def test_a_packed_descriptor_is_still_itself(seed, shown):
    stripes = unit(np.random.default_rng(seed).normal(size=(STRIPES, sum(PARTS))).astype("f4"))
    look = Descriptor(stripes, np.array(shown, "f4"))
    again = Descriptor.unpacked(look.packed())
    assert again.shown.tolist() == look.shown.tolist()
    assert again.similarity(look) == pytest.approx(look.similarity(look), abs=0.005)


@given(st.text(max_size=40), st.sampled_from(["", "resnet18-2:", "other-2:"]))
def test_any_other_text_is_no_descriptor(text, prefix):
    assert Descriptor.unpacked(prefix + text) is None


def test_an_empty_still_room_is_seldom_looked_at_and_a_newcomer_at_once(finders, monkeypatch):
    scene, people = RoomScene([Actor(waypoints((0, None), (14, 0, 9), (20, 1, 9)))], 1), finders()
    passes = []
    monkeypatch.setattr(DetrDetector, "detect", lambda *_: passes.append(time_s) or [])
    for number in range(75):
        time_s = number / 5
        frame = Frame(scene.render(time_s, VIEW, *SIZE), time_s, number)
        people.observer.look(frame, VIEW, Observation(number, time_s, 16 / 9), False)
    assert passes and not any(3 < each < 14 for each in passes) and 14 in passes


def test_an_added_view_is_known_as_the_target(finders):
    first = waypoints((0, 0, 9), (1.4, 0, 9), (1.5, None))
    changed = waypoints((0, None), (2.5, 1.5, 9), (9, 1.5, 9))
    scene = RoomScene([Actor(first, RED), Actor(changed, BLUE)], 1)
    view = Frame(scene.render(5, VIEW, *SIZE), 5), scene.truth(5, VIEW)[1].body.scaled(*SIZE)
    assert followed(finders, scene, 5, views=[view])[-1] == 1


@pytest.mark.parametrize("size", [(288, 256), (192, 256)])
def test_the_detectors_boxes_lean_to_neither_side(footage, finders, size):
    """A bias moves the boxes in a picture and in its mirror image the same way."""
    detector, offsets = finders().observer._finder.bodies, []
    for task in find_tasks(footage, ["BoBoT-person", "Caviar1", "Jogging1", "Walking2"]):
        with closing(task.clip.frames()) as frames:
            image, body = next(frames).image, Box(*task.truth[0])
        mirrored = image[:, ::-1].copy(), body._replace(x=image.shape[1] - body.x - body.w)
        for picture, box in ((image, body), mirrored):
            window = Window(Box.around(*box.centre, *(n * box.h / 170 for n in size)), *size)
            found = [each.box for each in detector.detect(Picture(picture), window)]
            offsets.append((max(found, key=box.overlap).centre[0] - box.centre[0]) * window.scale)
    assert abs(np.mean(offsets)) < 3
