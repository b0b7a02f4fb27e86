"""Frames from a real source, stamped as in the daemon, without blocking the camera's driver."""

import queue
import threading
import time

from edgetrack.core.errors import EdgetrackError
from edgetrack.core.frame import Frame
from edgetrack.drivers.video.source import VideoSource


class LiveFeed:
    """Takes the source over, and closes it."""

    def __init__(self, source: VideoSource) -> None:
        self._frames: queue.Queue[Frame] = queue.Queue(maxsize=4)
        self._failure: EdgetrackError | None = None
        self._closing = False
        # A daemon thread, as a source's read may hang for good.
        self._thread = threading.Thread(target=self._read, args=(source,), daemon=True)
        self._thread.start()

    def wait(self) -> tuple[float, Frame | None]:
        try:
            frame = self._frames.get(timeout=0.005)
        except queue.Empty:
            frame = None
        if frame is None and self._failure:
            # Only once, so that a camera which reports its position can still be sent back.
            failure, self._failure = self._failure, None
            raise failure
        return time.monotonic(), frame

    def close(self) -> None:
        self._closing = True
        self._thread.join(timeout=3)

    def _read(self, source: VideoSource) -> None:
        try:
            while not self._closing:
                frame = Frame(source.read(), source.time_s)
                if not self._frames.full():
                    self._frames.put(frame)
        except EdgetrackError as error:
            self._failure = error
        finally:
            source.close()
