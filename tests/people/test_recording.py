import itertools

import numpy as np
import pytest

from edgetrack.core.frame import Frame
from edgetrack.core.geometry import Box
from edgetrack.core.target import Person
from edgetrack.people.recording import follow

PIXEL = np.zeros((1, 1, 3), np.uint8)


class Walker:
    """Someone at x = the frame's number, except on the hidden frames."""

    def __init__(self, hidden=()):
        self.hidden, self.looked = hidden, []

    def find(self, frame, view=None):
        self.looked.append(frame.number)
        box = Box(frame.number, 0, 10, 30)
        return [] if frame.number in self.hidden else [Person(7, box, box, 0.9)]


def frames(numbers, fps=30):
    return (Frame(PIXEL, number / fps, number) for number in numbers)


def test_every_frame_is_answered_from_a_few_looks_and_short_gaps_are_bridged():
    finder = Walker(hidden=range(20, 50))
    results = list(follow(finder, frames(range(101)), 10))
    assert finder.looked == [*range(0, 100, 3), 100]
    assert [number for number, _ in results] == list(range(101))
    assert [person.body.x for _, (person,) in results] == pytest.approx(range(101))


def test_a_long_absence_stays_empty():
    results = dict(follow(Walker(hidden=range(10, 120)), frames(range(130)), 10))
    assert [number for number, people in results.items() if not people] == list(range(10, 120))


@pytest.mark.parametrize(("fps", "most"), [(30, 100), (1e9, 1200)])
def test_an_endless_recording_is_answered_as_it_goes(fps, most):
    finder = Walker()
    number, _ = next(
        itertools.islice(follow(finder, frames(itertools.count(), fps), 10), 3000, None)
    )
    assert finder.looked[-1] - number < most
