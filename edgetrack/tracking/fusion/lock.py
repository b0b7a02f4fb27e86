"""The lock on a target: a table of states and events. It alone says what is reported."""

from enum import Enum, auto
from typing import NamedTuple

from edgetrack.core.target import Lock, State


class LockEvent(Enum):
    SEEN = auto()
    """The people finder identified the target."""
    MISSED = auto()
    """It looked, and did not."""
    MATCHED = auto()
    """The patch matches in this frame."""
    SLIPPED = auto()
    """It does not."""
    GONE = auto()
    """The video has a gap or a cut, or the target's course has left the frame."""
    TIMEOUT = auto()


class LockRule(NamedTuple):
    reported: State | None
    """None leaves it to the patch tracker."""
    timeout_s: float
    """Counted from the last change of state, or the last `SEEN`."""
    next: dict[LockEvent, Lock]
    """Any other event changes nothing."""


SILENT_S = 3.0
"""With no word from the people finder for this long, a patch that matches goes on alone."""
CHECK_S = 0.5
"""How long a slipped patch waits for the finder. Longer steers on towards an occluder."""
LOST_S = 2.0
"""How long `occluded` lasts. Longer waits out slower crossings; the camera reacts later."""
_NEVER = float("inf")
_L, _E = Lock, LockEvent
_ALWAYS = {_E.SEEN: _L.LOCKED, _E.GONE: _L.OCCLUDED}

TABLE = {
    _L.PIXELS: LockRule(None, _NEVER, {_E.SEEN: _L.LOCKED, _E.MISSED: _L.DOUBTED}),
    _L.LOCKED: LockRule(
        State.TRACKING,
        SILENT_S,
        _ALWAYS | {_E.MISSED: _L.DOUBTED, _E.SLIPPED: _L.CHECKING, _E.TIMEOUT: _L.PIXELS},
    ),
    _L.CHECKING: LockRule(
        State.TRACKING,
        CHECK_S,
        _ALWAYS | {_E.MISSED: _L.OCCLUDED, _E.MATCHED: _L.LOCKED, _E.TIMEOUT: _L.OCCLUDED},
    ),
    _L.DOUBTED: LockRule(
        State.TRACKING,
        SILENT_S,
        _ALWAYS | dict.fromkeys((_E.MISSED, _E.SLIPPED, _E.TIMEOUT), _L.OCCLUDED),
    ),
    _L.OCCLUDED: LockRule(State.OCCLUDED, LOST_S, {_E.SEEN: _L.LOCKED, _E.TIMEOUT: _L.LOST}),
    _L.LOST: LockRule(State.LOST, _NEVER, {_E.SEEN: _L.LOCKED}),
}


class LockMachine:
    def __init__(self, time_s: float) -> None:
        self.state, self._since_s = Lock.PIXELS, time_s

    def handle(self, event: LockEvent, time_s: float) -> None:
        if (state := TABLE[self.state].next.get(event)) is not None:
            self.state, self._since_s = state, time_s

    def tick(self, time_s: float) -> None:
        if time_s - self._since_s > TABLE[self.state].timeout_s:
            self.handle(LockEvent.TIMEOUT, time_s)
