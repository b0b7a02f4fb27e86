"""From all the sightings in a recording to the crop of every frame."""

from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from edgetrack.control.framing.composition import (
    aim_point,
    is_tight,
    look_room,
    wanted_heights,
    widest_share,
)
from edgetrack.core.geometry import Box
from edgetrack.reframe.solver import STEP_S, Corridor, Floats, Wishes, at_times, solve
from edgetrack.reframe.watch import COLUMNS, KINDS, Watched
from edgetrack.settings.framing import FramingSettings
from edgetrack.settings.output import OutputSettings

BRIDGED_S = 3.0
"""Someone out of sight for less is kept in the shot. Longer stays on an empty place for longer."""
BRISK = 0.25
"""The shot widens until the person crosses no more of its width a second. More is tighter, and
pans faster."""
SWAY = 0.2
"""And until their steps to and fro stay within this share of its width from their course."""
MARGIN = 0.06
"""The share of the shot that is kept clear between the head and each edge."""
MOST_TRIMMED = 0.2
"""The share by which a shot is tighter at most when the recording has no room above the head."""
LOOK_S = 10.0
"""Over this time they must mostly face one way to get room there. Shorter drifts with a glance."""
SIZE_TOLERANCE = 0.15
"""The logarithm of the factor by which the size may be off without a zoom."""
PAN_COSTS, TILT_COSTS, ZOOM_COSTS = (0.6, 12.0), (0.8, 20.0), (1.5, 8.0)
"""Of travel and of acceleration. More of the first holds for longer; of the second, eases more."""
_PULL, _QUIET_WEIGHT, _SAFE_WEIGHT = 1.0, 2.0, 200.0
_MEDIAN_S = 0.2


def plan(
    watched: Watched, source_px: tuple[int, int], framing: FramingSettings, output: OutputSettings
) -> Floats:
    """One x, y, w, h in source pixels for each frame. The path jumps where the recording cuts."""
    times_s = np.asarray(watched.times_s)
    sightings = np.asarray(watched.sightings).reshape(-1, COLUMNS)
    crops = np.empty((len(times_s), 4))
    for first, end in pairwise([0, *watched.cuts, len(times_s)]):
        shot_s = times_s[first:end]
        own = sightings[slice(*np.searchsorted(sightings[:, 0], [shot_s[0], shot_s[-1] + 1e-9]))]
        crops[first:end] = _plan_shot(shot_s, _best_kind(own), source_px, framing, output)
    return crops


def _best_kind(sightings: Floats) -> Floats:
    """Without the bare boxes of the moments before a person is known for one."""
    bare = sightings[:, 1] == KINDS.index("box")
    if bare.all():
        return sightings
    before_s, after_s = _neighbours(sightings[~bare, 0], sightings[:, 0])
    return np.asarray(sightings[~bare | (np.minimum(before_s, after_s) > BRIDGED_S / 2)])


def _neighbours(known_s: Floats, times_s: Floats) -> tuple[Floats, Floats]:
    """How long before and after each time the nearest known ones are."""
    index, ends_s = np.searchsorted(known_s, times_s), np.r_[-np.inf, known_s, np.inf]
    return times_s - ends_s[index], ends_s[index + 1] - times_s


def _windows(values: Floats, span_s: float) -> Floats:
    half = round(span_s / STEP_S / 2)
    return sliding_window_view(np.pad(values, half, mode="edge"), 2 * half + 1)


def _at_knots(sightings: Floats, column: int, knots_s: Floats) -> Floats:
    """The median round each knot, so that a box which leaps for a frame or two moves nothing."""
    around_s = knots_s[:, None] + np.linspace(-_MEDIAN_S, _MEDIAN_S, 7)
    return np.asarray(np.median(np.interp(around_s, sightings[:, 0], sightings[:, column]), axis=1))


class _Subject:
    """The person at each knot, in source pixels."""

    def __init__(self, sightings: Floats, knots_s: Floats, source_px: tuple[int, int]) -> None:
        columns = [_at_knots(sightings, 2 + n, knots_s) * source_px[n % 2] for n in range(8)]
        self.box, self.vital = columns[:4], columns[4:]
        self.facing = np.median(_windows(_at_knots(sightings, 10, knots_s), LOOK_S), axis=1)
        self.x = self.box[0] + self.box[2] / 2
        self.kinds = [KINDS[round(each)] for each in _at_knots(sightings, 1, knots_s)]
        self.is_person = np.array([kind == "person" for kind in self.kinds])
        before_s, after_s = _neighbours(sightings[:, 0], knots_s)
        # Beyond the first and last sighting, the gap runs to the end of the shot, and counts twice.
        gap_s = np.where(np.isinf(before_s), 2 * (sightings[0, 0] - knots_s[1]), before_s + after_s)
        gap_s = np.where(np.isinf(after_s), 2 * (knots_s[-3] - sightings[-1, 0]), gap_s)
        self.seen: NDArray[np.bool_] = np.minimum(before_s, after_s) <= STEP_S
        self.present: NDArray[np.bool_] = self.seen | (gap_s < BRIDGED_S)

    def shot_heights(self, framing: FramingSettings, aspect: float) -> Floats:
        _, tops, widths, heights = self.box
        shares = [
            np.sqrt(np.prod(wanted_heights(framing, kind, h / w)))
            for kind, w, h in zip(self.kinds, widths, heights, strict=True)
        ]
        asked = heights / shares
        # A shot is named by where its lower edge lies, so room that is missing above is not added
        # below.
        missing = asked * (0.5 - self._below_top(framing, np.array(shares))) - tops
        asked -= np.clip(missing, 0, MOST_TRIMMED * asked) * self.is_person * is_tight(framing)
        narrowest = widths / [widest_share(framing, kind) for kind in self.kinds] / aspect
        asked = np.median(_windows(np.maximum(asked, narrowest * self.is_person), 2), axis=1)
        course = _windows(self.x, 2).mean(axis=1)
        pace = np.abs(np.gradient(course, STEP_S))
        restless = np.maximum(pace / BRISK, np.abs(self.x - course) / SWAY) / aspect
        return np.asarray(np.maximum(asked, _windows(restless, 2).mean(axis=1)))

    def aims(self, framing: FramingSettings, widths: Floats, heights: Floats) -> list[Floats]:
        """Where the middle of a crop of this size belongs."""
        shares = np.median(_windows(self.box[3], 2), axis=1) / heights
        pace = np.gradient(_windows(self.x, 2).mean(axis=1), STEP_S) / widths
        walking = np.clip(2 * pace / BRISK, -1, 1)
        ahead = np.array([look_room(each) for each in self.facing.tolist()]) * (1 - np.abs(walking))
        lead = (framing.lead_room * walking + ahead) * widths
        return [self.x + lead, self.box[1] + heights * self._below_top(framing, shares)]

    def _below_top(self, framing: FramingSettings, shares: Floats) -> Floats:
        """From the box's top to the crop's middle, in crop heights."""
        pairs = zip(self.kinds, shares.tolist(), strict=True)
        return np.array([aim_point(framing, Box(0, 0, 0, h), h, kind)[1] for kind, h in pairs])


