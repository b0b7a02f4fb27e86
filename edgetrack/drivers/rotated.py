"""A PTZ driver as it appears in a picture that `camera.rotate` has turned."""

import math
from dataclasses import replace
from typing import TypeVar

from edgetrack.core.ptz import Action, Drive, MoveBy, MoveTo, Pose, PtzModel, Receipt, Sent
from edgetrack.drivers.ptz.base import PtzDriver, PtzStatus
from edgetrack.settings.root import Settings

SENSOR_ASPECT = 16 / 9
"""Gives the view across a camera on its side, until calibration has measured that."""

_Number = TypeVar("_Number", int, float)
_Range = tuple[float, float] | None


def _turned(pan: _Number, tilt: _Number, degrees: int) -> tuple[_Number, _Number]:
    """A quarter turn clockwise shows what was up on the right, and what was right below."""
    for _ in range(degrees % 360 // 90):
        pan, tilt = tilt, 0 - pan
    return pan, tilt


def _turned_action(action: Action, degrees: int) -> Action:
    if isinstance(action, Drive):
        pan, tilt = _turned(action.pan, action.tilt, degrees)
        return replace(action, pan=pan, tilt=tilt)
    if isinstance(action, MoveTo | MoveBy):
        pan_deg, tilt_deg = _turned(action.pan_deg, action.tilt_deg, degrees)
        return replace(action, pan_deg=pan_deg, tilt_deg=tilt_deg)
    return action


def _turned_pose(pose: Pose, degrees: int) -> Pose:
    for _ in range(degrees // 90):
        pan_deg = pose.pan_deg
        pose = replace(pose, pan_deg=pose.tilt_deg, tilt_deg=pan_deg and -pan_deg)
    return pose


def _reversed(span: _Range) -> _Range:
    return span and (-span[1], -span[0])


def _turned_model(model: PtzModel, degrees: int) -> PtzModel:
    for _ in range(degrees // 90):
        model = replace(
            model,
            pan_speeds_dps=model.tilt_speeds_dps,
            tilt_speeds_dps=model.pan_speeds_dps,
            pan_range_deg=model.tilt_range_deg,
            tilt_range_deg=_reversed(model.pan_range_deg),
        )
    if degrees % 180 == 0:
        return model
    across = tuple(
        (zoom, 2 * math.degrees(math.atan(math.tan(math.radians(hfov) / 2) / SENSOR_ASPECT)))
        for zoom, hfov in model.hfov_by_zoom
    )
    return replace(model, hfov_by_zoom=across)


class RotatedDriver:
    """Pan is right and tilt is up in the turned picture, in commands, positions and limits."""

    def __init__(self, driver: PtzDriver, degrees: int) -> None:
        self._driver, self._degrees = driver, degrees

    @property
    def model(self) -> PtzModel:
        return _turned_model(self._driver.model, self._degrees)

    @property
    def status(self) -> PtzStatus:
        return self._driver.status

    def submit(self, action: Action, now_s: float) -> Receipt:
        return self._driver.submit(_turned_action(action, -self._degrees), now_s)

    def poll(self, now_s: float) -> list[Pose | Sent]:
        return [
            _turned_pose(news, self._degrees)
            if isinstance(news, Pose)
            else replace(news, action=_turned_action(news.action, self._degrees))
            for news in self._driver.poll(now_s)
        ]

    def close(self) -> None:
        self._driver.close()


def as_pictured(driver: PtzDriver, settings: Settings) -> PtzDriver:
    """The driver itself unless the picture is turned."""
    degrees = settings.camera.rotate
    # A digital camera moves in the turned picture already. And for one that hangs upside down
    # people set both the rotation and the mount, which must not undo each other.
    hanging = degrees == 180 and settings.ptz.mount == "ceiling"
    if not degrees or hanging or settings.ptz.protocol in ("none", "digital"):
        return driver
    return RotatedDriver(driver, degrees)
