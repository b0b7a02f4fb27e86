"""What the simulated cameras of all protocols have in common."""

import math
from collections.abc import Callable
from contextlib import suppress
from typing import TypeVar

from edgetrack.sim.cameras.motors import SimPtz
from edgetrack.sim.cameras.spec import CommandKind, Quirks

_Reply = TypeVar("_Reply")


class HangUpError(Exception):
    """The camera drops the connection instead of replying."""


class Firmware:
    def __init__(self, protocol: str, ptz: SimPtz, quirks: Quirks, address: int = 1) -> None:
        self.ptz, self.quirks, self.address = ptz, quirks, address
        self.speeds = ptz.spec.speeds(protocol)
        self.top_speeds = tuple(table[-1] for table in self.speeds)
        self.transmit: Callable[[bytes], None] = lambda data: None
        self._commanded_s = -math.inf
        self._waking = False

    def take(self, kind: CommandKind | None, obey: Callable[[], _Reply]) -> _Reply:
        """Every message comes through here; raises HangUpError if the quirks say so."""
        if kind is None or self.quirks.hangs_up_on.get(kind, 0) <= 0:
            return obey()
        self.quirks.hangs_up_on[kind] -= 1
        if self.quirks.obeys_before_hanging_up:
            transmit, self.transmit = self.transmit, lambda data: None
            with suppress(Exception):  # a refusal is as lost as any reply
                obey()
            self.transmit = transmit
        raise HangUpError

    def switch_power(self, *, on: bool) -> None:
        def wake() -> None:
            self.quirks.standby = self.quirks.standby and not self._waking
            self._waking = False

        self._waking = on
        if not on:
            self.quirks.standby = True
            self.ptz.drive(0.0, 0.0, 0.0)
        elif self.quirks.standby:
            self.ptz.at(self.ptz.time_s + 2, wake)

    def too_soon(self, usual_gap_s: float = 0.0) -> bool:
        if self.ptz.time_s - self._commanded_s < max(self.quirks.min_gap_s, usual_gap_s) - 1e-3:
            return True
        self._commanded_s = self.ptz.time_s
        return False

    def loses_stop(self, axes: tuple[int, ...]) -> bool:
        lost = self.quirks.lost_stops > 0 and any(self.ptz.motors[axis].wanted for axis in axes)
        self.quirks.lost_stops -= lost
        return lost

    def answer(self, send: Callable[[], None]) -> None:
        """Answer an inquiry: now, late or never."""
        if self.quirks.no_position:
            return
        if self.quirks.late_replies > 0:
            self.quirks.late_replies -= 1
            self.ptz.at(self.ptz.time_s + self.quirks.late_s, send)
        else:
            send()
