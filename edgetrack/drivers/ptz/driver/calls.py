"""For cameras that are steered by calls, each with its own reply, rather than by a byte stream."""

from abc import abstractmethod
from functools import partial
from typing import Generic, Protocol, TypeVar

from edgetrack.drivers.ptz.command_queue import Job, VelocityChannel
from edgetrack.drivers.ptz.driver.exchange import PendingRequest
from edgetrack.drivers.ptz.driver.scheduler import Driver, UpkeepMessage
from edgetrack.drivers.ptz.inquiries import Question
from edgetrack.settings.ptz import PtzSettings

_HALT_PATIENCE_S = 0.2
"""How long a halt waits for the reply to the move before it. A move it overtakes costs a stop."""
_REPEAT_PATIENCE_S = 0.7
"""The same for a stop's repeat. Below a slow camera's reply time, none would ever be confirmed."""
_Call = TypeVar("_Call")
_Result = TypeVar("_Result")
_Given = TypeVar("_Given", contravariant=True)


class Carrier(Protocol[_Given, _Result]):
    """Never waits. Every call but `close` may raise LinkError, after which it must be closed."""

    def start(self, call: _Given, ticket: PendingRequest, now_s: float) -> None: ...

    def finished(self, now_s: float) -> list[tuple[PendingRequest, _Result]]: ...

    def close(self) -> None: ...


class CallDriver(Driver, Generic[_Call, _Result]):
    """One command and one question may be open at a time; only a stop overtakes a command."""

    def __init__(
        self,
        settings: PtzSettings,
        channels: list[VelocityChannel],
        questions: list[Question],
        carrier: Carrier[_Call, _Result],
    ) -> None:
        super().__init__(settings, channels, questions)
        self._carrier = carrier

    @abstractmethod
    def on_answer(self, question: Question, result: _Result, now_s: float) -> None: ...

    @abstractmethod
    def on_result(self, request: PendingRequest, result: _Result, now_s: float) -> None:
        """Of the open command."""

    def on_any(self, request: PendingRequest, result: _Result, now_s: float) -> None:
        """Sees every result first, also one that is no longer waited for."""
        self.heard(now_s)

    def close_line(self) -> None:
        self._carrier.close()

    def answer_expected(self, question: Question) -> bool:
        return False  # a camera that hangs on a question may obey all the same

    def reply_expected(self, now_s: float) -> bool:
        # Commands can travel on separate connections, so only waiting keeps them in order.
        if self.command is None:
            return False
        channels = self.queue.channels
        if self.queue.jobs or any(any(channel.wanted) for channel in channels):
            return True
        halting = any(channel.changed() for channel in channels)
        if not halting and not isinstance(self.command.about, VelocityChannel):
            return True
        return now_s - self.command.sent_s < (_HALT_PATIENCE_S if halting else _REPEAT_PATIENCE_S)

    def start(self, request: PendingRequest, call: _Call) -> float:
        about = request.about
        request.tag = call
        request.moves = bool(
            any(about.sent)
            if isinstance(about, VelocityChannel)
            else isinstance(about, Job) and about.axes
        )
        self._carrier.start(call, request, request.sent_s)
        on_the_way_s = 0 if isinstance(about, Question) else self.link_health.latency_s / 2
        return request.sent_s + min(on_the_way_s, 0.1)

    def upkeep_messages(self, *calls: _Call) -> list[UpkeepMessage]:
        return [partial(self._send_upkeep, call) for call in calls]

    def _send_upkeep(self, call: _Call, now_s: float) -> float:
        assert self.command is not None
        return self.start(self.command, call)

    def receive(self, now_s: float) -> None:
        for request, result in self._carrier.finished(now_s):
            self.on_any(request, result, now_s)
            if request is self.inquiry:
                assert isinstance(request.about, Question)
                self.on_answer(request.about, result, now_s)
            elif request is self.command:
                self.on_result(request, result, now_s)
            elif request.moves:
                # A stop has overtaken this move, which may therefore be the one in force.
                for channel in self.queue.channels:
                    channel.urgent = True
