"""Learns the real speed of every step while the camera works.

One Kalman filter holds logarithms of corrections to the camera's profile: for the speed at a set
of steps on each axis, for the lens, and for the unit of position replies. Its prior ties
neighbouring steps and the two axes together, so the first move already corrects them all.
"""

import math
from itertools import pairwise

from edgetrack.control.curves import AXES, clamp, interpolate
from edgetrack.core.ptz import PtzModel

_WIDE, _DRIFT, _UNIT, _FIRST_ZOOM, _FIRST_KNOT = 0, 1, 2, 4, 12
"""Places in the state: the lens at its wide end, its drift where the zoom is not reported, the
replies' unit on each axis, the lens at eight zoom positions, and then the speeds."""
_ZOOMS = _FIRST_KNOT - _FIRST_ZOOM
_MAX_KNOTS = 20
_LARGEST_CORRECTION = math.log(40)
_OUTLIER_SIGMAS = 2.5
"""A larger surprise is trusted less. Lower shrugs off more bad readings and learns slower."""
COMMON, NEIGHBOURS, NEXT_STEP, NEXT_STEP_REACH, SAME_AXIS = 0.45, 0.4, 0.2, 0.4, 1.25
"""Deviations of a speed's logarithm that all steps, nearby steps and the very next share, and how
much more one axis shares. More learns from the first move, and overreacts to it."""
WIDE_SPREAD, ZOOM_WALK, ZOOM_TREND, UNIT_VARIANCE = 0.25, 0.4, 0.8, (0.55, 0.6)
"""The prior doubt of the wide view, of the lens along its travel, and of the replies' unit between
the axes and on each. More suits an unknown camera, and starts a known one more warily."""
CALIBRATED = 0.01
"""The share of all those variances that calibration leaves. Less stops it learning on."""
LINEAR_BELOW = 0.3
"""Under this ratio of measured to expected travel, the logarithm would explode."""

Row = dict[int, float]


def _knots(steps: int) -> list[int]:
    """Every slow step, where tables are most uneven, and fewer of the fast ones."""
    power = math.log(max(steps, _MAX_KNOTS)) / math.log(_MAX_KNOTS)
    spread = (max(n, round(n**power * (n / _MAX_KNOTS) ** 0.5)) for n in range(1, _MAX_KNOTS + 1))
    return sorted({min(steps, step) for step in spread})


def _prior(a: tuple[int, float], b: tuple[int, float]) -> float:
    """Covariance of the corrections at two (axis, logarithm of the share of the top step)."""
    apart = abs(a[1] - b[1])
    shared = (
        COMMON**2
        + NEIGHBOURS**2 * math.exp(-(apart**2) / 2)
        + NEXT_STEP**2 * math.exp(-apart / NEXT_STEP_REACH)
    )
    return shared * SAME_AXIS if a[0] == b[0] else shared


