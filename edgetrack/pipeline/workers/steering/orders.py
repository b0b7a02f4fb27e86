"""The supervisor's orders, from their arrival until the camera's word on them."""

from collections.abc import Callable

from edgetrack.core.errors import EdgetrackError
from edgetrack.core.ptz import Receipt
from edgetrack.pipeline.ipc.messages import (
    Answer,
    GoHome,
    GoTo,
    ManualMove,
    Request,
    SetMode,
    UsePreset,
)

_STOP = SetMode("stop")


def _moves(order: object) -> bool:
    if isinstance(order, UsePreset):
        return order.action == "recall"
    return isinstance(order, ManualMove | GoHome | GoTo) or order == SetMode("resume")


class Orders:
    def __init__(self, send: Callable[[Answer], None], obey: Callable[[object], Receipt]) -> None:
        self._send, self._obey = send, obey
        self._waiting: list[Request] = []
        self._sent: list[tuple[int, Receipt]] = []

    def add(self, request: Request) -> None:
        self._waiting.append(request)

    def carry_out(self, *, supervised: bool) -> None:
        """A stop cancels the moves that wait before it, and is itself never held back."""
        through_stop = max(
            (n + 1 for n, each in enumerate(self._waiting) if each.body == _STOP), default=0
        )
        count = len(self._waiting) if supervised else through_stop
        due, self._waiting = self._waiting[:count], self._waiting[count:]
        for number, request in enumerate(due):
            try:
                if number < through_stop and _moves(request.body):
                    raise EdgetrackError("a stop overtook this command")
                self._sent.append((request.ticket, self._obey(request.body)))
            except EdgetrackError as error:
                self._send(Answer(request.ticket, error=error))

    def answer(self, report: Callable[[], None]) -> None:
        """The report goes first, so that the supervisor knows the new state by then."""
        if any(receipt.outcome for _, receipt in self._sent):
            report()
        for ticket, receipt in self._sent:
            if receipt.outcome is not None:
                self._send(Answer(ticket, receipt))
        self._sent = [each for each in self._sent if each[1].outcome is None]
