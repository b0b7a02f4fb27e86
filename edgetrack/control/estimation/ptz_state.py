"""Where the camera points and how it answers, from commands, position replies and the picture."""

import math

from edgetrack.control.calibration import Calibration
from edgetrack.control.curves import AXES, PAN, TILT, ZOOM, clamp, fade, hfov_at
from edgetrack.control.estimation.history import StepLog, Trail
from edgetrack.control.estimation.response import Response
from edgetrack.core.ptz import (
    Drive,
    Home,
    MoveBy,
    MoveTo,
    Pose,
    PtzModel,
    RecallPreset,
    Sent,
    Stop,
    ZoomTo,
)
from edgetrack.core.view import View

MOTOR_LAG_S = 0.04
"""How long a typical camera takes to act on a command."""
POSITION_MOVE_S = 4.0
"""How long a move to a position is taken to last, unless another command ends it."""
REPLY_LIFE_S = 3.0
_OVERRULED_S = 0.3
"""How long a position move runs on after another command."""
CORRECTION_S, VIEW_DRIFT_PER_S, UNDRIFT = 0.1, 0.08, 4.0
"""How fast a reply corrects the position, what is learned changes the view, and pressing against
the wide end clears the zoom's drift. Faster shows the tracker a motion that never happened."""
PRESET_LENS_DOUBT, FIRST_LENS_DOUBT = 0.5, 0.4
"""Variance of the view's logarithm when a silent lens may be anywhere. More starts more warily."""
_LEAST_STEP_S, _WRAP_DEG = 0.005, 300
_WIDEST_DEG = 120.0
_STEEPEST_DEG = 85.0


