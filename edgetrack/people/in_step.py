"""The people finder in step with a recording: as seldom and as late as in the daemon, and within
its budget, but with no clock, so that a seed repeats."""

from collections.abc import Callable

from edgetrack.core.frame import Frame
from edgetrack.core.target import Observation
from edgetrack.core.view import View
from edgetrack.models.store import ModelStore
from edgetrack.people.budget import Budget
from edgetrack.people.methods import lister_for, load_sight
from edgetrack.people.observer import RoomObserver, Survey
from edgetrack.settings.people import PeopleSettings

UPKEEP_S = 0.004
"""What a pass takes on a small box besides its networks."""
LISTING_S = 0.03
"""And what it takes with no networks."""
NO_NEWS = Survey([])


class InStep:
    def __init__(self, observer: RoomObserver, core_share: float) -> None:
        self.observer, self._budget = observer, Budget(core_share)
        self.pending, self._due_s = NO_NEWS, 0.0

    def arrived(self, time_s: float) -> Survey:
        """Each is given once."""
        if time_s < self._due_s:
            return NO_NEWS
        survey, self.pending = self.pending, NO_NEWS
        return survey

    def offer(
        self,
        frame: Frame,
        observation: Observation,
        view: View | None = None,
        may_start: bool = False,
    ) -> bool:
        """Whether the frame was looked at."""
        schedule, sight = self.observer.schedule, self.observer.sight
        if self.pending is not NO_NEWS or not schedule.is_due(observation, early_s=0.005):
            return False
        routine = schedule.effort(observation).routine
        if not self._budget.allows(frame.time_s, routine=routine):
            return False
        before_s = sight.spent_s
        self.pending = self.observer.survey(frame, view, observation, may_start)
        # Rounded, as the networks are shared and their sum carries the errors of other runs.
        cost_s = round(sight.spent_s - before_s, 5) + (UPKEEP_S if sight.detector else LISTING_S)
        self._budget.spend(frame.time_s, cost_s, routine=routine)
        self._due_s = frame.time_s + cost_s
        return True


def in_step_factory(settings: PeopleSettings, store: ModelStore) -> Callable[[], InStep]:
    """The networks are loaded once, for all that it makes."""
    sight = load_sight(settings, store)

    share = settings.cpu_percent / 100
    return lambda: InStep(RoomObserver(settings, sight, lister_for(settings, sight)), share)
