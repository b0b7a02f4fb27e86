"""What a booking's start and end do to the camera, as commands in turn with everyone else's."""

import logging
import math

from edgetrack.core.errors import EdgetrackError
from edgetrack.core.target import State
from edgetrack.pipeline.state.status import DaemonStatus
from edgetrack.telemetry.commands import Command, Move
from edgetrack.telemetry.dispatch import Handler
from edgetrack.timetable.history import BookingAction

log = logging.getLogger(__name__)
PATIENCE_S = 45.0
"""For a camera that is starting up. Longer leaves one that refuses to go home unused for longer."""
RETRY_S = 2.0
RELEASED_S = 0.3
"""Until the controller knows of a release. A late sight of the target would end the trip home."""
TRIP_S = 2.0
"""Nobody is looked for this long after setting off home, or whoever it sweeps over is taken."""
OVERRUN_S = 600.0
"""How long a speaker on air is kept into the next booking. Longer suits a long overrun; shorter,
a room that is always on air and whose last speaker has sat down in view."""
_MOVES: tuple[BookingAction, ...] = ("greet", "home", "stay")


class BookingActions:
    """`owed` is stored with the booking, so a restart finishes them."""

    def __init__(self, status: DaemonStatus, handler: Handler, owed: list[BookingAction]) -> None:
        self.owed = owed
        self._status, self._handler = status, handler
        self._since_s = self._tried_s = self._moved_s = -math.inf

    def order(self, now_s: float, *actions: BookingAction) -> None:
        self.owed[:], self._since_s, self._tried_s = actions, now_s, -math.inf

    def give_way(self, verb: str) -> None:
        """A person's command overrules whatever it contradicts."""
        dropped: tuple[BookingAction, ...] = _MOVES
        if verb in ("stop", "pause"):
            dropped += ("resume",)
        elif verb in ("standby", "wake"):
            dropped = ("wake", "standby", *_MOVES) if verb == "standby" else ("standby",)
        self.owed[:] = [each for each in self.owed if each not in dropped]

    def moving(self, now_s: float) -> bool:
        """The camera is on its way somewhere, and no hand has anything to do with it."""
        return now_s - self._moved_s < TRIP_S

    def settled(self, now_s: float) -> bool:
        greets = "greet" in self.owed and not self._on_air
        return not (greets or self.moving(now_s))

    def due(self, now_s: float) -> bool:
        if self._since_s == -math.inf:  # left from before a restart
            self._since_s = now_s
        if not self.owed or now_s - self._tried_s < RETRY_S:
            return False
        status, action, waited_s = self._status, self.owed[0], now_s - self._since_s
        if action == "resume":
            return True
        if action == "greet" and self._on_air:
            in_sight = status.selection.state in (State.TRACKING, State.OCCLUDED)
            return not in_sight or waited_s > OVERRUN_S
        if not status.pool.control.ready or status.ptz is None:
            return False
        if action == "standby":  # a camera that answers only later is put to sleep then
            return not self._on_air and (status.ptz.status.ok or waited_s > RETRY_S)
        # A USB camera obeys only while its video is open.
        has_video = action not in _MOVES or status.standby or status.pictures.size() is not None
        ready = has_video and (status.ptz.status.ok or action == "wake")
        return (ready and waited_s >= RELEASED_S) or waited_s > PATIENCE_S

    async def do_next(self, now_s: float) -> None:
        """Call it in turn with the commands, when `due`."""
        action, self._tried_s = self.owed[0], now_s
        if action in _MOVES and self._status.selection.target_id is not None:
            self._status.selection.release()
            self._since_s, self._tried_s = now_s, -math.inf
            return
        try:
            await (self._move(action, now_s) if action in _MOVES else self._say(action))
        except EdgetrackError as error:
            # The driver goes on with a change of power by itself.
            unheard = action in _MOVES or self._status.standby == (action == "wake")
            if unheard and now_s - self._since_s <= PATIENCE_S:
                return
            log.warning("the timetable's %s failed: %s", action, error)
        if self.owed[:1] == [action]:
            self.order(now_s, *self.owed[1:])

    @property
    def _on_air(self) -> bool:
        return self._status.tally == "program"

    async def _say(self, verb: str) -> None:
        await self._handler(verb, Command())

    async def _move(self, action: BookingAction, now_s: float) -> None:
        status = self._status
        abilities = status.ptz.status.abilities if status.ptz else frozenset()
        needed = "home" if status.configure.framing.home_preset is None else "presets"
        able = ("drive" if action == "stay" else needed) in abilities
        if self._on_air or status.standby or not able:
            return
        self._moved_s = now_s
        # A move of nothing leaves the shot as a hand would, so no trip home follows by itself.
        await (self._handler("move", Move()) if action == "stay" else self._say("home"))
        if not status.store.state.paused:
            await self._say("resume")  # or it would wait as for an operator