class PtzState:
    """Signs are those of the picture: `signs` turns them into the driver's and back."""

    def __init__(self, model: PtzModel, calibration: Calibration | None) -> None:
        self.signs = [1, 1]
        self.per_reported = [1.0, 1.0]
        if calibration:
            model = calibration.applied_to(model)
            self.signs = [calibration.pan_sign, calibration.tilt_sign]
            self.per_reported = [
                calibration.pan_deg_per_reported or calibration.pan_sign,
                calibration.tilt_deg_per_reported or calibration.tilt_sign,
            ]
        self.model = model
        self.response = Response(model)
        self.zoom_log = StepLog()
        self.pose: Pose | None = None
        self.steerable = False
        self._reckoned = [Trail(), Trail(), Trail()]
        self._shown = [Trail(), Trail(), Trail()]
        self._offset = [0.0, 0.0, 0.0]
        self._offset_goal = [0.0, 0.0, 0.0]
        self._replied_s = [-math.inf] * 3
        self._time_s: float | None = None
        self._view_scale = Trail(1.0)
        self._lens_zoom = 0.0
        self._driven = self._moves_to_position = False
        self._homed_at_s: float | None = None

    def reports(self, axis: int) -> bool:
        return self._replied_s[axis] > (self._time_s or 0.0) - REPLY_LIFE_S

    def expect_position_move(self) -> None:
        """One has been asked for. The driver may hold it back for a moment."""
        self.response.disturb((self._time_s or 0.0) + POSITION_MOVE_S)

    def still_moving(self, time_s: float) -> None:
        """Replies show that a position move takes longer than usual."""
        if self._moves_to_position and not self.response.disturbed(time_s + _OVERRULED_S):
            self.response.disturb(time_s + _OVERRULED_S)

    def position(self, axis: int) -> float:
        """Where the commands so far leave this axis: degrees as in `view_at`, or zoom."""
        return self._shown[axis].latest

    def hfov_deg(self, frame_time_s: float | None = None) -> float:
        """The view that the profile gives for a frame, or for the present zoom."""
        zoom = self._shown[ZOOM]
        at = zoom.latest if frame_time_s is None else zoom.at(frame_time_s - self.response.delay_s)
        return hfov_at(self.model.hfov_by_zoom, at)

    def position_per_picture_deg(self, axis: int) -> float:
        speeds = self.response.speeds
        return (speeds.unit(axis) if self.reports(axis) else 1.0) / speeds.lens

    def view_at(self, frame_time_s: float, aspect: float) -> View:
        time_s = frame_time_s - self.response.delay_s
        lens_deg = self.hfov_deg(frame_time_s)
        hfov_deg = min(lens_deg * self._view_scale.at(time_s), _WIDEST_DEG)
        return View(
            self._shown[PAN].at(time_s),
            clamp(self._shown[TILT].at(time_s), -_STEEPEST_DEG, _STEEPEST_DEG),
            hfov_deg,
            aspect,
            hfov_deg / lens_deg,
        )

    def reverse(self, axis: int) -> None:
        self.signs[axis] *= -1
        self.per_reported[axis] *= -1
        self._offset[axis] = self._offset_goal[axis] = 0.0
        for trail in (self._reckoned[axis], self._shown[axis]):
            trail.restart(-self.position(axis))

    def slipped(self, axis: int, picture_deg: float) -> None:
        """The picture moved this much further than the commands explain."""
        if not self.reports(axis):
            self._offset_goal[axis] += picture_deg / self.response.speeds.lens

    def advance(self, now_s: float) -> None:
        since_s = now_s if self._time_s is None else self._time_s
        if self._time_s is not None and now_s - since_s < _LEAST_STEP_S:
            return
        self._time_s = now_s
        speeds = self.response.speeds
        if self._homed_at_s is not None and now_s > self._homed_at_s:
            self._homed_at_s = None
            for axis in AXES:
                if not self.reports(axis):
                    self._offset_goal[axis] = -self._reckoned[axis].latest
        moved = [
            self.response.logs[axis].travel(since_s, now_s, speeds.real_dps[axis])
            * (speeds.unit(axis) if self.reports(axis) else 1.0)
            for axis in AXES
        ]
        zoomed = self.zoom_log.travel(since_s, now_s, self.model.zoom_speeds_per_s)
        zoom = self.position(ZOOM)
        moved.append(clamp(zoom + zoomed, 0, 1) - zoom)
        if zoomed and not self.reports(ZOOM):
            speeds.doubt_lens(abs(zoomed))
        share = fade(now_s - since_s, CORRECTION_S)
        for axis, each in enumerate(moved):
            self._reckoned[axis].record(now_s, self._reckoned[axis].latest + each)
            self._offset[axis] += share * (self._offset_goal[axis] - self._offset[axis])
            self._shown[axis].record(now_s, self._reckoned[axis].latest + self._offset[axis])
        self._follow_lens(now_s, now_s - since_s, -zoomed if zoom + zoomed < 0 else 0.0)

    def _follow_lens(self, now_s: float, elapsed_s: float, pressed: float) -> None:
        """The view follows the zoom at once, but what is learned only slowly, since trackers
        read any change of view as a zoom."""
        speeds, zoom = self.response.speeds, self.position(ZOOM)
        before = speeds.lens
        if abs(zoom - self._lens_zoom) > 1e-4:
            self._lens_zoom = zoom
            self.response.zoom_to(zoom)
        if pressed:
            speeds.undrift(min(UNDRIFT * pressed, 1.0))
        if not (self.model.calibrated and self.reports(ZOOM)):
            scale = self._view_scale.latest * before / speeds.lens
            wanted, most = (
                math.log(self.position_per_picture_deg(PAN) / scale),
                VIEW_DRIFT_PER_S * elapsed_s,
            )
            self._view_scale.record(now_s, scale * math.exp(clamp(wanted, -most, most)))

    def feed(self, report: Pose | Sent) -> None:
        if isinstance(report, Pose):
            self._take_pose(report)
            return
        action, time_s = report.action, report.time_s
        if isinstance(action, Drive):
            self._record(time_s, action.pan, action.tilt, action.zoom)
        elif isinstance(action, Stop):
            self._record(time_s, 0, 0, 0)
            self._cut_short(time_s)
        elif isinstance(action, Home | RecallPreset | MoveTo | MoveBy):
            self._record(time_s, 0, 0, 0)
            self.response.disturb(time_s + POSITION_MOVE_S)
            self._moves_to_position = True
            self._homed_at_s = time_s + POSITION_MOVE_S if isinstance(action, Home) else None
            if isinstance(action, RecallPreset) and not self.reports(ZOOM):
                self.response.speeds.doubt_lens(PRESET_LENS_DOUBT)
        elif isinstance(action, ZoomTo) and not self.reports(ZOOM):
            self._offset_goal[ZOOM] = action.zoom - self._reckoned[ZOOM].latest

    def _record(self, time_s: float, pan: int, tilt: int, zoom: int) -> None:
        model = self.model
        tables = (model.pan_speeds_dps, model.tilt_speeds_dps, model.zoom_speeds_per_s)
        steps = (pan * self.signs[PAN], tilt * self.signs[TILT], zoom)
        logs = (*self.response.logs, self.zoom_log)
        for log, step, table in zip(logs, steps, tables, strict=True):
            log.record(time_s, int(clamp(step, -len(table), len(table))))
        if pan or tilt:
            if not (self._driven or self.reports(ZOOM)):
                self.response.speeds.doubt_lens(FIRST_LENS_DOUBT)
            self._driven = True
            self._cut_short(time_s)

    def _cut_short(self, time_s: float) -> None:
        """A position move, if one is under way, has been overruled."""
        self._moves_to_position = False
        if self.response.disturbed(time_s + _OVERRULED_S):
            self.response.disturb(time_s + _OVERRULED_S)
            self._homed_at_s = None

    def _take_pose(self, pose: Pose) -> None:
        last = self.pose or Pose(pose.time_s)
        known = [last.pan_deg, last.tilt_deg, last.zoom]
        time_s = pose.time_s - MOTOR_LAG_S
        for axis, value in enumerate((pose.pan_deg, pose.tilt_deg, pose.zoom)):
            if value is None or not math.isfinite(value):
                continue
            first = self._replied_s[axis] == -math.inf
            if axis == ZOOM:
                value = clamp(value, 0, 1)
            else:
                value *= self.per_reported[axis]
                self.response.saw_position(axis, time_s, value)
            known[axis] = value
            self._replied_s[axis] = pose.time_s
            self._offset_goal[axis] = value - self._reckoned[axis].at(time_s)
            # An endless camera's angle wraps; sliding through a whole turn would be false motion.
            if first or abs(self._offset_goal[axis] - self._offset[axis]) > _WRAP_DEG:
                self._offset[axis] = self._offset_goal[axis]
                self._shown[axis].restart(value)
        self.pose = Pose(pose.time_s, *known)
