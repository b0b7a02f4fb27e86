"""From a raw command to its one reply: limits, order, and running each at most once."""

import asyncio
import contextlib
import logging
import time
from collections import Counter, defaultdict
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
from edgetrack.telemetry.stop_gate import OVERTAKEN, Line, StopGate

log = logging.getLogger(__name__)
Handler = Callable[[str, Command], Awaitable[dict[str, Any]]]

MAX_RATE_PER_S = 50
MAX_BURST = 100
REMEMBERED_REQUESTS = 1000
REMEMBERED_FOR_S = 120.0
"""Longer covers slower retries; shorter lets a button with a fixed id work again sooner."""
_SMALL_BYTES = 2048
"""In a flood, a larger payload is not even read for its `request_id`."""
_TOO_MANY = f"too many commands: the limit is {MAX_RATE_PER_S} a second"
_RETAINED = (
    "a command left retained on the broker is never run; clear it with an empty retained message"
)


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
        self._decoding: dict[Line, asyncio.Lock] = defaultdict(asyncio.Lock)
        self._undecoded: Counter[Line] = Counter()
        self._queued = 0
        self.gate = StopGate(clock)
        self._recent: dict[tuple[str, str | int], tuple[float, asyncio.Task[Reply]]] = {}

    async def run(
        self,
        verb: str,
        payload: bytes,
        *,
        retained: bool = False,
        overtaken: bool = False,
        line: Line = "http",
    ) -> Reply:
        """`overtaken` says that a stop which was sent after it has already run."""
        verb, request_id = respell(verb, VERBS), None
        if verb == "stop" and not retained:
            return await self._stop(payload, line)
        stops = self.gate.hear(line)
        try:
            if await self.wait_to_decode(line) > MAX_BURST and len(payload) > _SMALL_BYTES:
                raise InputError(_TOO_MANY)
            self.gate.hear(line)
            fields = read_payload(payload, verb)
            request_id = _request_id(fields)
            command = parse_command(known_verb(verb), fields)
            if retained:
                raise InputError(_RETAINED)
            self._forget_old_requests()
            if request_id is not None and (earlier := self._recent.get((verb, request_id))):
                return await asyncio.shield(earlier[1])
            self._pass_gate(line, verb, command, overtaken)
            if not self._admit():
                raise InputError(_TOO_MANY)
        except EdgetrackError as error:
            return self._refuse(verb, request_id, error)
        task = asyncio.create_task(self._execute(verb, command, request_id, stops))
        if request_id is not None:
            self._recent[verb, request_id] = self._clock(), task
        # A sender that hangs up must not leave a command half done.
        return await asyncio.shield(task)

    async def wait_to_decode(self, line: Line) -> int:
        """One message of a line in each turn of the loop, so that a flood cannot hold up a stop.

        Gives the number that wait behind this one.
        """
        self._undecoded[line] += 1
        try:
            async with self._decoding[line]:
                await asyncio.sleep(0)
        finally:
            self._undecoded[line] -= 1
        return self._undecoded[line]

    async def _stop(self, payload: bytes, line: Line) -> Reply:
        """Whatever else it says, and however often its id comes, the sender wants a stop."""
        settled, request_id = self.gate.shut(line), None
        with contextlib.suppress(InputError):
            request_id = _request_id(read_payload(payload[:_SMALL_BYTES], "stop"))
        reply = await asyncio.shield(self._execute("stop", Command(), request_id, None))
        await settled.wait()
        return reply

    def _pass_gate(self, line: Line, verb: str, command: Command, overtaken: bool) -> None:
        if not _moves_the_camera(verb, command):
            if verb == "move" and not overtaken:
                self.gate.let_go()
        elif overtaken:
            raise EdgetrackError(OVERTAKEN)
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
        self, verb: str, command: Command, request_id: str | int | None, stops: int | None
    ) -> Reply:
        self._queued += 1
        try:
            if verb == "stop":
                data = await self._handler(verb, command)
            else:
                async with self.in_order:
                    if stops != self.gate.stops and _moves_the_camera(verb, command):
                        raise EdgetrackError(OVERTAKEN)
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
