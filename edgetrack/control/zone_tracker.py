"""Which zone the person is in, without flickering at its border."""

from collections.abc import Sequence

from edgetrack.core.zones import Zone

SETTLE_S = 1.0
"""Someone stays in a preset zone this long before it is recalled; passers-by do not."""
LEAVE_S = 0.3
ARRIVES_S = 2.0
"""How long a recalled preset is given to arrive. Shorter judges the zone from a moving picture."""
EDGE = 0.08
"""A person this near the side of a held picture is about to leave it, whatever the zone says."""


class ZoneTracker:
    def __init__(self) -> None:
        self.zones: Sequence[Zone] = ()
        self.restart()

    def restart(self) -> None:
        self.ignored = False
        self.held: Zone | None = None
        self._inside: Zone | None = None
        self._spent: Zone | None = None
        self._since_s = self._held_s = 0.0

    def update(self, direction: tuple[float, float], x: float, time_s: float, busy: bool) -> None:
        """`busy` says that the camera is on its way to a preset, so the direction is unreliable."""
        if self.held and busy and time_s - self._held_s < ARRIVES_S:
            return
        around = [zone for zone in self.zones if zone.contains(*direction)]
        self.ignored = any(zone.kind == "ignore" for zone in around)
        presets = [zone for zone in around if zone.kind == "preset"]
        inside = self.held if self.held in presets else next(iter(presets), None)
        if inside != self._inside:
            self._inside, self._since_s = inside, time_s
        stayed_s = time_s - self._since_s
        if self.held and not EDGE < x < 1 - EDGE:
            self.held, self._spent = None, self.held
        elif inside != self.held and stayed_s > LEAVE_S:
            self.held = None
        if inside != self._spent and stayed_s > SETTLE_S:
            self._spent = None
            if inside and not self.held:
                self.held, self._held_s = inside, time_s
