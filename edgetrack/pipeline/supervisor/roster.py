"""Starts and ends the workers that have time off: those for video, and the people finder."""

import math

from edgetrack.pipeline.ipc.messages import VideoStatus
from edgetrack.pipeline.state.status import DaemonStatus
from edgetrack.pipeline.supervisor.outputs import wanted_outputs
from edgetrack.pipeline.supervisor.worker import Worker
from edgetrack.settings.camera import NO_CAMERA

LINGER_S = 5.0
"""Video stays open this long into standby, as a USB camera goes home only while it streams."""


class Roster:
    def __init__(self, status: DaemonStatus) -> None:
        self._status, self._pool = status, status.pool
        self._awake_s = -math.inf

    def tick(self, now_s: float) -> None:
        status, selection = self._status, self._status.selection
        if status.standby:
            status.slept_s = now_s
        else:
            self._awake_s = now_s
        watching = now_s - self._awake_s < LINGER_S
        outputs = wanted_outputs(status.settings)
        for name in ("output", "stream"):
            self._employ(self._pool.workers[name], watching and name in outputs)
        if status.settings.camera.kind == "none":
            status.video = VideoStatus(NO_CAMERA)
        elif self._employ(self._pool.capture, watching):
            status.video = None
        people = status.configure.people
        asked = selection.target_id is not None or selection.awaited is not None
        self._employ(self._pool.people, people.enabled and (status.on_duty or asked))

    def _employ(self, worker: Worker, wanted: bool) -> bool:
        """True if that changed anything."""
        if wanted == worker.employed:
            return False
        self._status.notes.pop(worker.name, None)
        worker.start() if wanted else worker.dismiss()
        return True
