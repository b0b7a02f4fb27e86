"""Notices burnt-in text: the sharpest thing in the picture stands still while the rest slides."""

import numpy as np

from edgetrack.tracking.kernels.arrays import Bytes, Shorts

TURNING_PX, TRAVEL_PX = 0.08, 3.0
"""In thumbnail pixels: the commanded motion a frame that counts, and the travel that is judged at a
time. More travel shows on a plainer backdrop, and is slower to tell."""
CHANGE, CHANGED_SHARE = 1.0, 0.3
"""Grey levels, and the share of the picture, that must change. With a camera that does not move,
far less changes. Lower takes noise and a crowd for a turning camera."""
STUCK, STUCK_SHARE = 0.1, 0.2
"""The share of the commanded motion under which a frame stood still, and the share of frames that
must. More of either lets an overlay through now and then."""


class OverlayWatch:
    def __init__(self) -> None:
        self.misleads = False
        """What stands still in this frame is not the background."""
        self._present = False
        self._start: Shorts | None = None
        self._travel_px, self._frames, self._stuck = 0.0, 0, 0

    def watch(self, coarse_q4: Shorts, use: Bytes, commanded_px: float, measured_px: float) -> None:
        turning = commanded_px > TURNING_PX
        if not turning or self._start is None:
            self._start, self._travel_px, self._frames, self._stuck = coarse_q4, 0.0, 0, 0
        else:
            self._travel_px, self._frames = self._travel_px + commanded_px, self._frames + 1
            self._stuck += measured_px < STUCK * commanded_px
        if self._travel_px > TRAVEL_PX:
            changed = (np.abs(coarse_q4 - self._start) > 16 * CHANGE) * use
            sliding = changed.sum() > CHANGED_SHARE * use.sum()
            stuck = self._present or self._stuck > STUCK_SHARE * self._frames
            self._present, self._start = bool(sliding and stuck), None
        self.misleads = turning and self._present
