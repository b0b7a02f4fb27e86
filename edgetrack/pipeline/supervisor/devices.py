"""The video source and PTZ line that workers are given, and the stop of last resort."""

import asyncio
import logging

from edgetrack.core.errors import EdgetrackError
from edgetrack.core.target import Activity
from edgetrack.drivers.ptz.direct import emergency_stop
from edgetrack.drivers.ptz.probe import pinned_port
from edgetrack.drivers.video.source import pinned
from edgetrack.pipeline.ipc.messages import Start
from edgetrack.pipeline.state.status import DaemonStatus
from edgetrack.settings.ptz import PtzSettings
from edgetrack.settings.root import Settings

log = logging.getLogger(__name__)


class Devices:
    """Both are held by stable names, as one that is plugged in again may get another number."""

    def __init__(self, status: DaemonStatus) -> None:
        self._status = status
        self._camera, self.ptz = pinned(status.settings.camera), pinned_port(status.settings.ptz)
        self.first_contact = True
        """Only a first contact wakes the camera; a later standby is somebody's wish."""

    def pin(self, old: Settings, new: Settings) -> None:
        if new.camera != old.camera:
            self._camera = pinned(new.camera)
        if new.ptz != old.ptz:
            self.ptz = pinned_port(new.ptz)

    def start_message(self, descriptors: dict[str, int]) -> Start:
        status = self._status
        wakes = self.ptz.wake and self.first_contact and not status.standby
        ptz = self.ptz.model_copy(update={"wake": wakes})
        in_force = {"camera": self._camera, "ptz": ptz, "people": status.configure.people}
        return Start(
            status.settings.model_copy(update=in_force),
            descriptors,
            status.configure,
            status.mode,
            status.selection.target_id,
            status.selection.next_person_id,
            status.store.calibration,
            status.ptz.activity if status.ptz else Activity.IDLE,
            status.store.camera.left_by_following,
            status.store.camera.tally,
            status.store.camera.standby,
        )

    async def end_control(self, ptz: PtzSettings | None = None) -> None:
        """`ptz` is the line that the process holds, if that is not the present one."""
        if not await self._status.pool.control.stop(grace_s=2):
            await self.stop_camera(ptz)

    async def stop_camera(self, ptz: PtzSettings | None = None) -> None:
        """For when the control process cannot; on a slow box its replacement takes seconds."""
        try:
            await asyncio.to_thread(emergency_stop, ptz or self.ptz)
        except EdgetrackError as error:
            log.error("could not stop the camera: %s", error)
