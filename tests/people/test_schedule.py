"""How often the detector runs and on what, with made-up detections."""

from types import SimpleNamespace

import numpy as np
import pytest

from edgetrack.core.frame import Frame
from edgetrack.core.geometry import Box
from edgetrack.core.scene import SceneState
from edgetrack.core.target import Observation, State
from edgetrack.core.view import View
from edgetrack.people.detection.base import Detection
from edgetrack.people.detection.windows import CLOSE, GLANCE
from edgetrack.people.finder import DetectingFinder
from edgetrack.people.observer import RoomObserver
from edgetrack.settings.people import PeopleSettings

FPS = 20
IMAGE = np.zeros((720, 1280, 3), np.uint8)


def person(x, speed=0.0):
    return lambda time_s: Box(x + speed * time_s, 250, 70, 200)


def passes(target, *others, seconds=12, change=lambda _: {}, view=lambda _: None):
    """The time and the window of each pass."""
    made = []

    def detect(_, window):
        made.append((time_s, window))
        boxes = (each(time_s) for each in (target, *others))
        return [Detection(box, 1.0) for box in boxes if box.share_inside(window.region) > 0.9]

    finder = DetectingFinder(SimpleNamespace(detect=detect), None, None)
    observer = RoomObserver(PeopleSettings(), finder)
    for number in range(seconds * FPS):
        frame = Frame(IMAGE, time_s := number / FPS, number)
        told = {"box": frame.to_fractions(target(time_s)), "confidence": 1.0} | change(time_s)
        seen = Observation(number, time_s, 16 / 9, State.TRACKING, 1, held_s=time_s, **told)
        if observer.is_due(seen, view(time_s)):
            observer.look(frame, view(time_s), seen, False)
    return made


def gaps_s(made, start_s=5.0, end_s=99.0):
    return np.diff([time_s for time_s, _ in made if start_s <= time_s <= end_s])


@pytest.mark.parametrize(
    ("people", "gap_s"),
    [
        ([person(600)], 1.0),
        ([person(100, 80)], 0.9),
        ([person(600), person(760)], 0.5),
        ([person(600), person(680)], 0.2),
    ],
    ids=["standing", "walking", "in company", "side by side"],
)
def test_the_rate_of_passes_follows_the_risk(people, gap_s):
    assert list(gaps_s(passes(*people))[-5:]) == pytest.approx([gap_s] * 5)


def test_the_full_rate_is_back_before_someone_crosses():
    made = passes(person(600), person(1150, -60))
    assert max(gaps_s(made, 1, 4)) > 0.8
    assert max(gaps_s(made, 7.6, 10)) == pytest.approx(0.2)  # they touch after 8 s


@pytest.mark.parametrize(
    "doubt",
    [{"confidence": 0.5}, {"box": Box(0.46, 0.32, 0.07, 0.34)}, {"company": 0.3}],
    ids=["match", "size", "someone steps in"],
)
def test_doubt_calls_for_a_pass_at_once(doubt):
    calm_s = next(time_s for time_s, _ in passes(person(600)) if time_s > 6)
    made = passes(person(600), change=lambda time_s: doubt if time_s > calm_s + 0.27 else {})
    assert gaps_s(made, calm_s)[0] == pytest.approx(0.3)


@pytest.mark.parametrize(("steered", "gap_s"), [(True, 0.2), (False, 1.0)])
def test_a_zoom_calls_for_passes_and_a_shaking_picture_does_not(steered, gap_s):
    def breathing(time_s):
        zoom = 1.03 if round(time_s * FPS) // 4 % 2 else 1.0
        return {"scene": SceneState((1 - zoom) / 2, (1 - zoom) / 2, zoom)}

    made = passes(person(600), change=breathing, view=lambda t: View(0, 0, 60 - t * steered))
    assert np.median(gaps_s(made)) == pytest.approx(gap_s)


@pytest.mark.parametrize(("others", "size"), [([], GLANCE), ([person(700)], CLOSE)])
def test_only_someone_alone_gets_the_small_input(others, size):
    late = [window for time_s, window in passes(person(600), *others) if time_s > 3]
    assert {window[1:] for window in late if window.region.h < 720} == {size[:2]}


def test_a_newcomer_far_from_a_lone_speaker_is_seen_within_four_seconds():
    wide_s = [time_s for time_s, window in passes(person(600)) if window.region.h == 720]
    assert wide_s[0] < 1.3 and len(wide_s) >= 3
    assert 3 < max(np.diff(wide_s)) < 4.01


def test_the_rate_stays_full_while_the_tracker_is_sure_of_another_place():
    elsewhere = {"box": Box(0.52, 0.35, 0.05, 0.28)}
    made = passes(person(580), change=lambda time_s: elsewhere if time_s > 5 else {})
    assert max(gaps_s(made, 6)) == pytest.approx(0.2)
