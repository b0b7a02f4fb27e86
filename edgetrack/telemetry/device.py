"""The running daemon as its front ends see it."""

from dataclasses import dataclass
from typing import Protocol

from edgetrack.telemetry.messages import (
    Candidates,
    Config,
    Health,
    Info,
    Message,
    Problem,
    Rect,
    Reply,
    Status,
    Target,
)


class Overview(Message):
    """Everything about a device at one moment; the body of /api/state."""

    info: Info
    state: Status
    config: Config
    health: Health
    target: Target | None
    candidates: Candidates | None
    problems: list[Problem]
    zone_boxes: dict[str, Rect]
    """Where each zone that is in view lies in the present picture."""
    shot: Rect | None = None
    """The part of the picture that the `digital` protocol cuts out."""
    output_url: str | None = None
    """As much of `output.url` as may be shown."""
    steering: bool = True
    """Commands reach the camera, and nothing shows that it ignores them."""
    calibrated: bool = False
    """Degrees are true, so that zones stay put."""
    seen_moving: bool = False
    """The picture has been seen to move as it was told, since the control process started."""


@dataclass(frozen=True, slots=True)
class ConsolePicture:
    frame: int
    jpeg: bytes


class Device(Protocol):
    """Used from the daemon's event loop, which must never be blocked."""

    def overview(self) -> Overview: ...

    async def command(self, verb: str, payload: bytes) -> Reply:
        """Decode and run a command. A bad one gives a reply with an error, not an exception."""

    async def picture(self, max_width: int | None = None) -> ConsolePicture | None:
        """The newest frame, encoded once however many ask; None when there is no video.

        `select` with this frame's number then refers to exactly this picture.
        """

    async def report(self) -> bytes:
        """A support bundle. EdgetrackError says why there is none."""

    async def backup(self) -> bytes:
        """It holds passwords. EdgetrackError says why there is none."""

    async def restore(self, data: bytes) -> list[str]:
        """Sentences to show; the daemon then restarts. After EdgetrackError nothing has changed."""
