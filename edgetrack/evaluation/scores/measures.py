"""Single-target scores. Frames without the target are left out unless a measure says otherwise."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from edgetrack.core.target import State
from edgetrack.evaluation.data.labels import Floats
from edgetrack.evaluation.runner import Run

OVERLAPS = np.linspace(0, 1, 21)
DISTANCES_PX = np.arange(51.0)
PRECISION_PX = 20
ERROR_CAP_PX = 100.0
"""Peters and Kluger's: beyond it a track is lost, and how far does not matter."""
LOSS_FRAMES = 5
"""A shorter stay off the target is a wobble, which would bury the real losses in the report."""

Key = TypeVar("Key", bound=Hashable)


@dataclass(frozen=True)
class Scores:
    auc: float
    on_target: float
    precision_20px: float
    capped_error_px: float
    tracking_on_target: float | None
    """Of all frames reported `tracking`, those without the target too; None if there is none."""
    tracking_share: float
    """Of the frames after the selection; shows a tracker that is right by seldom claiming."""
    ms: float
    """Mean over all frames after the selection."""
    worst_ms: float
    frames: int
    people_ms: float = 0.0
    """The people finder's time, spread over all frames."""


def shared_areas(first: Floats, second: Floats) -> Floats:
    """Of boxes along the last axis; the other axes broadcast."""
    far = np.minimum(first[..., :2] + first[..., 2:], second[..., :2] + second[..., 2:])
    sides = np.maximum(far - np.maximum(first[..., :2], second[..., :2]), 0)
    return np.asarray(sides.prod(-1))


def overlaps(first: Floats, second: Floats) -> Floats:
    shared = shared_areas(first, second)
    union = first[..., 2:].prod(-1) + second[..., 2:].prod(-1) - shared
    return np.asarray(np.minimum(shared / np.maximum(union, 1e-12), 1))


def _centred(boxes: Floats) -> Floats:
    return np.hstack([boxes[:, :2] + boxes[:, 2:] / 2, boxes[:, 2:]])


class Comparison:
    """A run beside its truth, frame by frame."""

    def __init__(self, run: Run) -> None:
        boxes, truth = np.array(run.boxes, np.float64), run.truth
        off = _centred(boxes) - _centred(truth)
        self.present: NDArray[np.bool_] = ~np.isnan(truth[:, 0])
        self.overlap = overlaps(boxes, truth)
        self.on_target = np.asarray((np.abs(off[:, :2]) <= truth[:, 2:] / 2).all(1))
        self.tracking = np.array([state == State.TRACKING for state in run.states])
        self.success = (self.overlap[self.present, None] > OVERLAPS).mean(0)
        distance_px = np.hypot(off[self.present, 0], off[self.present, 1])
        self.precision = (distance_px[:, None] <= DISTANCES_PX).mean(0)
        # Giving up on a target that is there costs the cap, as does claiming one that is not.
        lost = np.array([state == State.LOST for state in run.states])
        error_px = np.where(lost, ERROR_CAP_PX, np.fmin(np.linalg.norm(off, axis=1), ERROR_CAP_PX))
        self.capped_error_px = np.where(self.present, error_px, self.tracking * ERROR_CAP_PX)


def score(runs: Sequence[Run]) -> Scores:
    """Accuracy is the mean over runs; states and times are pooled over their frames."""
    each = [Comparison(run) for run in runs]
    claimed = np.concatenate([one.on_target[1:][one.tracking[1:]] for one in each])
    ms = np.concatenate([run.ms[1:] for run in runs])
    return Scores(
        auc=float(np.mean([one.success for one in each])),
        on_target=float(np.mean([one.on_target[one.present].mean() for one in each])),
        precision_20px=float(np.mean([one.precision[PRECISION_PX] for one in each])),
        capped_error_px=float(np.mean([one.capped_error_px.mean() for one in each])),
        tracking_on_target=float(claimed.mean()) if claimed.size else None,
        tracking_share=claimed.size / max(ms.size, 1),
        ms=float(ms.mean()) if ms.size else 0.0,
        people_ms=sum(sum(run.people_ms) for run in runs) / max(ms.size, 1),
        worst_ms=float(ms.max(initial=0)),
        frames=sum(len(run.frames) for run in runs),
    )


def grouped(runs: Iterable[Run], key: Callable[[Run], Key]) -> dict[Key, list[Run]]:
    groups: dict[Key, list[Run]] = defaultdict(list)
    for run in runs:
        groups[key(run)].append(run)
    return dict(groups)


def summarise(runs: Sequence[Run]) -> dict[str, dict[str, Scores]]:
    """For each tracker, the scores of `single` and `crowd` where they were run, and of `all`."""
    summary = {}
    for name, own in grouped(runs, lambda run: run.tracker).items():
        groups = grouped(own, lambda run: run.task.group) | {"all": own}
        summary[name] = {group: score(members) for group, members in groups.items()}
    return summary


def losses(run: Run) -> list[tuple[int, int]]:
    """The first and last frame number of each lasting stay off the target."""
    compared = Comparison(run)
    frames = np.array(run.frames)[compared.present]
    edges = np.flatnonzero(np.diff(~compared.on_target[compared.present], prepend=0, append=0))
    return [
        (int(frames[begin]), int(frames[end - 1]))
        for begin, end in edges.reshape(-1, 2)
        if end - begin >= LOSS_FRAMES or end == len(frames)
    ]