def _plan_shot(
    times_s: Floats,
    sightings: Floats,
    source_px: tuple[int, int],
    framing: FramingSettings,
    output: OutputSettings,
) -> Floats:
    tallest = min(source_px[1], source_px[0] / output.aspect)
    heights = np.full(len(times_s), float(tallest))
    centres = [np.full(len(times_s), side / 2) for side in source_px]
    if len(sightings):
        since_s = times_s - times_s[0]
        knots_s = times_s[0] + STEP_S * np.arange(-1, int(since_s[-1] / STEP_S) + 3)
        subject = _Subject(sightings, knots_s, source_px)
        tall = _zoom(subject, tallest, framing, output)
        sizes = [tall * output.aspect, tall]
        aims = subject.aims(framing, *sizes)
        heights = at_times(tall, since_s)
        centres = [
            at_times(_slide(subject, n, aims[n], sizes[n], source_px[n], framing), since_s)
            for n in (0, 1)
        ]
    sizes = [np.minimum(heights * output.aspect, source_px[0]), heights]
    corners = [np.clip(centres[n] - sizes[n] / 2, 0, source_px[n] - sizes[n]) for n in (0, 1)]
    return np.column_stack([*corners, *sizes])


def _zoom(
    subject: _Subject, tallest: float, framing: FramingSettings, output: OutputSettings
) -> Floats:
    """The crop's height at each knot. It is planned as a logarithm, 0 being the widest."""
    present, ones = subject.present, np.ones(len(subject.x))
    tightest = -np.log(output.max_magnification)
    fitting = np.maximum(subject.vital[2] / output.aspect, subject.vital[3]) / (1 - 2 * MARGIN)
    needed = np.minimum(np.log(fitting / tallest), 0)
    asked = np.log(subject.shot_heights(framing, output.aspect) / tallest)
    # Beyond the widest where nobody is, so that the path comes to rest right against that limit.
    wanted = np.where(present, np.clip(asked, np.maximum(needed, tightest), 0.3), 0.5)
    wishes = Wishes(
        wanted,
        _PULL * ones,
        Corridor(wanted - SIZE_TOLERANCE, wanted + SIZE_TOLERANCE, _QUIET_WEIGHT * ones),
        Corridor(needed, np.inf * ones, _SAFE_WEIGHT * ones * present),
        tightest * ones,
        0 * ones,
    )
    path = np.maximum(solve(wishes, *ZOOM_COSTS), tightest)
    return np.asarray(tallest * np.minimum(np.exp(path) * 1.001, 1))


def _slide(
    subject: _Subject, axis: int, aim: Floats, size: Floats, side_px: int, framing: FramingSettings
) -> Floats:
    """The crop's middle along one axis. It is planned in units of the crop's usual size."""
    unit = float(np.median(size[subject.present] if subject.present.any() else size))
    start, extent = subject.vital[axis], subject.vital[2 + axis]
    least, most = size / 2, np.maximum(side_px - size / 2, size / 2)
    room = np.maximum((0.5 - MARGIN) * size - extent / 2, 0)
    low, high = (np.clip(start + extent / 2 + way * room, least, most) for way in (-1, 1))
    wanted = np.clip(aim, low, high)
    quiet = size * framing.quiet_zone / (2, 4)[axis]
    near = np.maximum(wanted - quiet, low), np.minimum(wanted + quiet, high)
    weight = subject.present * unit / size
    wishes = Wishes(
        wanted / unit,
        _PULL * np.maximum(weight**2, 1e-3),
        Corridor(near[0] / unit, near[1] / unit, _QUIET_WEIGHT * weight),
        Corridor(low / unit, high / unit, _SAFE_WEIGHT * weight * np.where(subject.seen, 1, 0.05)),
        least / unit,
        most / unit,
    )
    return unit * solve(wishes, *(PAN_COSTS, TILT_COSTS)[axis])
