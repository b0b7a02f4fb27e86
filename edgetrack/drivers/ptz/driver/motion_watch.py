"""Notices a camera that stands although it is told to move, or moves although it is not."""

import math

from edgetrack.core.ptz import Drive, Pose, PtzModel

_STALL_S = 2.0
_WANDER_S = 4.0
"""Unbidden motion for this long is reported. Shorter would flag a preset from a remote control."""
_CALM_S = 5.0
"""Rest for this long ends a spell of unbidden motion."""
_COAST_S = 1.5
_JITTER_DEG = 0.15


class MotionWatch:
    def __init__(self) -> None:
        self._stalled = False
        self._last: list[float | None] = [None, None]
        self._since_s = [math.inf, math.inf]
        self._driven_s = self._moved_s = -math.inf
        self._wandering_since_s = math.inf
        self._travelling = False

    @property
    def problem(self) -> str | None:
        if self._stalled:
            return (
                "the camera is told to move but its position stays the same: its menu may be "
                "open, it may be in standby, or it is at the end of its travel"
            )
        if self._moved_s - self._wandering_since_s > _WANDER_S:
            return (
                "the camera moves although it is not told to: switch off its own auto tracking or "
                "tour, unless someone is steering it with another controller"
            )
        return None

    def sent_to_position(self, now_s: float) -> None:
        """However long that takes, the motion is ours until the camera rests."""
        self._travelling, self._moved_s, self._wandering_since_s = True, now_s, math.inf

    def see(self, pose: Pose, drive: Drive, model: PtzModel) -> None:
        now_s = pose.time_s
        if drive.pan or drive.tilt:
            self._driven_s = now_s
        for axis, (angle, step, limits) in enumerate(
            (
                (pose.pan_deg, drive.pan, model.pan_range_deg),
                (pose.tilt_deg, drive.tilt, model.tilt_range_deg),
            )
        ):
            if angle is None:
                continue
            last, self._last[axis] = self._last[axis], angle
            at_end = limits is not None and abs(angle - limits[step > 0]) < 1
            if angle != last:
                self._stalled = False
            if angle != last or step == 0 or at_end:
                self._since_s[axis] = now_s
            elif now_s - self._since_s[axis] > _STALL_S:
                self._stalled = True
            moved = last is not None and abs(angle - last) > _JITTER_DEG
            if moved and now_s - self._driven_s > _COAST_S:
                self._moved_s = now_s
                if not self._travelling:
                    self._wandering_since_s = min(self._wandering_since_s, now_s)
        if now_s - self._moved_s > _CALM_S:
            self._travelling, self._wandering_since_s = False, math.inf
