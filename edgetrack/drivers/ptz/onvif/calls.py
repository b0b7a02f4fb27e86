"""What passes between the ONVIF driver and the session that carries its calls."""

from dataclasses import dataclass
from typing import Any, Protocol

from edgetrack.drivers.ptz.driver import Request

Call = tuple[str, dict[str, Any]]
"""An operation of the PTZ service and its fields, without the profile token."""
CALL_TIMEOUT_S = 1.5


@dataclass(frozen=True, slots=True)
class Fault:
    """The camera's refusal of a call."""

    reason: str


@dataclass(frozen=True, slots=True)
class Camera:
    """What a camera says of itself on connecting."""

    presets: tuple[tuple[str, str], ...] = ()
    """Token and name of each."""
    zooms: bool = True


class Session(Protocol):
    """Never waits. Every call but `close` may raise LinkError, after which it must be closed."""

    def open(self, now_s: float) -> Camera | None:
        """Start or go on connecting."""

    def start(self, calls: list[Call], ticket: Request, now_s: float) -> None:
        """Make the calls, one after the other."""

    def finished(self, now_s: float) -> list[tuple[Request, list[Any]]]:
        """For each ticket that is done, a result or a Fault per call."""

    def close(self) -> None: ...
