"""Records what the default tracker is given. Run as a module, it replays the file named."""

import pickle
import platform
import sys
from dataclasses import astuple
from pathlib import Path

from edgetrack.tracking.base import NO_HINTS
from edgetrack.tracking.fusion.tracker import FusionTracker


def exactly(estimate):
    """Python prints a float with all the digits that tell it from its neighbours."""
    return repr(astuple(estimate))


class RecordedTracker(FusionTracker):
    def __init__(self, file):
        super().__init__()
        self._file, self.estimates = file, []

    def select(self, frame, box):
        pickle.dump(("select", frame, box), self._file)
        super().select(frame, box)

    def update(self, frame, hints=NO_HINTS):
        pickle.dump(("update", frame, hints), self._file)
        self.estimates.append(super().update(frame, hints))
        return self.estimates[-1]


def replay(path):
    tracker = FusionTracker()
    with Path(path).open("rb") as file:
        while file.peek(1):
            method, *arguments = pickle.load(file)
            if estimate := getattr(tracker, method)(*arguments):
                print(exactly(estimate))


if __name__ == "__main__":
    print(platform.machine())
    replay(sys.argv[1])
