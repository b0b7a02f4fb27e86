"""Runs trackers through tasks: one pass from the first true box, with no restarts."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, field

import numpy as np

from edgetrack.core.errors import InputError
from edgetrack.core.frame import Frame
from edgetrack.core.geometry import Box
from edgetrack.core.target import State
from edgetrack.evaluation.data.footage import Clip
from edgetrack.evaluation.data.labels import Floats
from edgetrack.evaluation.data.tasks import Task
from edgetrack.evaluation.follow import ClipTracker, resized
from edgetrack.evaluation.trackers import TrackerFactory
from edgetrack.people.in_step import InStep


@dataclass(eq=False)
class Run:
    """What one tracker said on one task. The first entry of each list is the selection."""

    tracker: str
    task: Task
    seed: int
    frames: list[int] = field(default_factory=list)
    boxes: list[Box] = field(default_factory=list)
    """In pixels of the clip itself, whatever size the tracker was shown."""
    confidences: list[float] = field(default_factory=list)
    states: list[State] = field(default_factory=list)
    ms: list[float] = field(default_factory=list)
    people_ms: list[float] = field(default_factory=list)

    @property
    def truth(self) -> Floats:
        return self.task.truth[[frame - self.task.start_frame for frame in self.frames]]


def jittered(box: Box, amount: float, seed: int) -> Box:
    """Moved by `amount` of its size in a random direction; each side up to `amount` off."""
    if not amount:
        return box
    random = np.random.default_rng([seed, *(abs(round(value)) for value in box)])
    angle = random.uniform(0, 2 * math.pi)
    wider, taller = (1 + random.uniform(-amount, amount, 2)).tolist()
    cx, cy = box.centre
    cx, cy = cx + amount * box.w * math.cos(angle), cy + amount * box.h * math.sin(angle)
    return Box.around(cx, cy, box.w * wider, box.h * taller)


def count_steps(tasks: Iterable[Task], every: int = 1) -> int:
    """How often `on_step` is called for each tracker and seed."""
    return sum(math.ceil(len(task.truth) / every) for task in tasks)


def evaluate(
    trackers: Mapping[str, TrackerFactory],
    tasks: Sequence[Task],
    *,
    seeds: Iterable[int] = (0,),
    every: int = 1,
    jitter: float = 0.0,
    size: tuple[int, int] | None = None,
    on_step: Callable[[Run], None] | None = None,
    people: Callable[[], InStep] | None = None,
) -> list[Run]:
    """Each clip is decoded once, and all its runs take turns on each frame.

    So a change of load on the machine touches every tracker alike. Trackers are shown every
    `every`th frame, resized to `size` if given. `people` makes each run's people finder.
    """
    seeds = list(seeds)
    runs = [Run(name, task, seed) for name in trackers for task in tasks for seed in seeds]
    by_clip: dict[Clip, list[Run]] = defaultdict(list)
    for run in runs:
        by_clip[run.task.clip].append(run)
    for clip, together in by_clip.items():
        due: dict[int, list[Run]] = defaultdict(list)
        for run in together:
            for offset in range(0, len(run.task.truth), every):
                due[run.task.start_frame + offset].append(run)
        followers: dict[Run, ClipTracker] = {}
        with closing(clip.frames(min(due))) as frames:
            for frame in frames:
                waiting = due.pop(frame.number, [])
                shown = resized(frame, size) if size and waiting else frame
                for run in waiting:
                    if not run.frames:
                        box = jittered(Box(*run.task.truth[0].tolist()), jitter, run.seed)
                        box = shown.to_pixels(frame.to_fractions(box)) if size else box
                        followers[run] = ClipTracker(
                            trackers[run.tracker](run.seed), box, people=people and people()
                        )
                    _step(run, followers[run], frame, shown)
                    if frame.number + every >= run.task.start_frame + len(run.task.truth):
                        del followers[run]
                    if on_step:
                        on_step(run)
                if not due:
                    break
        if due:
            raise InputError(f"{clip.folder} has labels for frame {min(due)}, past its end")
    return runs


def _step(run: Run, follower: ClipTracker, frame: Frame, shown: Frame) -> None:
    try:
        step = follower.step(shown)
    except InputError as error:
        raise InputError(f"{run.task.name}, frame {frame.number}: {error}") from None
    run.frames.append(frame.number)
    scale = frame.width / step.frame.width, frame.height / step.frame.height
    run.boxes.append(step.estimate.box.scaled(*scale))
    run.confidences.append(step.estimate.confidence)
    run.states.append(step.estimate.state)
    run.ms.append(step.ms)
    run.people_ms.append(step.people_ms)
