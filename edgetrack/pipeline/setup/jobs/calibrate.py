"""Calibrates from the daemon's own frames, so that the console goes on showing them."""

import math
import time
from contextlib import closing
from dataclasses import replace

from edgetrack.calibration.procedure import calibrate
from edgetrack.control.calibration import Calibration
from edgetrack.core.errors import EdgetrackError
from edgetrack.core.frame import Frame
from edgetrack.core.ptz import Action, Drive, Pose, PtzModel, Receipt, Sent
from edgetrack.drivers.ptz.base import PtzDriver, PtzStatus
from edgetrack.drivers.ptz.registry import create_driver
from edgetrack.drivers.rotated import as_pictured
from edgetrack.pipeline.ipc.ring import Ring
from edgetrack.pipeline.setup.jobs.link import PATIENCE_S, JobLink
from edgetrack.settings.root import Settings

DRIVING_SILENCE_S = 1.5
"""While the camera turns, the supervisor takes over after this long without a word. Shorter
stops the camera of a hung job sooner, but also ends a calibration on a busy box."""
_BEAT_S = 0.1
_POLL_S = 0.004


class _Halted(BaseException):
    """Not an Exception, so that the procedure does not turn the camera back."""


class _Rig:
    """The procedure's feed and its driver, so that each beat can say if the camera is driven."""

    def __init__(self, link: JobLink, ring: Ring, driver: PtzDriver) -> None:
        self._link, self._ring, self._driver = link, ring, driver
        self._number = ring.newest_number()
        self._stage: tuple[str, float] = ("connecting", 0.0)
        self._driving = False
        self._beaten_s = -math.inf

    @property
    def model(self) -> PtzModel:
        return self._driver.model

    @property
    def status(self) -> PtzStatus:
        return self._driver.status

    def submit(self, action: Action, now_s: float) -> Receipt:
        if isinstance(action, Drive) and not self._driving:
            self._driving = True
            self._beat()
        return self._driver.submit(action, now_s)

    def poll(self, now_s: float) -> list[Pose | Sent]:
        news = self._driver.poll(now_s)
        for each in news:
            if isinstance(each, Sent) and self._driving != isinstance(each.action, Drive):
                self._driving = not self._driving
                self._beat()
        return news

    def close(self) -> None:
        self._driver.close()

    def wait(self) -> tuple[float, Frame | None]:
        if self._link.halted.is_set():
            raise _Halted
        if time.monotonic() - self._beaten_s > _BEAT_S:
            self._beat()
        with self._ring.read(self._number.__lt__) as held:
            frame = held and replace(held[0], image=held[0].image.copy())
        if frame:
            self._number = frame.number
        else:
            time.sleep(_POLL_S)
        return time.monotonic(), frame

    def progress(self, stage: str, share: float) -> None:
        self._stage = stage, share

    def _beat(self) -> None:
        self._beaten_s = time.monotonic()
        self._link.report(*self._stage, DRIVING_SILENCE_S if self._driving else PATIENCE_S)


def run(link: JobLink, settings: Settings, ring: int) -> tuple[Calibration, list[str]]:
    link.moves_camera = True
    driver = as_pictured(create_driver(settings.ptz), settings)
    try:
        with closing(_Rig(link, Ring(ring), driver)) as rig:
            result = calibrate(rig, rig, rig.progress, link.cancelled.is_set)
    except _Halted:
        raise EdgetrackError("calibration was stopped; nothing was stored") from None
    return result.to_store(settings), result.notes
