"""Planned paths against the live `smooth` ones, on the same tracking of labelled crowd tasks."""

import argparse
import os
from contextlib import closing
from itertools import islice

import numpy as np

from edgetrack.cli.offline.finder import people_in_step
from edgetrack.core.geometry import Box, checked_box
from edgetrack.core.target import HEADS_TALL
from edgetrack.evaluation.data.tasks import find_tasks
from edgetrack.reframe.plan import plan
from edgetrack.reframe.watch import Watched, Watcher
from edgetrack.settings.framing import FramingSettings
from edgetrack.settings.output import OutputSettings
from edgetrack.settings.tracker import TrackerSettings
from edgetrack.tracking.registry import create_tracker
from tests.support.virtual_camera import LiveShot, acceleration, inside, watched

MEDIUM = FramingSettings(shot="medium")


class Everything(Watched):
    def __init__(self):
        super().__init__()
        self.observations = []

    def add(self, seen, framing):
        self.observations.append(seen)


def tracked(task, people):
    with closing(task.clip.frames(task.start_frame)) as frames:
        first = next(frames)
        size = first.width, first.height
        box = first.to_fractions(checked_box(Box(*task.truth[0].tolist()), *size))
        watcher = Watcher(create_tracker(TrackerSettings()), box, people, MEDIUM)
        watcher.watched = Everything()
        watcher.step(first)
        for frame in islice(frames, len(task.truth) - 1):
            watcher.step(frame)
    return watcher.watched.observations, size


def scores(observations, truth, size):
    """The head is a square, one head tall, at the top of the true box; it counts while it lies in
    the picture."""
    side = truth[:, 3] / HEADS_TALL
    heads = np.column_stack([truth[:, 0] + (truth[:, 2] - side) / 2, truth[:, 1], side, side])
    middles = np.column_stack([heads[:, :2] + heads[:, 2:] / 2, 0 * heads[:, 2:]])
    counts = inside(heads, np.array([[0, 0, *size]]))
    planned = plan(watched(observations, MEDIUM), size, MEDIUM, OutputSettings())
    live = LiveShot(MEDIUM).run(observations) * (size * 2)
    return [
        (
            inside(middles, crops)[counts].mean(),
            inside(heads, crops)[counts].mean(),
            acceleration(crops) / size[0],
            acceleration(crops, per_crop=True),
            np.median(crops[:, 3]) / size[1],
        )
        for crops in (planned, live)
    ]


def show(name, pair):
    print(name, *(f"{a:.3f} / {b:.3f}" for a, b in zip(*pair, strict=True)), sep=" | ", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tasks", nargs="*", default=["MOT16-09", "MOT17-04"])
    people, rows = people_in_step(None), []
    print("Planned / live: head's middle in | whole head in | picture widths/s² | crop widths/s²")
    print("| crop's share of the height")
    for task in find_tasks(os.environ["EDGETRACK_FOOTAGE"], parser.parse_args().tasks):
        observations, size = tracked(task, people)
        rows.append(scores(observations, task.truth, size))
        show(task.name, rows[-1])
    show("mean", np.mean(rows, axis=0))


if __name__ == "__main__":
    main()
