"""What every simulated camera that runs in real time offers."""

from abc import ABC, abstractmethod
from typing import Self

from edgetrack.settings.ptz import PtzSettings
from edgetrack.sim.cameras.motors import SimPtz
from edgetrack.sim.cameras.spec import Quirks

LOOPBACK = "127.0.0.1"


class Served(ABC):
    """A running camera, which keeps `time.monotonic()`."""

    settings: PtzSettings
    ptz: SimPtz
    quirks: Quirks

    @abstractmethod
    def drop(self, dropping: bool = True) -> None:
        """Lose everything in both directions, with no error at either end."""

    @abstractmethod
    def garble(self, rate: float = 0.2) -> None:
        """Replace this share of the bytes with noise; 0 ends it."""

    @abstractmethod
    def unplug(self) -> None:
        """Take the port away. The camera keeps doing what it was last told."""

    @abstractmethod
    def replug(self) -> None:
        """Bring the port back; a pseudo-terminal gets a new number behind the same link."""

    @abstractmethod
    def close(self) -> None: ...

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
