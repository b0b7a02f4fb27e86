"""The lock on a target: a table of states and events. It alone says what is reported."""

from enum import Enum, auto
from typing import NamedTuple

from edgetrack.core.target import Lock, State


class Event(Enum):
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


class Row(NamedTuple):
    reported: State | None
    """None leaves it to the patch tracker."""
    timeout_s: float
    """Counted from the last change of state, or the last `SEEN`."""
    next: dict[Event, Lock]
    """Any other event changes nothing."""


SILENT_S = 3.0
"""With no word from the people finder for this long, a patch that matches goes on alone."""
CHECK_S = 0.5
"""How long a slipped patch waits for the finder. Longer steers on towards an occluder."""
LOST_S = 2.0
"""How long `occluded` lasts. Longer waits out slower crossings; the camera reacts later."""
_NEVER = float("inf")
_ALWAYS = {Event.SEEN: Lock.LOCKED, Event.GONE: Lock.OCCLUDED}

TABLE = {
    Lock.PIXELS: Row(None, _NEVER, {Event.SEEN: Lock.LOCKED, Event.MISSED: Lock.DOUBTED}),
    Lock.LOCKED: Row(
        State.TRACKING,
        SILENT_S,
        _ALWAYS
        | {Event.MISSED: Lock.DOUBTED, Event.SLIPPED: Lock.CHECKING, Event.TIMEOUT: Lock.PIXELS},
    ),
    Lock.CHECKING: Row(
        State.TRACKING,
        CHECK_S,
        _ALWAYS
        | {Event.MISSED: Lock.OCCLUDED, Event.MATCHED: Lock.LOCKED, Event.TIMEOUT: Lock.OCCLUDED},
    ),
    Lock.DOUBTED: Row(
        State.TRACKING,
        SILENT_S,
        _ALWAYS | dict.fromkeys((Event.MISSED, Event.SLIPPED, Event.TIMEOUT), Lock.OCCLUDED),
    ),
    Lock.OCCLUDED: Row(State.OCCLUDED, LOST_S, {Event.SEEN: Lock.LOCKED, Event.TIMEOUT: Lock.LOST}),
    Lock.LOST: Row(State.LOST, _NEVER, {Event.SEEN: Lock.LOCKED}),
}


class LockMachine:
    def __init__(self, time_s: float) -> None:
        self.state, self._since_s = Lock.PIXELS, time_s

    def handle(self, event: Event, time_s: float) -> None:
        if (state := TABLE[self.state].next.get(event)) is not None:
            self.state, self._since_s = state, time_s

    def tick(self, time_s: float) -> None:
        if time_s - self._since_s > TABLE[self.state].timeout_s:
            self.handle(Event.TIMEOUT, time_s)
