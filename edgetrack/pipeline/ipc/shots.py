"""The virtual camera's pictures, from the frames in the ring and the course that control shares."""

import time

from edgetrack.core.frame import Frame
from edgetrack.drivers.output.cut import cut
from edgetrack.drivers.ptz.digital.course import Course
from edgetrack.drivers.ptz.digital.optics import Optics
from edgetrack.pipeline.ipc.messages import Start
from edgetrack.pipeline.ipc.ring import Ring

POLL_S = 0.004
"""How often to look for a frame. It adds half of this to the delay."""
STALE_S = 2.0


class Shots:
    def __init__(self, start: Start) -> None:
        self.ring = Ring(start.descriptors["ring"])
        self._output, self._shared = start.settings.output, start.descriptors["course"]
        self._course = Course()
        self._number = 0

    def take(self) -> Frame | None:
        """The newest, if it is new. Whoever is slow misses frames and never falls behind."""
        with self.ring.read(self._number.__lt__) as held:
            if held is None:
                return None
            frame, output = held[0], self._output
            self._number = frame.number
            if time.monotonic() - frame.time_s > STALE_S:
                return None
            self._course.read(self._shared)
            optics = Optics(output.aspect, output.max_magnification, frame.width / frame.height)
            crop = frame.to_pixels(optics.shown(self._course.for_frame(frame.time_s)))
            return Frame(cut(frame.image, crop, output.size_px), frame.time_s, frame.number)
