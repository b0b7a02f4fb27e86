"""What the control process and the simulator need from any PTZ driver."""

from dataclasses import dataclass
from typing import Protocol

from edgetrack.core.ptz import Action, Pose, PowerState, PtzModel, Receipt, Sent


@dataclass(frozen=True, slots=True)
class PtzStatus:
    connected: bool
    """The port or socket is open, so commands go out."""
    ok: bool
    """Connected, and the camera answers unless it is set up as one that never does."""
    problem: str | None = None
    """What is wrong and what to try, in plain words."""
    abilities: frozenset[str] = frozenset()
    """Of: drive, zoom, presets, home, position, absolute, relative, tally, power."""
    answering: bool | None = None
    """Whether the camera replies; None until that is known."""
    busy: bool = False
    """Another process holds the port."""
    angles_exact: bool = False
    """Poses and position moves are in true degrees, not in a guess at the camera's own units."""
    zoom_exact: bool = False
    """A zoom of 1 is known to be the end of the optical range."""
    awaits_reply: bool = False
    """A reply is due, and a late poll would misjudge its time."""
    power: PowerState | None = None
    """As the camera tells, or else as it was last told; None if it is not known."""
    waking: bool = False
    """It is in standby, and the driver is trying to wake it."""
    presets: frozenset[int] | None = None
    """The presets that have been saved, where that can be known."""


class PtzDriver(Protocol):
    """No call blocks or reads a clock. A broken line is a status, never an exception.

    The driver opens and reopens its line by itself, and sends stop first each time.
    """

    @property
    def model(self) -> PtzModel: ...

    @property
    def status(self) -> PtzStatus: ...

    def submit(self, action: Action, now_s: float) -> Receipt:
        """Queue an action for `poll`; raises InputError for one that is unsafe or unsupported."""

    def poll(self, now_s: float) -> list[Pose | Sent]:
        """Read replies, expire velocities and send what is due. Call it every 10 ms or so."""

    def close(self) -> None:
        """Stop the camera, wait briefly for that to leave, and free the line."""
