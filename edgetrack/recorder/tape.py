"""Records every call that a worker makes to an object, with its arguments and its result.

The object reads no clock and talks to no device, so its state and the calls since decide all that
it does. The state is copied now and then, which lets older calls be forgotten.

Pickles pass only between the daemon's own processes; `codec` gives what leaves the box.
"""

import logging
import pickle
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ParamSpec, TypeVar, cast

log = logging.getLogger(__name__)
P = ParamSpec("P")
T = TypeVar("T")

SEND_EVERY_S = 0.1
"""The most that is lost with a worker that is killed."""
CHECKPOINT_EVERY_S = 20.0
"""Shorter wastes less of the buffer on calls older than it need hold; each copy takes a moment."""


@dataclass(frozen=True, slots=True)
class Checkpoint:
    made_with: bytes
    """The constructor's arguments, for a replay by code that cannot use `state`."""
    state: bytes | None
    """None where the object is new."""


@dataclass(frozen=True, slots=True)
class Taped:
    """From a worker to the supervisor."""

    number: int
    """Counts from 0 in each life of the worker; a gap means that calls were dropped."""
    unix_s: float
    before: Checkpoint | None
    calls: bytes
    """Pickles of (name, arguments, keywords, result, error), end to end."""


class Tape:
    def __init__(
        self, send: Callable[[Taped], object], clock: Callable[[], float] = time.monotonic
    ) -> None:
        self._send, self._clock = send, clock
        self._number = 0
        self._calls = bytearray()
        self._sent_s = self._copied_s = clock()
        self._before: Checkpoint | None = None
        self._made_with = b""
        self._subject: Any = None
        self._broken = False

    def record(self, make: Callable[P, T], /, *arguments: P.args, **keywords: P.kwargs) -> T:
        """Makes the object, and gives a stand-in that passes everything on to it."""
        self._subject = make(*arguments, **keywords)
        self._made_with = self._pickled((arguments, keywords))
        self._before = Checkpoint(self._made_with, None)
        return cast(T, _StandIn(self, self._subject))

    def note(self, *call: object, urgent: bool = False) -> None:
        if not self._broken:
            self._calls += self._pickled(call)
            if urgent or self._clock() - self._sent_s >= SEND_EVERY_S:
                self.flush()

    def flush(self) -> None:
        self._sent_s = self._clock()
        if not self._broken:
            self._send(Taped(self._number, time.time(), self._before, bytes(self._calls)))
        self._number, self._before, self._calls = self._number + 1, None, bytearray()
        if self._sent_s - self._copied_s >= CHECKPOINT_EVERY_S:
            self._copied_s = self._sent_s
            self._before = Checkpoint(self._made_with, self._pickled(self._subject))

    def _pickled(self, value: object) -> bytes:
        try:
            return pickle.dumps(value)
        except Exception as error:  # whatever goes wrong here must not reach the camera
            log.warning("recording for support bundles has stopped: %r", error)
            self._broken = True
            return b""


class _StandIn:
    """Reading an attribute is taken to change nothing, and is not recorded."""

    def __init__(self, tape: Tape, subject: object) -> None:
        self.__dict__.update(_tape=tape, _subject=subject)

    def __setattr__(self, name: str, value: object) -> None:
        setattr(self._subject, name, value)
        self._tape.note(f"{name}=", (value,), {}, None, None)

    def __getattr__(self, name: str) -> Any:
        found = getattr(self._subject, name)
        if getattr(found, "__self__", None) is not self._subject:
            return found

        def call(*arguments: object, **keywords: object) -> object:
            try:
                result = found(*arguments, **keywords)
            except Exception as error:
                self._tape.note(name, arguments, keywords, None, type(error).__name__, urgent=True)
                raise
            self._tape.note(name, arguments, keywords, result, None)
            return result

        self.__dict__[name] = call
        return call
