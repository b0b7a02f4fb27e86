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

    def take(self, within_s: float = 0.0) -> Frame | None:
        """The next frame if it is no older than this, or else the newest, if that is new."""
        since_s = time.monotonic() - within_s
        due = (h.number for h in self.ring.headers() if h.time_s > since_s)
        following = next(filter(self._number.__lt__, due), None)
        with self.ring.read(following.__eq__ if following else self._number.__lt__) as held:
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
