import numpy as np
import pytest

from edgetrack.core.frame import Frame
from edgetrack.core.geometry import Box
from edgetrack.core.target import Person
from edgetrack.evaluation.trackers import tracker_factory
from edgetrack.people.embedders.clothes import ClothesEmbedder
from edgetrack.people.in_step import InStep
from edgetrack.people.observer import RoomObserver
from edgetrack.people.sight import Sight
from edgetrack.reframe.watch import COLUMNS, Watcher
from edgetrack.settings.framing import FramingSettings
from edgetrack.settings.people import PeopleSettings
from edgetrack.settings.tracker import TrackerSettings
from tests.support.charts import chart

LARGEST = PeopleSettings(auto_start="largest")


class TwoPeople:
    def find(self, frame, view):
        x = 200 if frame.time_s < 3 else 100
        return [
            Person(1, Box(20, 20, 10, 30), Box(23, 20, 4, 5), 0.9),
            Person(x, Box(x, 50, 30, 90), Box(x + 9, 50, 12, 15), 0.9),
        ]


@pytest.mark.parametrize("cut", [10, 11])
def test_a_cut_is_placed_exactly_though_only_every_other_frame_is_tracked(cut):
    tracker = tracker_factory("fusion")(0)
    watcher = Watcher(tracker, Box(0.4, 0.4, 0.1, 0.2), None, FramingSettings())
    for number in range(16):
        image = chart() if number < cut else chart()[::-1, ::-1]
        watcher.step(Frame(np.ascontiguousarray(image), number / 60, number))
    assert watcher.watched.cuts == [cut]


def unasked():
    return Watcher(
        tracker_factory("still", TrackerSettings())(0),
        None,
        lambda: InStep(RoomObserver(LARGEST, Sight(None, ClothesEmbedder()), TwoPeople()), 1.0),
        FramingSettings(),
    )


def test_a_short_cutaway_is_left_as_it_is():
    watcher = unasked()
    for number in range(90):
        image = chart()[::-1, ::-1] if 30 <= number < 55 else chart()
        watcher.step(Frame(np.ascontiguousarray(image), number / 10, number))
    times_s = np.array(watcher.watched.sightings[::COLUMNS])
    assert np.histogram(times_s, (0, 3, 5.5, 9))[0].astype(bool).tolist() == [True, False, True]


def test_the_presenter_is_framed_from_the_start_of_each_shot_and_dimming_is_no_cut():
    watcher = unasked()
    for number in range(60):
        image = chart() if number < 30 else chart()[::-1, ::-1] // (1 + (number > 50))
        watcher.step(Frame(np.ascontiguousarray(image), number / 10, number))
    assert watcher.watched.cuts == [30]
    sightings = np.asarray(watcher.watched.sightings).reshape(-1, COLUMNS)
    times_s, middles = sightings[:, 0], 320 * (sightings[:, 2] + sightings[:, 4] / 2)
    assert times_s[0] == 0 and 0 < np.diff(times_s).min() <= np.diff(times_s).max() < 0.45
    assert middles == pytest.approx(np.where(times_s < 3, 215, 115))
