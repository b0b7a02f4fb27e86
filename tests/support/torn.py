"""One more reader of a running daemon's ring, which checks that frames are whole."""

import contextlib
import os
import threading
import time
import zlib
from pathlib import Path

import psutil

from edgetrack.pipeline.ipc.ring import Ring


class TornFrameWatch:
    """A frame counts as torn if its pixels change while it is held for longer than an interval."""

    def __init__(self, stage):
        self.read = self.torn = 0
        self._daemon = stage.daemon
        self._done = threading.Event()
        self._thread = threading.Thread(target=self._watch)

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._done.set()
        self._thread.join()

    def _watch(self):
        while not self._done.wait(0.05):
            with contextlib.suppress(OSError, psutil.Error, StopIteration):
                process = self._daemon.process
                links = sorted(Path(f"/proc/{process.pid}/fd").iterdir(), key=lambda p: int(p.name))
                link = next(each for each in links if "edgetrack-ring" in str(each.readlink()))
                descriptor = os.open(link, os.O_RDWR)
                try:
                    self._check(Ring(descriptor), process)
                finally:
                    os.close(descriptor)

    def _check(self, ring, process):
        last = 0
        while process is self._daemon.process and not self._done.wait(0.01):
            with ring.read(last.__lt__) as held:
                if held is not None:
                    last, before = held[0].number, zlib.crc32(held[0].image)
                    time.sleep(0.12)
                    self.read += 1
                    self.torn += zlib.crc32(held[0].image) != before
