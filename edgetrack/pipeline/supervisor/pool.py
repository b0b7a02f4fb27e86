"""The workers, and the shared memory and wires that outlive any one of them."""

import asyncio
import os
from collections.abc import Callable
from functools import partial
from typing import Any

from edgetrack.drivers.video.source import MAX_PIXELS
from edgetrack.pipeline.ipc.channel import create_wire
from edgetrack.pipeline.ipc.history import create_history
from edgetrack.pipeline.ipc.messages import Start
from edgetrack.pipeline.ipc.ring import create_ring
from edgetrack.pipeline.supervisor.worker import Timeouts, Worker

RING_SLOTS = 8
"""One for each of five readers, the newest frame, the one being written, and a spare."""

_TIMEOUTS = {
    "control": Timeouts(start_s=20, silence_s=0.7, starved_s=0.9),
    "capture": Timeouts(start_s=30, silence_s=2),
    "tracker": Timeouts(start_s=900, silence_s=1.5, starved_s=3),  # a first compile on a slow box
    "people": Timeouts(start_s=120, silence_s=2, starved_s=120),  # a pass counts as starved
    "output": Timeouts(start_s=60, silence_s=2, starved_s=10),
    "stream": Timeouts(start_s=60, silence_s=2, starved_s=10),
}
_USES = {
    "control": ("control_to_tracker", "course"),
    "capture": ("ring", "bell", "decoder", "capture_to_stream"),
    "tracker": ("ring", "bell", "history", "tracker_to_control", "tracker_to_people"),
    "people": ("ring", "history", "people_to_tracker"),
    "output": ("ring", "course"),
    "stream": ("ring", "course", "stream_to_capture"),
}


class WorkerPool:
    def __init__(
        self, make_start: Callable[[dict[str, int]], Start], listener: Callable[[str, Any], None]
    ) -> None:
        self.descriptors = shared = {
            "ring": create_ring(RING_SLOTS, MAX_PIXELS * 3),
            "history": create_history(),
            "course": os.memfd_create("edgetrack-course"),
            "decoder": os.memfd_create("edgetrack-decoder"),
            "bell": os.eventfd(0, os.EFD_NONBLOCK | os.EFD_CLOEXEC),
        }
        shared["tracker_to_control"], shared["control_to_tracker"] = create_wire()
        shared["tracker_to_people"], shared["people_to_tracker"] = create_wire()
        shared["capture_to_stream"], shared["stream_to_capture"] = create_wire()
        self.workers = {
            name: Worker(
                name,
                _TIMEOUTS[name],
                partial(make_start, {key: shared[key] for key in uses}),
                partial(listener, name),
            )
            for name, uses in _USES.items()
        }
        self.control, self.capture, self.tracker, self.people, *_ = self.workers.values()

    def pids(self) -> list[int]:
        return [os.getpid(), *(worker.pid for worker in self.workers.values() if worker.pid)]

    async def stop(self) -> bool:
        """True if the control process had the time to stop the camera."""
        others = (worker.stop() for worker in self.workers.values() if worker is not self.control)
        stopped, *_ = await asyncio.gather(self.control.stop(grace_s=2), *others)
        return stopped
