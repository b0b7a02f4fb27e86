"""Keeps a camera in the standby that was asked for, and gives way to a person at the camera."""

import math

from edgetrack.drivers.ptz.base import PtzStatus

AGAIN_S = 10.0
"""Between tries to put a camera to sleep. It takes some seconds to park."""
BOOTS_S = 60.0
"""A camera found awake this soon after an outage has restarted, and nobody woke it. Longer may
put it back to sleep once against a person's wish."""


class Standby:
    def __init__(self, ordered: bool) -> None:
        self.ordered = ordered
        self._slept = False
        self._sent_s = self._outage_s = -math.inf

    def order(self, asleep: bool, now_s: float) -> None:
        self.ordered, self._slept, self._sent_s = asleep, False, now_s

    def holds(self, status: PtzStatus) -> bool:
        return self.ordered or (status.power == "standby" and not status.waking)

    def watch(self, status: PtzStatus, now_s: float) -> bool:
        """Whether the camera must be sent to sleep now. A person who wakes it ends the order."""
        if not (self.ordered and "power" in status.abilities):
            return False
        if not (status.ok or (status.connected and status.answering)):
            self._outage_s = now_s if self._slept else self._outage_s
        elif status.power == "standby":
            self._slept = True
        elif self._slept and now_s - self._outage_s > BOOTS_S:
            self.ordered = False
        elif now_s - self._sent_s > AGAIN_S:
            self.order(True, now_s)
            return True
        return False
