"""The studio's ways in, a joystick's VISCA and the mixer's tally, onto the daemon."""

import contextlib
import logging
from collections.abc import Hashable
from typing import Any

from edgetrack.core.errors import EdgetrackError
from edgetrack.core.ptz import ClearPreset, Home, Pose, RecallPreset, SavePreset, TallyState
from edgetrack.core.target import Mode
from edgetrack.pipeline.api.motion import Motion, confirmation
from edgetrack.pipeline.checks.preflight import unheard
from edgetrack.pipeline.ipc.messages import EndTravel, GoTo, ManualMove
from edgetrack.pipeline.state.status import DaemonStatus
from edgetrack.settings.root import Settings
from edgetrack.settings.studio.tally import TallySettings
from edgetrack.settings.studio.visca_server import ViscaServerSettings
from edgetrack.studio.listener import StudioListener
from edgetrack.studio.tsl import TallyService
from edgetrack.studio.visca import Place
from edgetrack.studio.visca_server import ViscaServer
from edgetrack.telemetry.commands import Command, Preset, Select
from edgetrack.telemetry.dispatch import Dispatcher, Handler

log = logging.getLogger(__name__)
_END_A_MOVE = ("stop", "resume", "move", "home", "preset", "standby")
_PRESET_ACTIONS = {RecallPreset: "recall", SavePreset: "save", ClearPreset: "clear"}
_Table = ViscaServerSettings | TallySettings


class Studio:
    """Also the `Camera` that the VISCA server is given.

    A joystick does not wait in line with other commands: a slow one would delay its stop.
    """

    def __init__(self, status: DaemonStatus, handler: Handler, motion: Motion) -> None:
        self.dispatcher = Dispatcher(self._run)
        """For the other ways in, whose commands overrule a held stick."""
        self._status, self._handler, self._motion = status, handler, motion
        self._open: dict[str, tuple[_Table, StudioListener]] = {}
        self._server: ViscaServer | None = None

    async def _run(self, verb: str, command: Command) -> dict[str, Any]:
        ends = verb in _END_A_MOVE and getattr(command, "action", "recall") == "recall"
        if self._server and (ends or getattr(command, "tracking", None)):
            self._server.forget_moves()
        return await self._handler(verb, command)

    async def open(self, settings: Settings) -> None:
        """Open what is not yet open with these settings; after a failure, give it the old ones."""
        for name, table in (("visca_server", settings.visca_server), ("tally", settings.tally)):
            old = self._open[name][0] if name in self._open else None
            if table != old:
                await self._listen(name, table)
                if name == "tally" and table is None:
                    self.show_tally("off")  # the mixer could never take it back

    async def close(self) -> None:
        for name in list(self._open):
            await self._listen(name, None)

    @property
    def problem(self) -> str | None:
        found = (unheard(self._status.settings), *(each.problem for _, each in self._open.values()))
        return "; ".join(filter(None, found)) or None

    @property
    def standby(self) -> bool:
        return self._status.standby

    @property
    def pose(self) -> Pose | None:
        return self._status.ptz.reported if self._status.ptz else None

    @property
    def tracking(self) -> bool:
        return self._status.mode is not Mode.PAUSED

    @property
    def tally(self) -> TallyState:
        return self._status.tally

    def show_tally(self, state: TallyState) -> None:
        self._status.show_tally(state)

    def admit(self, move: Hashable = None) -> None:
        self.dispatcher.gate.admit("visca", move)

    async def end_travel(self) -> None:
        await self._steer(EndTravel())

    async def power(self, on: bool) -> None:
        if on:
            self.admit()
        await self._run("wake" if on else "standby", Command())

    async def move(self, pan: float, tilt: float, zoom: float, duration_s: float) -> None:
        if pan or tilt or zoom:
            self.admit()
        await self._steer(ManualMove(pan, tilt, zoom, duration_s))

    async def go(self, place: Place) -> None:
        if not isinstance(place, SavePreset | ClearPreset):
            self.admit()  # a stop may have come since it was read
        if isinstance(place, Home):
            await self._handler("home", Command())
        elif isinstance(place, RecallPreset | SavePreset | ClearPreset):
            fields = {"number": place.number, "action": _PRESET_ACTIONS[type(place)]}
            await self._handler("preset", Preset.model_validate(fields))
        else:
            await self._steer(GoTo(place))

    async def track(self, on: bool) -> None:
        """A joystick cannot point at anyone, so with no target the most central person is taken."""
        if on:
            self.admit()
        await self._run("resume" if on else "pause", Command())
        if not on:
            return
        async with self.dispatcher.in_order:
            selection, candidates = self._status.selection, self._status.candidates()
            if (
                candidates
                and candidates.people
                and selection.target_id is None
                and not selection.awaited
            ):
                person = min(
                    candidates.people, key=lambda each: abs(each.box.x + each.box.w / 2 - 0.5)
                )
                with contextlib.suppress(EdgetrackError):  # they have just left; following is on
                    await self._handler("select", Select(candidate=person.id))

    async def _steer(self, order: object) -> None:
        confirmation(await self._motion.steer(order))

    async def _listen(self, name: str, table: _Table | None) -> None:
        if name in self._open:
            await self._open.pop(name)[1].close()
        if name == "visca_server" and self._server:
            self._server.let_go()
            self._server = None
        if table is None:
            return
        if isinstance(table, TallySettings):
            listener = StudioListener(name, TallyService(table, self.show_tally), table.allow)
        else:
            self._server = ViscaServer(table, self)
            listener = StudioListener(name, self._server, table.allow, table.reply_port)
        await listener.open(table.listen)
        self._open[name] = table, listener
        log.info("[%s] listens on %s", name, table.listen)
