"""The people finder in step with a recording: as seldom and as late as in the daemon, but with no
clock, so that a seed repeats."""

from collections.abc import Callable
from functools import partial

from edgetrack.core.frame import Frame
from edgetrack.core.target import Observation
from edgetrack.core.view import View
from edgetrack.models.store import ModelStore
from edgetrack.people.methods import create_finder, detecting_finders
from edgetrack.people.observer import RoomObserver, Survey
from edgetrack.settings.people import PeopleSettings

DELAY_S = 0.09
"""From the frame that was looked at to the one that the result arrives with."""
NO_NEWS = Survey([])


class InStep:
    def __init__(self, observer: RoomObserver) -> None:
        self.observer = observer
        self.pending, self._due_s = NO_NEWS, 0.0

    def arrived(self, time_s: float) -> Survey:
        """Each is given once."""
        if time_s < self._due_s:
            return NO_NEWS
        survey, self.pending = self.pending, NO_NEWS
        return survey

    def offer(
        self, frame: Frame, seen: Observation, view: View | None = None, may_start: bool = False
    ) -> bool:
        """Whether the frame was looked at."""
        if due := self.pending is NO_NEWS and self.observer.is_due(seen, view):
            self.pending = self.observer.look(frame, view, seen, may_start)
            self._due_s = frame.time_s + DELAY_S
        return due


def in_step_factory(settings: PeopleSettings, store: ModelStore) -> Callable[[], InStep]:
    """The networks are loaded once, for all that it makes."""
    make = detecting_finders(settings, store) or partial(create_finder, settings, store)
    return lambda: InStep(RoomObserver(settings, make(1)))
