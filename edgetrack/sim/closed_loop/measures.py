"""How well a closed-loop run went: Varcheie and Bilodeau's five measures, and smoothness."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields
from itertools import pairwise
from statistics import fmean, median
from typing import Any

from edgetrack.core.geometry import WHOLE_FRAME
from edgetrack.core.target import State
from edgetrack.sim.closed_loop.loop import Sample

SWING = 0.02
"""The camera has turned back once it has retraced this share of the frame's width."""
_WORST = ("overshoot", "swings", "residual", "worst_centring")


@dataclass(frozen=True)
class Measures:
    frames: int
    precision: float
    """Share of frames, of those that show the person or claim to, with the box centre on them."""
    out_of_view: float
    """Share of frames in which the person is in the room and their centre is not in the picture."""
    centring: float
    """Mean distance of the person from the picture's centre, in half diagonals."""
    tracking_error: float
    """Mean distance of the box from the person, in diagonals."""
    tracker_ms: float
    worst_centring: float
    acceleration_dps2: float
    """Root mean square, from the camera's direction in each frame."""
    jerk_dps3: float
    moving: float
    """Share of frames in which pan, tilt or zoom changed."""
    overshoot: float
    """How far past its resting place the camera went when the person stopped, in frame widths."""
    swings: int
    """How many more times the camera turned back than the person did: hunting shows here."""
    residual: float
    """How far the camera still ranged in the last second of a rest, in frame widths."""
    head_in_view: float = 1.0
    """Share of frames, of those with the person in the room, that show their whole head."""
    eye_line: float = 0.0
    """The median place of their eyes, as a share of the frame's height from its top."""
    body_height: float = 0.0
    """The median height of their whole body over the last third of the run, in frame heights."""
    right: float = 0.0
    wrong: float = 0.0
    """Shares of those frames that say `tracking` on the person, and on anything else."""


def measure(samples: Sequence[Sample], rests_s: Sequence[tuple[float, float]] = ()) -> Measures:
    hits, outside, centring, errors = [], [], [], []
    for sample in samples:
        truth, observation, aspect = sample.truth, sample.observation, sample.view.aspect
        claimed = observation.box if observation.state == State.TRACKING else None
        inside = truth is not None and all(0 <= each <= 1 for each in truth.centre)
        if claimed or (inside and sample.unhidden > 0.75):
            hits.append(bool(claimed and truth and truth.contains(*claimed.centre)))
        if truth:
            outside.append(not inside)
            centring.append(min(2 * _diagonals(truth.centre, (0.5, 0.5), aspect), 2.0))
            if claimed:
                errors.append(_diagonals(truth.centre, claimed.centre, aspect))
    views = [sample.view for sample in samples]
    step_s = samples[1].time_s - samples[0].time_s if len(samples) > 1 else 1.0
    speeds = _rates([complex(view.pan_deg, view.tilt_deg) for view in views], step_s)
    accelerations = _rates(speeds, step_s)
    shown = [(each.person, each.observation) for each in samples if each.person]
    claims = [
        (person, observation.box)
        for person, observation in shown
        if observation.state == State.TRACKING
    ]
    right = sum(bool(box and person.body.contains(*box.centre)) for person, box in claims)
    return Measures(
        frames=len(samples),
        precision=_mean(hits),
        out_of_view=_mean(outside),
        centring=_mean(centring),
        tracking_error=_mean(errors),
        tracker_ms=1000 * _mean([sample.tracker_s for sample in samples]),
        worst_centring=max(centring, default=0.0),
        acceleration_dps2=_rms(accelerations),
        jerk_dps3=_rms(_rates(accelerations, step_s)),
        moving=_mean([a != b for a, b in pairwise(views)]),
        overshoot=max((_overshoot(samples, *rest) for rest in rests_s), default=0.0),
        swings=_swings(samples),
        residual=max((_range(samples, end_s - 1, end_s) for _, end_s in rests_s), default=0.0),
        head_in_view=_mean([person.head.share_inside(WHOLE_FRAME) > 0.95 for person, _ in shown]),
        eye_line=_median([person.head.centre[1] for person, _ in shown]),
        body_height=_median([person.body.h for person, _ in shown[-len(shown) // 3 :]]),
        right=right / max(len(shown), 1),
        wrong=(len(claims) - right) / max(len(shown), 1),
    )


def combine(runs: Sequence[Measures]) -> Measures:
    """Means weighted by frames; but the worst run's overshoot, swings, residual and centring."""
    frames = [run.frames for run in runs]
    values = {each.name: [getattr(run, each.name) for run in runs] for each in fields(Measures)}
    merged = {k: max(v) if k in _WORST else fmean(v, frames) for k, v in values.items()}
    totals: dict[str, Any] = {**merged, "frames": sum(frames)}
    return Measures(**totals)


def _mean(values: Sequence[float]) -> float:
    return fmean(values) if values else 0.0


def _median(values: Sequence[float]) -> float:
    return median(values) if values else 0.0


def _rms(values: Sequence[complex]) -> float:
    return math.sqrt(_mean([abs(value) ** 2 for value in values]))


def _rates(values: Sequence[complex], step_s: float) -> list[complex]:
    return [(b - a) / step_s for a, b in pairwise(values)]


def _diagonals(a: tuple[float, float], b: tuple[float, float], aspect: float) -> float:
    return math.hypot((a[0] - b[0]) * aspect, a[1] - b[1]) / math.hypot(aspect, 1)


def _overshoot(samples: Sequence[Sample], start_s: float, end_s: float) -> float:
    before = [each.view.pan_deg for each in samples if start_s - 1.5 <= each.time_s <= start_s]
    after = [each.view for each in samples if start_s <= each.time_s <= end_s]
    if not before or not after:
        return 0.0
    side = math.copysign(1, before[-1] - before[0])
    return max(side * (view.pan_deg - after[-1].pan_deg) / view.hfov_deg for view in after)


def _range(samples: Sequence[Sample], start_s: float, end_s: float) -> float:
    views = [each.view for each in samples if start_s <= each.time_s <= end_s]
    if not views:
        return 0.0
    angles = ([view.pan_deg for view in views], [view.tilt_deg for view in views])
    return max(max(each) - min(each) for each in angles) / views[0].hfov_deg


def _swings(samples: Sequence[Sample]) -> int:
    present = [(each.view, each.truth) for each in samples if each.truth]
    if not present:
        return 0
    least_deg = SWING * max(view.hfov_deg for view, _ in present)
    camera = [(view.pan_deg, view.tilt_deg) for view, _ in present]
    person = [view.direction(*truth.centre) for view, truth in present]
    return sum(
        max(
            0,
            turns([at[n] for at in camera], least_deg) - turns([at[n] for at in person], least_deg),
        )
        for n in (0, 1)
    )


def turns(angles: Sequence[float], least_deg: float) -> int:
    """How often the angle turns back by more than `least_deg`."""
    count, heading, furthest = 0, 0.0, angles[0]
    for angle in angles:
        if (angle - furthest) * heading > 0:
            furthest = angle
        elif abs(angle - furthest) > least_deg:
            count, heading, furthest = count + bool(heading), angle - furthest, angle
    return count
