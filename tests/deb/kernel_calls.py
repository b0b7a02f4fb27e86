"""Records the integer kernel calls that trackers make, or replays them and prints digests.

kernel_calls.py record FILE METHOD...
kernel_calls.py replay FILE
"""

import hashlib
import importlib
import pickle
import sys
from collections import Counter
from pathlib import Path

import numpy as np
from numba.core.dispatcher import Dispatcher

from edgetrack.core.frame import Frame
from edgetrack.core.geometry import Box
from edgetrack.settings.tracker import TrackerSettings
from edgetrack.tracking.base import Hints
from edgetrack.tracking.registry import create_tracker, warm_up


def leaves(value):
    if isinstance(value, tuple | list):
        return [leaf for each in value for leaf in leaves(each)]
    return [] if value is None else [np.asarray(value)]


def is_integer(value):
    return all(leaf.dtype.kind in "biu" for leaf in leaves(value))


def record(path, *methods):
    calls, counts = [], Counter()

    def spy(kernel):
        name = (kernel.py_func.__module__, kernel.py_func.__name__)

        def call(*arguments):
            counts[name] += 1
            wanted = is_integer(arguments) and (counts[name] < 9 or counts[name].bit_count() == 1)
            before = pickle.dumps(arguments) if wanted else None
            result = kernel(*arguments)
            if wanted and is_integer(result):
                calls.append((*name, before))
            return result

        return call

    for method in methods:  # kernels can no longer compile once their callees are wrapped
        follow(method)
    for name, module in list(sys.modules.items()):
        if name.startswith("edgetrack."):
            kernels = {k: v for k, v in vars(module).items() if isinstance(v, Dispatcher)}
            vars(module).update({key: spy(kernel) for key, kernel in kernels.items()})
    for method in methods:
        follow(method)
    Path(path).write_bytes(pickle.dumps(calls))


def follow(method):
    settings = TrackerSettings(method=method)
    wall = np.random.default_rng(1).integers(0, 256, (40, 80, 3), np.uint8)
    wall = wall.repeat(3, 0).repeat(3, 1)
    tracker = create_tracker(settings)
    tracker.select(Frame(wall[:, :160].copy(), 0.0), Box(70, 40, 24, 40))
    for number in range(1, 20):
        image = wall[:, 2 * number : 160 + 2 * number].copy()
        tracker.update(Frame(image, number / 25, number), Hints())
    warm_up(settings)


def replay(path):
    for module, name, pickled in pickle.loads(Path(path).read_bytes()):
        arguments = pickle.loads(pickled)
        result = getattr(importlib.import_module(module), name)(*arguments)
        content = b"".join(leaf.tobytes() for leaf in leaves([result, arguments]))
        print(f"{module}.{name}", hashlib.sha256(content).hexdigest())


if __name__ == "__main__":
    {"record": record, "replay": replay}[sys.argv[1]](*sys.argv[2:])
