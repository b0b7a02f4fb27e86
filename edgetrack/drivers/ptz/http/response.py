"""A camera's answer to one request."""

from collections.abc import Mapping
from dataclasses import dataclass, field

TIMEOUT_S = 1.5
LOGIN_RETRY_S = 30.0
"""Cameras lock an account after a few wrong logins in quick succession."""


@dataclass(frozen=True, slots=True)
class HttpResponse:
    status: int
    """0 if the camera took the connection and gave no answer; `body` then says why."""
    body: str = ""
    headers: Mapping[str, str] = field(default_factory=dict)
    """Names are in lower case."""
