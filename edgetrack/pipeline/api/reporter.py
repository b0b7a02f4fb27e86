"""Publishes the status: retained topics on change, the others at their own pace."""

import logging
import time

from edgetrack.pipeline.state.status import DaemonStatus
from edgetrack.telemetry.health import INTERVAL_S
from edgetrack.telemetry.messages import Status

TARGET_EVERY_S = 0.1
ONLINE_AT_LATEST_S = 60.0
"""`online` waits for the tracker and for the camera's first frame or failure, but a box that
cannot get so far must still be heard."""
STARTING_S = 5.0
"""A camera that is not up yet is not reported as down before this."""


class Reporter:
    def __init__(self, status: DaemonStatus) -> None:
        self._status = status
        self._outbox = status.outbox
        self._started_s = time.monotonic()
        self._published: Status | None = None
        self._target_s = self._health_s = 0.0
        self._soundness: object = None
        self._down: set[str] = set()
        self._online = False

    def publish_changes(self) -> None:
        status = self._status.status()
        if self._published is None or status != self._published.model_copy(
            update={"ts": status.ts}
        ):
            self._published = status
            self._outbox.retain("state", status)

    def publish_config(self) -> None:
        self._outbox.retain("config", self._status.config())

    def tick(self, now_s: float) -> None:
        status, outbox = self._status, self._outbox
        if now_s - self._target_s < TARGET_EVERY_S:
            return
        self.publish_changes()
        self._target_s = max(self._target_s + TARGET_EVERY_S, now_s - TARGET_EVERY_S / 2)
        if target := status.target():
            outbox.publish("target", target)
        outbox.retain("info", status.info())
        camera, ptz = status.camera_problem(), status.ptz_problem()
        age_s = now_s - self._started_s
        ready = status.pool.tracker.ready and status.pool.control.ready
        if (ready and (status.video is not None or status.standby)) or age_s > ONLINE_AT_LATEST_S:
            self._online = True
            outbox.retain("availability", b"online")
        if self._online and age_s > STARTING_S:
            self._report_outage("camera", camera)
            self._report_outage("ptz", ptz)
        connected = outbox.link is not None and outbox.link.connected
        soundness = (camera is None, ptz is None, ready, connected, self._online)
        if self._online and (soundness != self._soundness or now_s >= self._health_s):
            self._soundness, self._health_s = soundness, now_s + INTERVAL_S
            outbox.publish("health", status.health())

    def summary(self) -> str:
        """One line for `systemctl status`."""
        status = self._status.status()
        problems = [f"{each.part}: {each.text}" for each in self._status.problems()]
        return "; ".join([f"{status.state}, {status.mode}", *problems])

    def _report_outage(self, part: str, problem: str | None) -> None:
        if problem and part not in self._down:
            self._down.add(part)
            self._outbox.event(f"{part}_down", level=logging.WARNING, cause=problem)
        elif not problem and part in self._down:
            self._down.remove(part)
            self._outbox.event(f"{part}_up")
