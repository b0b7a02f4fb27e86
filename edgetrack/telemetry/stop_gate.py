"""The one rule that orders every source of motion against `stop`.

Commands come in by several lines, and one that was sent before a stop may be read after it. So a
stop shuts the gate until every line has been read empty, and only then is it answered. A move that
someone keeps renewing stays shut out for as long as they keep on.
"""

import asyncio
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import Literal, get_args

from edgetrack.core.errors import EdgetrackError

Line = Literal["mqtt", "http", "visca"]
OVERTAKEN = "a stop overtook this command"
_IN_ORDER = "mqtt"
"""One connection carries it all, so what follows a stop on it was sent after that stop."""
TURN_S = 0.004
"""Time is counted in turns of the event loop, so that a stalled supervisor uses none of it up."""
SHUT_TURNS = 25
"""More covers a slower network, and delays the reply to `stop`. The camera is told at once."""
BACKLOG_TURNS = 4
"""A line whose commands come closer together than this is still working off a backlog."""
_MISSED_BEATS = 3
_REMEMBERED_MOVES, _REMEMBERED_S = 64, 15.0


@dataclass(slots=True)
class _Renewal:
    heard_s: float
    beat_s: float = 0.0
    """The longest gap at which it has been renewed."""
    stopped: bool = False


class StopGate:
    def __init__(self, clock: Callable[[], float]) -> None:
        self.stops = 0
        self._clock = clock
        self._turn = 0
        self._opens = dict.fromkeys(get_args(Line), 0)
        self._replies: dict[int, asyncio.Event] = {}
        self._counting: asyncio.Task[None] | None = None
        self._renewals: dict[Hashable, _Renewal] = {}

    def shut(self, by: Line) -> asyncio.Event:
        """The event is set once the stop may be answered."""
        self.stops += 1
        for line in self._opens:
            if not line == by == _IN_ORDER:
                self._opens[line] = self._turn + SHUT_TURNS
        for renewal in self._renewals.values():
            renewal.stopped = True
        if self._counting is None or self._counting.done():
            self._counting = asyncio.create_task(self._count())
        return self._replies.setdefault(self._turn + SHUT_TURNS + BACKLOG_TURNS, asyncio.Event())

    def hear(self, line: Line) -> int | None:
        """A command that moves may run while `stops` equals what this gave on its arrival."""
        if not self._is_shut(line):
            return self.stops
        self._opens[line] = max(self._opens[line], self._turn + BACKLOG_TURNS)
        return None

    def admit(self, line: Line, move: Hashable = None, lasts_s: float = 1.0) -> None:
        """Raises unless this motion may run. `move` is equal for a move and its renewals."""
        shut = self._is_shut(line)
        if move is not None and self._is_held_over(move, lasts_s, shut) and not shut:
            raise EdgetrackError("a stop ended this move; let go of it, and then send it again")
        if shut:
            raise EdgetrackError(OVERTAKEN)

    def let_go(self) -> None:
        self._renewals.clear()

    def _is_shut(self, line: Line) -> bool:
        return bool(self._turn < self._opens[line])

    def _is_held_over(self, move: Hashable, lasts_s: float, shut: bool) -> bool:
        now_s = self._clock()
        renewal = self._renewals[move] = self._renewals.pop(move, _Renewal(now_s))
        if len(self._renewals) > _REMEMBERED_MOVES:
            del self._renewals[next(iter(self._renewals))]
        if now_s - renewal.heard_s > _REMEMBERED_S:
            renewal.beat_s = 0.0
        gap_s, renewal.heard_s = now_s - renewal.heard_s, now_s
        if renewal.stopped and not shut:
            if gap_s < min(_MISSED_BEATS * renewal.beat_s, lasts_s):
                return True
            self._renewals[move] = _Renewal(now_s)
        elif gap_s <= lasts_s:
            renewal.beat_s = max(renewal.beat_s, gap_s)
        renewal.stopped |= shut
        return False

    async def _count(self) -> None:
        while self._replies or any(map(self._is_shut, self._opens)):
            await asyncio.sleep(TURN_S)
            self._turn += 1
            if reply := self._replies.pop(self._turn, None):
                reply.set()