class SpeedFilter:
    """`picture_dps` is in degrees of the believed view, which is all that steering needs."""

    def __init__(self, model: PtzModel) -> None:
        self._nominal = (model.pan_speeds_dps, model.tilt_speeds_dps)
        self._rises = [[(b / a) ** 0.25 for a, b in pairwise(each)] for each in self._nominal]
        places: list[tuple[int, float]] = []
        self._blend: list[list[Row]] = []
        for axis, table in enumerate(self._nominal):
            knots, first = _knots(len(table)), _FIRST_KNOT + len(places)
            places += [(axis, math.log(knot / len(table))) for knot in knots]
            spots = [interpolate(n + 1, knots, range(len(knots))) for n in range(len(table))]
            self._blend.append([_between(first + spot) for spot in spots])
        size = _FIRST_KNOT + len(places)
        trust = CALIBRATED if model.calibrated else 1.0
        self._cov = [[0.0] * size for _ in range(size)]
        self._cov[_WIDE][_WIDE] = WIDE_SPREAD**2 * trust
        for i in range(_ZOOMS):
            self._cov[_FIRST_ZOOM + i][_FIRST_ZOOM:_FIRST_KNOT] = [
                trust
                * (
                    ZOOM_WALK * min(i + 1, j + 1) / _ZOOMS
                    + ZOOM_TREND * (i + 1) * (j + 1) / _ZOOMS**2
                )
                for j in range(_ZOOMS)
            ]
        self._lens: Row = {_WIDE: 1.0, _DRIFT: 1.0}
        for axis in AXES:
            for other in AXES:
                self._cov[_UNIT + axis][_UNIT + other] = trust * UNIT_VARIANCE[axis == other]
        for i, a in enumerate(places, _FIRST_KNOT):
            self._cov[i][_FIRST_KNOT:] = [trust * _prior(a, b) for b in places]
        self._start = self._cov
        self.restart()

    def restart(self) -> None:
        self._mean = [0.0] * len(self._start)
        self._cov = [row[:] for row in self._start]
        self._refresh()

    def zoom_to(self, zoom: float) -> None:
        """The profile's view is wrong by a different factor at each zoom position."""
        curve = _between(_FIRST_ZOOM - 1 + clamp(zoom, 0, 1) * _ZOOMS)
        curve.pop(_FIRST_ZOOM - 1, None)
        self._lens = {_WIDE: 1.0, _DRIFT: 1.0, **curve}
        self._refresh_picture()

    def undrift(self, share: float) -> None:
        """The lens is pressed against its wide end, where the count of its travel starts anew."""
        self._mean[_DRIFT] *= 1 - share
        self._refresh_picture()

    def unit(self, axis: int) -> float:
        """Reported degrees for each real one."""
        return math.exp(self._mean[_UNIT + axis])

    def spread(self, axis: int, step: int) -> float:
        """Standard deviation of the logarithm of a step's speed in the picture."""
        return math.sqrt(self._variance({**self._lens, **self._blend[axis][step - 1]}))

    def expect(self, axis: int, dwell: dict[int, float]) -> float:
        """The picture's travel for these times at each step."""
        return self.lens * sum(self._raw_dps[axis][n - 1] * spent for n, spent in dwell.items())

    def learn_picture(self, axis: int, dwell: dict[int, float], deg: float, noise: float) -> None:
        self._learn(*self._linearise(axis, dwell, self._lens), deg, noise)

    def learn_position(self, axis: int, dwell: dict[int, float], deg: float, noise: float) -> None:
        self._learn(*self._linearise(axis, dwell, {_UNIT + axis: 1.0}), deg, noise)

    def doubt_lens(self, variance: float) -> None:
        """The zoom has moved by an amount that is not well known."""
        for cov in (self._cov, self._start):
            cov[_DRIFT][_DRIFT] = min(cov[_DRIFT][_DRIFT] + variance, 1.0)

    def forget(self, share: float) -> None:
        """Drift back towards the first uncertainty, as cameras change speed with zoom and load."""
        self._cov = [
            [now + share * (first - now) for now, first in zip(row, start, strict=True)]
            for row, start in zip(self._cov, self._start, strict=True)
        ]

    def _linearise(self, axis: int, dwell: dict[int, float], scale: Row) -> tuple[float, Row]:
        row: Row = {}
        total, factor = 0.0, self._factor(scale)
        for step, spent_s in dwell.items():
            travel = self._raw_dps[axis][step - 1] * factor * spent_s
            total += travel
            for index, share in self._blend[axis][step - 1].items():
                row[index] = row.get(index, 0.0) + share * travel
        return total, row | {index: share * total for index, share in scale.items()}

    def _factor(self, row: Row) -> float:
        return math.exp(sum(self._mean[index] * share for index, share in row.items()))

    def _variance(self, row: Row) -> float:
        cov = self._cov
        return max(0.0, sum(a * b * cov[i][j] for i, a in row.items() for j, b in row.items()))

    def _learn(self, expected: float, row: Row, measured: float, noise: float) -> None:
        if abs(expected) < 1e-9:
            return
        ratio = measured / expected
        # The logarithm takes a large correction in one step.
        knee = LINEAR_BELOW
        surprise = math.log(ratio) if ratio > knee else math.log(knee) + max(ratio, 0) - knee
        row = {index: value / expected for index, value in row.items()}
        total = self._variance(row) + noise / (expected**2 * max(ratio, 0.5))
        total *= max(1.0, surprise**2 / (total * _OUTLIER_SIGMAS**2))
        pull = [0.0] * len(self._mean)
        for index, value in row.items():
            pull = [a + value * b for a, b in zip(pull, self._cov[index], strict=True)]
        for index, each in enumerate(pull):
            gain = each / total
            moved = self._mean[index] + gain * surprise
            self._mean[index] = clamp(moved, -_LARGEST_CORRECTION, _LARGEST_CORRECTION)
            self._cov[index] = [a - gain * b for a, b in zip(self._cov[index], pull, strict=True)]
        self._refresh()

    def _refresh(self) -> None:
        self._raw_dps = [
            [
                speed * self._factor(blend)
                for speed, blend in zip(self._nominal[axis], self._blend[axis], strict=True)
            ]
            for axis in AXES
        ]
        # Never flat: the step chosen for a little more speed would be far along the plateau.
        self.real_dps = [table[:1] for table in self._raw_dps]
        for real, raw, rises in zip(self.real_dps, self._raw_dps, self._rises, strict=True):
            for speed, rise in zip(raw[1:], rises, strict=True):
                real.append(max(speed, real[-1] * rise))
        self._refresh_picture()

    def _refresh_picture(self) -> None:
        self.lens = lens = self._factor(self._lens)
        """The believed view over the real one."""
        self.picture_dps = [[speed * lens for speed in table] for table in self.real_dps]


def _between(place: float) -> Row:
    low, share = int(place), place % 1
    return {low: 1 - share, low + 1: share} if share > 1e-9 else {low: 1.0}
