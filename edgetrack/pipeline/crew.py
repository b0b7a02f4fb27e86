"""The four parts, and the shared memory and wires that outlive any one of them."""

import asyncio
import os
from collections.abc import Callable
from functools import partial
from typing import Any

from edgetrack.drivers.video.source import MAX_PIXELS
from edgetrack.pipeline.channel import create_wire
from edgetrack.pipeline.history import create_history
from edgetrack.pipeline.mail import Start
from edgetrack.pipeline.part import Part, Patience
from edgetrack.pipeline.ring import create_ring

RING_SLOTS = 6
"""One for each of three readers, the newest frame, the one being written, and a spare."""

_PATIENCE = {
    "control": Patience(start_s=20, silence_s=0.7, starved_s=0.9),
    "capture": Patience(start_s=30, silence_s=2),
    "tracker": Patience(start_s=900, silence_s=1.5, starved_s=3),  # a first compile on a slow box
    "people": Patience(start_s=120, silence_s=2, starved_s=120),
}
_USES = {
    "control": ("control_to_tracker",),
    "capture": ("ring", "bell"),
    "tracker": ("ring", "bell", "history", "tracker_to_control", "tracker_to_people"),
    "people": ("ring", "history", "people_to_tracker"),
}


class Crew:
    def __init__(
        self, make_start: Callable[[dict[str, int]], Start], listener: Callable[[str, Any], None]
    ) -> None:
        self.descriptors = shared = {
            "ring": create_ring(RING_SLOTS, MAX_PIXELS * 3),
            "history": create_history(),
            "bell": os.eventfd(0, os.EFD_NONBLOCK | os.EFD_CLOEXEC),
        }
        shared["tracker_to_control"], shared["control_to_tracker"] = create_wire()
        shared["tracker_to_people"], shared["people_to_tracker"] = create_wire()
        self.parts = {
            name: Part(
                name,
                _PATIENCE[name],
                partial(make_start, {key: shared[key] for key in uses}),
                partial(listener, name),
            )
            for name, uses in _USES.items()
        }
        self.control, self.capture, self.tracker, self.people = self.parts.values()

    def pids(self) -> list[int]:
        return [os.getpid(), *(part.pid for part in self.parts.values() if part.pid)]

    async def stop(self) -> bool:
        """True if the control process had the time to stop the head."""
        others = (part.stop() for part in self.parts.values() if part is not self.control)
        stopped, *_ = await asyncio.gather(self.control.stop(grace_s=2), *others)
        return stopped
