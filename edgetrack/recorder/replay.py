"""Makes the recorded calls again, on the real controller, and notes where its answers differ."""

import math
from collections import Counter
from dataclasses import dataclass, field
from typing import Any

from edgetrack.control.controller import Controller
from edgetrack.recorder import codec
from edgetrack.recorder.bundle import CALLS, Bundle

COMMANDING_CALL = "step"
"""Its result is what the camera is told."""
MAX_KEPT_DIFFERENCES = 1000
_TOLERANCE = 1e-9
"""Another processor's sine may differ in the last bit."""


@dataclass(frozen=True)
class Difference:
    unix_s: float
    what: str
    recorded: str
    replayed: str


@dataclass
class ReplayResult:
    first_s: float | None = None
    last_s: float | None = None
    starts: int = 0
    """A restart of the control process begins a new run, and so does a gap in the recording."""
    calls: Counter[str] = field(default_factory=Counter)
    commands: int = 0
    differing: Counter[str] = field(default_factory=Counter)
    differences: list[Difference] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def _alike(a: Any, b: Any) -> bool:
    if isinstance(a, dict) and isinstance(b, dict):
        # A class may have moved, and may have gained or lost fields.
        kinds = (str(each.get("@")).rpartition(".")[2] for each in (a, b))
        shared = a.keys() & b.keys() - {"@", "#"}
        return len(set(kinds)) == 1 and all(_alike(a[key], b[key]) for key in shared)
    if isinstance(a, list) and isinstance(b, list):
        return len(a) == len(b) and all(map(_alike, a, b))
    if isinstance(a, float) and isinstance(b, float):
        close = math.isclose(a, b, rel_tol=_TOLERANCE, abs_tol=_TOLERANCE)
        return close or (math.isnan(a) and math.isnan(b))
    return bool(a == b)


def _in_words(result: Any, error: str | None) -> str:
    if error is not None:
        return f"raised {error}"
    try:
        return repr(codec.decode(result)) if result is not None else "nothing"
    except (codec.CodecError, AttributeError, RecursionError):
        return str(result)


class _Replay:
    def __init__(self, outcome: ReplayResult) -> None:
        self._outcome = outcome
        self._controller: Any = None
        self._made_with: Any = None
        self._restored = False
        self._unix_s = 0.0

    def take(self, line: dict[str, Any]) -> None:
        outcome, stamp = self._outcome, line.get("ts")
        if stamp is not None:
            if not (isinstance(stamp, int | float) and 0 <= stamp < 1e11):
                raise codec.CodecError("its time is not a Unix time")
            self._unix_s = outcome.last_s = stamp
            outcome.first_s = stamp if outcome.first_s is None else outcome.first_s
        if "start" in line:
            self._start(line)
        elif self._controller is None:
            raise codec.CodecError("a call comes before the first start")
        else:
            self._call(line)

    def _start(self, line: dict[str, Any]) -> None:
        self._outcome.starts += 1
        self._made_with, self._restored = line["start"], False
        if "state" not in line:
            self._start_afresh(line.get("no_state"))
            return
        try:
            self._controller = codec.decode(line["state"])
        except codec.UnknownNameError as error:
            self._start_afresh(error)
            return
        if type(self._controller) is not Controller:
            raise codec.CodecError("the state is not a controller's")
        self._restored = True

    def _start_afresh(self, why: object) -> None:
        made_with = codec.decode(self._made_with)
        try:
            self._controller = Controller(*made_with[0], **made_with[1])
        except Exception as error:
            raise codec.CodecError(f"no controller can be made from it ({error!r:.120})") from None
        self._restored = False
        if why:
            self._outcome.notes.append(
                f"what the controller had learned cannot be used ({why!s:.160}), so it starts "
                "afresh and may decide otherwise"
            )

    def _call(self, line: dict[str, Any]) -> None:
        name, outcome = line.get("call"), self._outcome
        if not (isinstance(name, str) and name.removesuffix("=").isidentifier()) or name[0] == "_":
            raise codec.CodecError("it names no public call")
        arguments, keywords = codec.decode(line.get("with")), codec.decode(line.get("named")) or {}
        if not (isinstance(arguments, tuple) and isinstance(keywords, dict)):
            raise codec.CodecError("its arguments are malformed")
        recorded = line.get("gave"), line.get("raised")
        replayed = self._run(name, arguments, keywords)
        if self._restored and replayed[1] == "AttributeError" != recorded[1]:
            self._start_afresh("this edgetrack keeps it in another form")
            replayed = self._run(name, arguments, keywords)
        outcome.calls[name] += 1
        if name == COMMANDING_CALL:
            actions = codec.decode(recorded[0])
            outcome.commands += len(actions) if isinstance(actions, list) else 0
        if not _alike(list(recorded), list(replayed)):
            outcome.differing[name] += 1
            if outcome.differing[name] <= MAX_KEPT_DIFFERENCES:
                words = _in_words(*recorded), _in_words(*replayed)
                outcome.differences.append(Difference(self._unix_s, name, *words))

    def _run(
        self, name: str, arguments: tuple[Any, ...], keywords: dict[str, Any]
    ) -> tuple[Any, str | None]:
        try:
            if name.endswith("="):
                setattr(self._controller, name[:-1], *arguments)
                return None, None
            return codec.encode(getattr(self._controller, name)(*arguments, **keywords)), None
        except Exception as error:  # it may be the very fault that was reported
            return None, type(error).__name__


def replay_controller(bundle: Bundle) -> ReplayResult:
    outcome = ReplayResult()
    replay = _Replay(outcome)
    for place, line in bundle.lines(CALLS):
        try:
            replay.take(line)
        except (codec.CodecError, RecursionError) as error:
            raise bundle.damaged(f"{place}: {error}") from None
    return outcome
