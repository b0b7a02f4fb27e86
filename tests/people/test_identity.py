"""Who is followed, with the real networks, in the drawn room."""

import shutil
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

from edgetrack.core.frame import Frame
from edgetrack.core.geometry import Box
from edgetrack.core.target import Observation, State
from edgetrack.evaluation.data.tasks import find_tasks
from edgetrack.evaluation.follow import ClipTracker
from edgetrack.evaluation.trackers import tracker_factory
from edgetrack.people.detection.windows import around
from edgetrack.people.in_step import in_step_factory
from edgetrack.people.picture import Picture
from edgetrack.people.selection.saved import SavedTargets
from edgetrack.settings.people import PeopleSettings
from edgetrack.sim.scenes import Actor, RoomScene, standing, waypoints
from tests.support.rooms import BLUE, FPS, RED, SIZE, VIEW, followed


@pytest.fixture(scope="module")
def finders(models):
    return in_step_factory(PeopleSettings(), models)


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


def test_someone_is_found_on_the_far_side_of_a_cut(finders):
    here, there = (RoomScene([Actor(waypoints((0, x, 18), (9, x, 18)), RED)], 1) for x in (-5, 5))
    box = here.truth(0, VIEW)[0].body.scaled(*SIZE)
    follower = ClipTracker(tracker_factory("fusion")(0), box, people=finders())
    for number in range(45):
        image = (here if number < 20 else there).render(0, VIEW, *SIZE)
        image = image[::-1, ::-1].copy() if number == 20 else image
        estimate = follower.step(Frame(image, number / FPS, number)).estimate
    assert estimate.state is State.TRACKING
    assert there.truth(0, VIEW)[0].body.scaled(*SIZE).contains(*estimate.box.centre)


@pytest.mark.parametrize("saved_by", ["this release", "the last release", "clothes alone"])
def test_someone_who_stands_still_is_found_by_name_within_three_seconds(
    finders, tmp_path, saved_by
):
    scene = RoomScene([Actor(standing(0, 9), RED), Actor(standing(2, 9), BLUE)], 1)
    image, body = scene.render(0, VIEW, *SIZE), scene.truth(0, VIEW)[0].body
    targets = SavedTargets(tmp_path)
    shutil.copy(
        Path(__file__).parents[1] / "fixtures/formats/targets-v1-learned.json", targets.path
    )
    if saved_by == "this release":
        follower = ClipTracker(
            tracker_factory("fusion")(0), body.scaled(*SIZE), people=(own := finders())
        )
        for number in range(10):
            follower.step(Frame(image, number / FPS, number))
        targets.save("Ann", own.observer.appearances()[1])
    appearance, people = targets.get("Ann"), finders()
    if saved_by == "clothes alone":
        appearance = appearance.model_copy(update={"descriptor": None})
    people.observer.want(appearance, "Ann")
    picks = []
    for number in range(3 * FPS):
        picks.append(people.arrived(number / FPS).pick)
        people.offer(Frame(image, number / FPS), Observation(number, number / FPS, 16 / 9))
    (pick,) = filter(None, picks)
    assert pick.box.overlap(body) > 0.5


def test_a_new_finder_that_is_told_who_the_target_was_does_not_take_whoever_is_there(finders):
    first = waypoints((0, 0, 9), (1.9, 0, 9), (2, None), (7, -1.5, 9), (12, -1.5, 9))
    second = waypoints((0, None), (3, 0, 9), (12, 0, 9))
    scene, people = RoomScene([Actor(first, RED), Actor(second, BLUE)], 1), finders()
    box = scene.truth(0, VIEW)[0].body.scaled(*SIZE)
    follower, states = ClipTracker(tracker_factory("fusion")(0), box, people=people), []
    for number in range(100):
        if number == 25:
            known, people.observer = people.observer.appearances(), finders().observer
            people.observer.know(1, known[1])
        frame = Frame(scene.render(number / FPS, VIEW, *SIZE), number / FPS, number)
        states.append((estimate := follower.step(frame).estimate).state)
    assert State.TRACKING not in states[30:70] and states[-1] is State.TRACKING
    assert scene.truth(10, VIEW)[0].body.scaled(*SIZE).contains(*estimate.box.centre)


def test_an_empty_still_room_is_seldom_looked_at_and_a_newcomer_at_once(finders, monkeypatch):
    scene, people = RoomScene([Actor(waypoints((0, None), (14, 0, 9), (20, 1, 9)))], 1), finders()
    passes = []
    monkeypatch.setattr(
        people.observer.sight.detector, "detect", lambda *_: passes.append(time_s) or []
    )
    for number in range(75):
        time_s = number / 5
        frame = Frame(scene.render(time_s, VIEW, *SIZE), time_s, number)
        people.observer.survey(frame, VIEW, Observation(number, time_s, 16 / 9), False)
    assert passes and not any(3 < each < 14 for each in passes) and 14 in passes


def test_an_added_view_is_known_as_the_target(finders):
    first = waypoints((0, 0, 9), (1.4, 0, 9), (1.5, None))
    changed = waypoints((0, None), (2.5, 1.5, 9), (9, 1.5, 9))
    scene = RoomScene([Actor(first, RED), Actor(changed, BLUE)], 1)
    view = Frame(scene.render(5, VIEW, *SIZE), 5), scene.truth(5, VIEW)[1].body.scaled(*SIZE)
    assert followed(finders, scene, 5, views=[view])[-1] == 1


def test_the_detectors_boxes_lean_to_neither_side(footage, finders):
    """A bias moves the boxes in a picture and in its mirror image the same way."""
    detector, offsets = finders().observer.sight.detector, []
    for task in find_tasks(footage, ["BoBoT-person", "Caviar1", "Jogging1", "Walking2"]):
        with closing(task.clip.frames()) as frames:
            image, body = next(frames).image, Box(*task.truth[0])
        mirrored = image[:, ::-1].copy(), body._replace(x=image.shape[1] - body.x - body.w)
        for picture, box in ((image, body), mirrored):
            window = around(Picture(picture).bounds, box)
            found = [each.box for each in detector.detect(Picture(picture), window)]
            offsets.append((max(found, key=box.overlap).centre[0] - box.centre[0]) * 256 / window.h)
    assert abs(np.mean(offsets)) < 3
