"""The controller's states, the events that change them, and the one table of transitions."""

from enum import Enum

from edgetrack.core.target import Activity


class ControlEvent(Enum):
    """Each value says, in plain words, why the controller is in the state that it led to."""

    SIGHTED = "the person is in sight"
    HIDDEN = "the person is out of sight, so the camera keeps to their course"
    MISSING = "nobody is in sight to be followed"
    RELEASED = "the target was released"
    STRANDED = "following left the camera here, and nobody is in sight"
    SEARCH_OVER = "nobody was seen for framing.home_after_s"
    ARRIVED = "the camera is home, and waits for someone to follow"
    ZONE_ENTERED = "the person is in a preset zone"
    ZONE_LEFT = "the person has left the preset zone"
    MOVED_BY_HAND = "an operator is steering"
    MOVED_BY_OTHER = "another controller moved the camera"
    HOLD_OVER = "manual control has ended, and nobody is in sight"
    SELECTED = "someone was selected, and is not yet in sight"
    PAUSE = "an operator paused or stopped it; it waits for resume"
    RESUME = "it was resumed, and nobody is in sight"
    RUNAWAY = "following could not succeed, and was ended before the camera ran away"
    ON_AIR = "nobody is in sight, and the camera is on air, so it does not go home"
    FREED = "the target has moved again"
    SLEEP = "the camera is in standby, and waits for wake"
    WAKE = "it was woken, and nobody is in sight"


_A, _E = Activity, ControlEvent
_OPERATOR = {
    _E.SLEEP: _A.STANDBY,
    _E.PAUSE: _A.PAUSED,
    _E.MOVED_BY_HAND: _A.MANUAL,
    _E.MOVED_BY_OTHER: _A.MANUAL,
}
_ENGAGED = {**_OPERATOR, _E.RELEASED: _A.SEARCHING, _E.RUNAWAY: _A.HALTED}

TRANSITIONS: dict[Activity, dict[ControlEvent, Activity]] = {
    _A.IDLE: {**_OPERATOR, _E.SIGHTED: _A.FOLLOWING, _E.STRANDED: _A.SEARCHING},
    _A.FOLLOWING: {
        **_ENGAGED,
        _E.HIDDEN: _A.COASTING,
        _E.MISSING: _A.SEARCHING,
        _E.ZONE_ENTERED: _A.HOLDING_PRESET,
    },
    _A.COASTING: {**_ENGAGED, _E.SIGHTED: _A.FOLLOWING, _E.MISSING: _A.SEARCHING},
    _A.SEARCHING: {**_OPERATOR, _E.SIGHTED: _A.FOLLOWING, _E.SEARCH_OVER: _A.GOING_HOME},
    _A.GOING_HOME: {
        **_OPERATOR,
        _E.SIGHTED: _A.FOLLOWING,
        _E.ARRIVED: _A.IDLE,
        _E.ON_AIR: _A.SEARCHING,
    },
    _A.HOLDING_PRESET: {**_ENGAGED, _E.ZONE_LEFT: _A.FOLLOWING, _E.MISSING: _A.SEARCHING},
    _A.MANUAL: {**_OPERATOR, _E.HOLD_OVER: _A.IDLE, _E.SELECTED: _A.IDLE, _E.RESUME: _A.IDLE},
    _A.PAUSED: {_E.RESUME: _A.IDLE, _E.SLEEP: _A.STANDBY},
    _A.STANDBY: {_E.WAKE: _A.IDLE},
    _A.HALTED: {
        **_OPERATOR,
        _E.FREED: _A.FOLLOWING,
        _E.SELECTED: _A.IDLE,
        _E.RESUME: _A.IDLE,
        _E.SEARCH_OVER: _A.GOING_HOME,
    },
}
"""An event that a state does not list leaves it as it is."""

_FIRST_REASONS = {
    _A.IDLE: "nobody is selected",
    _A.MANUAL: ControlEvent.MOVED_BY_HAND.value,
    _A.PAUSED: ControlEvent.PAUSE.value,
    _A.HALTED: ControlEvent.RUNAWAY.value,
}


class StateMachine:
    def __init__(self, first: Activity = Activity.IDLE) -> None:
        """A restart keeps the states that only an operator ends; the others are found again."""
        self.state = first if first in _FIRST_REASONS else Activity.IDLE
        self.cause: ControlEvent | None = None

    @property
    def reason(self) -> str:
        return self.cause.value if self.cause else _FIRST_REASONS[self.state]

    def fire(self, event: ControlEvent) -> bool:
        """Whether the event led anywhere."""
        if event not in TRANSITIONS[self.state]:
            return False
        self.state, self.cause = TRANSITIONS[self.state][event], event
        return True
