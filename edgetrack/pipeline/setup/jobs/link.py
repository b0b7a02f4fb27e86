"""A job's side of its tie to the supervisor."""

import threading
from dataclasses import dataclass
from multiprocessing.connection import Connection
from typing import Any

from edgetrack.core.tls import CertificateError

PATIENCE_S = 40.0
"""A job that says nothing for this long has hung. Every try at a camera gives up sooner."""


@dataclass(frozen=True, slots=True)
class Progress:
    doing: str
    share: float | None = None
    next_within_s: float = PATIENCE_S


@dataclass(frozen=True, slots=True)
class Doubted:
    """A certificate that was refused, and that the installer may choose to trust."""

    peer: str
    fingerprint: str
    pem: str = ""
    """Only of a broker, which is trusted through `mqtt.ca_file`."""


@dataclass(frozen=True, slots=True)
class JobResult:
    value: Any = None
    error: str | None = None
    doubted: Doubted | None = None


class JobLink:
    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self.moves_camera = False
        """Set by a job that must be let stop the camera before it ends."""
        self.cancelled = threading.Event()
        """Turn the camera back, and end."""
        self.halted = threading.Event()
        """Stop the camera where it is, and end."""
        self.doubted: Doubted | None = None

    def note_certificate(self, error: BaseException) -> None:
        for cause in (error, error.__cause__):
            if isinstance(cause, CertificateError):
                self.doubted = Doubted(cause.peer, cause.fingerprint)

    def report(
        self, doing: str, share: float | None = None, next_within_s: float = PATIENCE_S
    ) -> None:
        try:
            self._connection.send(Progress(doing, share, next_within_s))
        except OSError:
            self.halted.set()
