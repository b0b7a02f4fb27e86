"""The commands that move the camera or hold it, and the camera's word on each."""

from typing import Any, Literal

from edgetrack.core.errors import EdgetrackError
from edgetrack.core.ptz import Receipt
from edgetrack.pipeline.api.reporter import Reporter
from edgetrack.pipeline.ipc import messages
from edgetrack.pipeline.state.status import DaemonStatus
from edgetrack.telemetry import commands

Data = dict[str, Any]
ANSWER_S = 8.0
"""A driver settles every receipt sooner."""
_RESTARTING = "the control process is restarting, and tells the camera as it starts"


def confirmation(receipt: Receipt, failure: str = "the camera did not confirm it") -> Data:
    if receipt.outcome == "failed":
        raise EdgetrackError(f"{failure}: {receipt.problem}")
    return {"confirmed": receipt.outcome == "confirmed"}


class Motion:
    def __init__(self, status: DaemonStatus, reporter: Reporter) -> None:
        self._status, self._store, self._reporter = status, status.store, reporter
        self._control = status.pool.control

    async def steer(self, order: object) -> Receipt:
        # A starting process would carry the order out long after the reply that it had failed.
        self._control.need()
        receipt: Receipt = await self._control.ask(order, ANSWER_S)
        return receipt

    async def set_mode(self, verb: Literal["pause", "resume", "stop"]) -> Data:
        self._status.stops += verb == "stop"
        self._store.change(self._store.state.model_copy(update={"paused": verb != "resume"}))
        receipt = await self._tell(messages.SetMode(verb))
        saved = await self.save()
        if verb != "stop":
            return saved
        failure = "following is paused, but the camera did not confirm the stop"
        return self._word(receipt, failure) | saved

    async def save(self) -> Data:
        self._reporter.publish_changes()
        problem = await self._store.save()
        return {"warning": problem} if problem else {}

    async def move(self, move: commands.Move) -> Data:
        order = messages.ManualMove(move.pan, move.tilt, move.zoom, move.duration_s)
        receipt = await self.steer(order)
        if not (move.pan or move.tilt or move.zoom):
            return confirmation(receipt, "the camera did not confirm the stop")
        return {"warning": receipt.problem} if receipt.problem else {}

    async def home(self, _: commands.Command) -> Data:
        return confirmation(await self.steer(messages.GoHome()))

    async def preset(self, command: commands.Preset) -> Data:
        presets, number = self._status.presets, command.number
        known = number in presets.in_use
        receipt = await self.steer(messages.UsePreset(number, command.action))
        data = confirmation(receipt, f"the camera did not {command.action} preset {number}")
        if command.action == "recall":
            doubt = f"preset {number} was not saved through this box, and may be empty"
            return data if known else data | {"warning": doubt}
        if command.action == "save":
            presets.add(number, command.name)
        else:
            presets.remove(number)
        self._reporter.publish_config()
        return data | await self.save()

    async def standby(self, _: commands.Command) -> Data:
        self._store.remember(standby=True)
        self._status.selection.release()
        receipt = await self._tell(messages.Sleep(True))
        saved = await self.save()
        failure = "following has ended, but the camera did not confirm standby"
        data = self._word(receipt, failure)
        if receipt and self._status.ptz and "power" not in self._status.ptz.status.abilities:
            data["warning"] = "this camera has no standby, so it rests at its home"
        return data | saved

    async def wake(self, _: commands.Command) -> Data:
        self._control.need()
        self._store.remember(standby=False)
        receipt = await self.steer(messages.Sleep(False))
        saved = await self.save()
        return confirmation(receipt, "the camera did not confirm that it wakes") | saved

    async def _tell(self, order: object) -> Receipt | None:
        """For what is stored. None if no control process answers; the next one starts that way."""
        try:
            receipt: Receipt = await self._control.ask(order, ANSWER_S)
        except EdgetrackError:
            return None
        return receipt

    @staticmethod
    def _word(receipt: Receipt | None, failure: str) -> Data:
        if receipt is None:
            return {"confirmed": False, "warning": _RESTARTING}
        return confirmation(receipt, failure)
