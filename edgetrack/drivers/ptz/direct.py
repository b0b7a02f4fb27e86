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


class DirectPtz:
    """A context that opens the line, and on any exception, Ctrl-C too, stops the camera."""

    def __init__(self, settings: PtzSettings, *, lock: bool = True) -> None:
        self.driver: Driver = create_ptz_driver(settings, lock=lock)
        self.pose = Pose(0.0)
        """The newest position of each axis."""
        self._changed_s = 0.0

    def __enter__(self) -> Self:
        try:
            if not self.wait(lambda: self.driver.status.connected, _OPEN_S):
                raise EdgetrackError(f"cannot open {self.driver.settings.port}: it does not answer")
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
        merged = replace(self.pose, **{name: v for name, v in axes.items() if v is not None})
        if merged != self.pose:
            self.pose, self._changed_s = merged, pose.time_s

    def locate(self) -> Pose:
        """Waits until each axis has been reported or given up."""
        questions = self.driver.inquiries.questions.values()
        self.wait(lambda: all(each.works or each.misses >= 2 for each in questions), 5.0)
        return self.pose

    def flush(self) -> None:
        """Waits until everything has left; raises EdgetrackError if the camera refused it."""
        self.wait(lambda: self.driver.idle, 5.0)
        if self.driver.refusal:
            raise EdgetrackError(self.driver.refusal)

    def do(self, action: Action) -> None:
        """Send a position move or a preset command, and wait until the camera is seen to rest."""
        self.flush()
        self.driver.submit(action, time.monotonic())
        self.flush()
        self.rest()

    def rest(self) -> None:
        """Wait until a camera that reports its position has stopped changing it."""
        self._changed_s = time.monotonic()
        self.wait(lambda: time.monotonic() - self._changed_s > _STILL_S, _TRAVEL_S)
        self.flush()

    def drive(self, drive: Drive, duration_s: float) -> None:
        self.flush()
        self.driver.submit(replace(drive, ttl_s=duration_s), time.monotonic())
        self.wait(lambda: self.driver.refusal is not None, duration_s)
        self.flush()


def emergency_stop(settings: PtzSettings) -> bool:
    """Stop the camera whoever holds its port. True if it confirmed; LinkError if unopened."""
    if not settings.has_port:
        return True
    with DirectPtz(settings.model_copy(update={"read_position": False}), lock=False) as head:
        # Opening sends stop; every copy of it goes out before the line is given back.
        channels = head.driver.queue.channels
        head.wait(lambda: all(channel.stop_repeated() for channel in channels), 2.0)
        return bool(head.driver.status.answering) and head.driver.refusal is None
