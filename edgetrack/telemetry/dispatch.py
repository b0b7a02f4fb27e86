"""From a raw command to its one reply: limits, order, and running each at most once."""

import asyncio
import logging
import time
from collections.abc import Awaitable, Callable
from typing import Any

from edgetrack.core.errors import EdgetrackError, InputError
from edgetrack.core.model import respell
from edgetrack.core.secrets import redact
from edgetrack.telemetry.commands import (
    VERBS,
    Command,
    Move,
    Set,
    known_verb,
    parse_command,
    read_payload,
)
from edgetrack.telemetry.messages import Reply
from edgetrack.telemetry.stop_gate import Line, StopGate

log = logging.getLogger(__name__)
Handler = Callable[[str, Command], Awaitable[dict[str, Any]]]

MAX_RATE_PER_S = 50
MAX_BURST = 100
REMEMBERED_REQUESTS = 1000
REMEMBERED_FOR_S = 120.0
"""Longer covers slower retries; shorter lets a button with a fixed id work again sooner."""


def _moves_the_camera(verb: str, command: Command) -> bool:
    if isinstance(command, Move):
        return any((command.pan, command.tilt, command.zoom))
    if isinstance(command, Set):
        return bool(command.tracking)
    sets_off = getattr(command, "action", "start") in ("recall", "start")
    return sets_off and verb in ("home", "preset", "resume", "wake", "booking")


def _request_id(fields: dict[str, Any]) -> str | int | None:
    """Read apart from the rest, so that even a refusal can be matched to its command."""
    for key, value in fields.items():
        if isinstance(value, str | int | float) and respell(key, ["request_id"]) == "request_id":
            return value if isinstance(value, int) else str(value)[:128]
    return None


def _sendable(text: str) -> str:
    """JSON can spell half a surrogate pair, which UTF-8 cannot."""
    return text.encode(errors="replace").decode()


class Dispatcher:
    def __init__(self, handler: Handler, clock: Callable[[], float] = time.monotonic) -> None:
        self._handler = handler
        self._clock = clock
        self._tokens, self._tokens_s = float(MAX_BURST), clock()
        self.in_order = asyncio.Lock()
        self._queued = 0
        self.gate = StopGate(clock)
        self._recent: dict[tuple[str, str | int], tuple[float, asyncio.Task[Reply]]] = {}

    async def run(
        self, verb: str, payload: bytes, *, retained: bool = False, line: Line = "http"
    ) -> Reply:
        verb, request_id = respell(verb, VERBS), None
        self.gate.hear(line)
        try:
            fields = read_payload(payload, verb)
            request_id = _request_id(fields)
            command = parse_command(known_verb(verb), fields)
        except InputError as error:
            if verb != "stop":
                return self._refuse(verb, request_id, error)
            command = Command()  # whatever else it says, the sender wants the camera to stop
        if retained:
            cause = (
                "a command left retained on the broker is never run; clear it with an empty "
                "retained message (while this device is offline, if the broker lacks MQTT 5)"
            )
            return self._refuse(verb, request_id, InputError(cause))
        self._forget_old_requests()
        if request_id is not None and (earlier := self._recent.get((verb, request_id))):
            return await asyncio.shield(earlier[1])
        if verb == "stop":
            # Its id is not remembered: a panic button may send the same one for ever.
            settled = self.gate.shut(line)
            reply = await asyncio.shield(self._execute(verb, command, request_id, 0))
            await settled.wait()
            return reply
        try:
            self._pass_gate(line, verb, command)
        except EdgetrackError as error:
            return self._refuse(verb, request_id, error)
        if not self._admit():
            cause = f"too many commands: the limit is {MAX_RATE_PER_S} a second"
            return self._refuse(verb, request_id, InputError(cause))
        task = asyncio.create_task(self._execute(verb, command, request_id, self.gate.stops))
        if request_id is not None:
            self._recent[verb, request_id] = self._clock(), task
        # A sender that hangs up must not leave a command half done.
        return await asyncio.shield(task)

    def _pass_gate(self, line: Line, verb: str, command: Command) -> None:
        if not _moves_the_camera(verb, command):
            if verb == "move":
                self.gate.let_go()
        elif isinstance(command, Move):
            self.gate.admit(line, (command.pan, command.tilt, command.zoom), command.duration_s)
        elif verb in ("home", "preset"):
            self.gate.admit(line, (verb, getattr(command, "number", None)))
        else:
            self.gate.admit(line)

    def _forget_old_requests(self) -> None:
        now_s = self._clock()
        while self._recent:
            oldest, (run_s, _) = next(iter(self._recent.items()))
            if now_s - run_s < REMEMBERED_FOR_S and len(self._recent) <= REMEMBERED_REQUESTS:
                break
            del self._recent[oldest]

    def _admit(self) -> bool:
        now_s = self._clock()
        self._tokens = min(MAX_BURST, self._tokens + (now_s - self._tokens_s) * MAX_RATE_PER_S)
        self._tokens_s = now_s
        if self._tokens < 1 or self._queued >= MAX_BURST:
            return False
        self._tokens -= 1
        return True

    async def _execute(
        self, verb: str, command: Command, request_id: str | int | None, stops: int
    ) -> Reply:
        self._queued += 1
        try:
            if verb == "stop":
                data = await self._handler(verb, command)
            else:
                async with self.in_order:
                    if stops != self.gate.stops and _moves_the_camera(verb, command):
                        raise EdgetrackError("a later stop overtook this command")
                    data = await self._handler(verb, command)
        except EdgetrackError as error:
            return self._refuse(verb, request_id, error)
        except Exception as error:
            log.exception("%s failed", verb)
            return self._refuse(verb, request_id, EdgetrackError(f"internal error: {error!r}"))
        finally:
            self._queued -= 1
        return Reply(request_id=self._echo(request_id), verb=verb, ok=True, data=data)

    def _refuse(self, verb: str, request_id: str | int | None, error: Exception) -> Reply:
        verb, cause = _sendable(verb[:60]), _sendable(redact(str(error)))
        log.warning("refused %s: %s", verb, cause)
        return Reply(request_id=self._echo(request_id), verb=verb, ok=False, error=cause)

    @staticmethod
    def _echo(request_id: str | int | None) -> str | int | None:
        return _sendable(request_id) if isinstance(request_id, str) else request_id
