"""Drives a camera without the daemon, in real time: for installers and for the stop hook."""

import time
from collections.abc import Callable
from dataclasses import replace
from typing import Self

from edgetrack.core.errors import EdgetrackError
from edgetrack.core.ptz import Action, Drive, Pose
from edgetrack.drivers.ptz.driver import Driver
from edgetrack.drivers.ptz.registry import create_ptz_driver
from edgetrack.settings.ptz import PtzSettings

_POLL_S = 0.005
_OPEN_S = 20.0
"""A bound only: every link gives up sooner by itself."""
_TRAVEL_S = 30.0
_STILL_S = 0.7
_WAKE_S = 30.0


class DirectPtz:
    """A context that opens the line, and on any exception, Ctrl-C too, stops the camera."""

    def __init__(self, settings: PtzSettings, *, lock: bool = True, video: bool = False) -> None:
        """With `video`, a USB camera that obeys only while it streams is made to stream."""
        self._video = video
        self.driver: Driver = create_ptz_driver(settings, lock=lock)
        self.pose = Pose(0.0)
        """The newest position of each axis."""
        self._changed_s = 0.0

    def __enter__(self) -> Self:
        try:
            if not self.wait(lambda: self.driver.status.connected, _OPEN_S):
                raise EdgetrackError(
                    f"cannot open {self.driver.settings.shown_port}: it does not answer"
                )
            if self._video:
                self.driver.open_video(time.monotonic())
                self.wait(lambda: not self.driver.awaits_video, _OPEN_S)
        except BaseException:
            self.driver.close()
            raise
        return self

    def __exit__(self, failure: type[BaseException] | None, *_: object) -> None:
        self.driver.close(stop=failure is not None)

    def wait(self, condition: Callable[[], bool], timeout_s: float) -> bool:
        """Keep the driver going until `condition`; raises LinkError if the line breaks."""
        deadline_s = time.monotonic() + timeout_s
        while True:
            for event in self.driver.poll(now_s := time.monotonic()):
                if isinstance(event, Pose):
                    self._note(event)
            if self.driver.failure is not None:
                raise self.driver.failure
            if (met := condition()) or now_s >= deadline_s:
                return met
            time.sleep(_POLL_S)

    def _note(self, pose: Pose) -> None:
        axes = {name: getattr(pose, name) for name in ("pan_deg", "tilt_deg", "zoom")}
        if pose.zoom is not None:
            axes["digital_zoom"] = pose.digital_zoom
        merged = replace(self.pose, **{name: v for name, v in axes.items() if v is not None})
        if merged != self.pose:
            self.pose, self._changed_s = merged, pose.time_s

    def locate(self) -> Pose:
        """Waits until each question has been answered or given up."""
        questions = self.driver.inquiries.questions.values()
        placing = [each for each in questions if each.axes]
        self.wait(lambda: all(each.tried for each in placing), 5.0)
        if not self.driver.status.answering:
            return self.pose
        self.wait(lambda: all(each.tried for each in questions), 4.0)
        return self.pose

    def flush(self) -> None:
        """Waits until everything has left; raises EdgetrackError if the camera refused it."""
        self.wait(lambda: self.driver.idle, 15.0 if self.driver.queue.jobs else 5.0)
        if self.driver.refusal:
            raise EdgetrackError(self.driver.refusal)

    def prepare(self) -> None:
        """Waits until the opening stop has left and a camera in standby has woken."""
        driver = self.driver
        self.wait(lambda: driver.idle or driver.refusal is not None, 5.0)
        if driver.status.answering:
            self.wait(lambda: driver.inquiries.tried("power"), 2.0)
        if driver.refusal and driver.settings.wake:  # it may be waking without saying so
            self.wait(lambda: driver.refusal is None or driver.upkeep.asleep, 6.0)
        if driver.upkeep.asleep and not (
            driver.settings.wake and self.wait(lambda: not driver.upkeep.asleep, _WAKE_S)
        ):
            raise EdgetrackError(f"the camera on {driver.settings.shown_port} stays in standby")
        self.flush()

    def do(self, action: Action) -> None:
        """Send a position move or a preset command, and wait until the camera is seen to rest."""
        self.prepare()
        receipt = self.driver.submit(action, time.monotonic())
        self.wait(lambda: receipt.outcome is not None, _OPEN_S)
        if receipt.problem:
            raise EdgetrackError(receipt.problem)
        self.flush()
        self.rest()

    def rest(self) -> None:
        """Wait until a camera that reports its position has stopped changing it."""
        self._changed_s = time.monotonic()
        self.wait(lambda: time.monotonic() - self._changed_s > _STILL_S, _TRAVEL_S)
        self.flush()

    def drive(self, drive: Drive, duration_s: float) -> None:
        self.prepare()
        self.driver.submit(replace(drive, ttl_s=duration_s), time.monotonic())
        self.wait(lambda: self.driver.refusal is not None, duration_s)
        self.flush()


def hands_off(settings: PtzSettings) -> PtzSettings:
    """Settings with which a driver changes nothing in the camera but to stop it."""
    return settings.model_copy(update={"wake": False, "stop_own_tracking": False})


def emergency_stop(settings: PtzSettings) -> bool:
    """Stop the camera whoever holds its port. True if it confirmed; LinkError if unopened."""
    if not settings.has_port:
        return True
    quiet = hands_off(settings).model_copy(update={"read_position": False})
    with DirectPtz(quiet, lock=False, video=True) as camera:
        # Opening sends stop; every copy of it goes out before the line is given back.
        channels = camera.driver.queue.channels
        camera.wait(lambda: all(channel.stop_repeated() for channel in channels), 2.0)
        return bool(camera.driver.status.answering) and camera.driver.refusal is None
