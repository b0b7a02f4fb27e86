"""What passes between the ONVIF driver and the session that carries its calls."""

from dataclasses import dataclass, field
from typing import Any, Protocol

from edgetrack.drivers.ptz.driver.calls import Carrier

Call = tuple[str, dict[str, Any]]
"""An operation of the PTZ service and its fields, without the profile token."""
CALL_TIMEOUT_S = 1.5
QUERY_TIMEOUT_S = 8.0
"""Nothing else waits for a query, and some cameras take seconds over one."""


@dataclass(frozen=True, slots=True)
class OnvifFault:
    """The camera's refusal of a call."""

    reason: str


@dataclass(frozen=True, slots=True)
class PtzConfiguration:
    """What a camera says of itself on connecting."""

    configuration: str = ""
    """The token of the PTZ configuration."""
    defaults: dict[str, Any] = field(default_factory=dict)
    """Its fields, among them the spaces in which it reads a vector."""


class OnvifCarrier(Carrier[list[Call], list[Any]], Protocol):
    """It makes a ticket's calls one after the other, and gives a result or a Fault for each."""

    def open(self, now_s: float) -> PtzConfiguration | None:
        """Start or go on connecting."""


def dig(result: Any, *path: str) -> Any:
    for key in path:
        result = result.get(key) if isinstance(result, dict) else None
    return result
