"""Ends a chase that cannot succeed, before the camera runs away."""

from edgetrack.control.curves import AXES, sign

STUCK_WITHIN = 0.025
"""A box that keeps within this share of the frame has not moved."""
FUTILE = 0.3
"""Error in frame widths times seconds. With this much steering, a real person's box moves."""
FROZEN_S = 1.5
"""No real person keeps the very same pixels for this long while the camera turns."""
LONGEST_TURN_DEG = 400.0
RETRY_MOVE = 0.08
"""A halted box that moves by this share of the frame is alive again."""

STUCK = (
    "the camera turned but the target stayed at the same place in the picture, so it was stopped. "
    "The video may be frozen, the head at its end stop, or the selection a caption or a mark on "
    "the lens; select the person again"
)
ENDLESS = (
    "the camera turned a whole circle after its target, so it was stopped. Select the person "
    "again, and set framing.pan_limits_deg if it must never do this"
)


class Guard:
    def __init__(self) -> None:
        self.restart()

    def restart(self) -> None:
        self.problem: str | None = None
        self._halted = [False, False]
        self._anchor = [-1.0, -1.0]
        self._effort = [0.0, 0.0]
        self._exact = (-1.0, -1.0)
        self._frozen_s = 0.0
        self._turned_deg = 0.0

    def halted(self, axis: int) -> bool:
        return self._halted[axis]

    def jumped(self, pan_deg: float, errors: list[float]) -> None:
        """Count a relative move like a second of steering."""
        self._turned_deg = pan_deg + self._turned_deg * (pan_deg * self._turned_deg >= 0)
        for axis in AXES:
            self._effort[axis] += errors[axis]
            self._halted[axis] = abs(self._effort[axis]) > 2 * FUTILE

    def watch(
        self, centre: tuple[float, float], errors: list[float], dps: list[float], elapsed_s: float
    ) -> None:
        """`errors` are what each axis steers against, in frame widths, and `dps` its speed."""
        if self.problem == ENDLESS:
            return
        same = max(abs(a - b) for a, b in zip(centre, self._exact, strict=True)) < 1e-4
        self._frozen_s = self._frozen_s + elapsed_s if same and any(dps) else 0.0
        self._exact = centre
        for axis in AXES:
            moved = abs(centre[axis] - self._anchor[axis])
            if moved > (RETRY_MOVE if self._halted[axis] else STUCK_WITHIN):
                self._anchor[axis], self._effort[axis] = centre[axis], 0.0
                self._halted[axis] = False
            elif dps[axis]:
                self._effort[axis] += errors[axis] * elapsed_s
                if abs(self._effort[axis]) > FUTILE or self._frozen_s > FROZEN_S:
                    self._halted[axis] = True
        self.problem = STUCK if any(self._halted) else None
        if sign(dps[0]) != sign(self._turned_deg) and dps[0]:
            self._turned_deg = 0.0
        self._turned_deg += dps[0] * elapsed_s
        if abs(self._turned_deg) > LONGEST_TURN_DEG:
            self._halted, self.problem = [True, True], ENDLESS
