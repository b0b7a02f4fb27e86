"""The virtual camera's motors. They take the same actions as a real camera's, and ease them."""

import math
from dataclasses import dataclass
from pathlib import Path

from edgetrack.core.errors import InputError
from edgetrack.core.ptz import (
    Action,
    ClearPreset,
    Drive,
    Home,
    MoveBy,
    MoveTo,
    Pose,
    Power,
    PtzModel,
    RecallPreset,
    Receipt,
    SavePreset,
    Sent,
    Stop,
    Tally,
    VideoOpened,
    ZoomTo,
)
from edgetrack.drivers.ptz.base import PtzStatus
from edgetrack.drivers.ptz.digital.course import DELAY_S, Course
from edgetrack.drivers.ptz.digital.optics import WIDEST_DEG, Optics, Place
from edgetrack.drivers.ptz.uvc.presets import Presets
from edgetrack.settings.output import OutputSettings
from edgetrack.settings.ptz import PtzSettings

SPEEDS_DPS = tuple(0.05 + 30 * (step / 48) ** 2.5 for step in range(1, 49))
"""Fine at the slow end, where a change of step would show in a tight shot."""
ZOOM_SPEEDS_PER_S = (0.03, 0.055, 0.085, 0.14, 0.2, 0.28, 0.4, 0.55)
LAG_S = 0.07
"""A new speed takes hold over this time. Longer hides the steps better, and steers later."""
TRIP_S = (0.6, 2.5)
"""How long the shortest and the longest move to a position take at full speed."""
LENS_BRAKES_S = 0.15
POSE_EVERY_S = 0.05
MAX_PRESET = 254
_STORED_PER_UNIT = 10_000
_ABILITIES = frozenset({"drive", "zoom", "presets", "home", "position", "absolute", "relative"})


@dataclass(frozen=True, slots=True)
class _Trip:
    start: Place
    end: Place
    start_s: float
    duration_s: float

    def at(self, time_s: float) -> Place:
        t = min((time_s - self.start_s) / self.duration_s, 1.0)
        share = t**3 * (10 - 15 * t + 6 * t * t)  # the least jerk
        return Place(*(a + share * (b - a) for a, b in zip(self.start, self.end, strict=True)))


class DigitalDriver:
    """It goes on from the end of `course`, and adds to it."""

    def __init__(
        self,
        settings: PtzSettings,
        output: OutputSettings,
        course: Course,
        presets_file: Path | None = None,
    ) -> None:
        self.optics, self.course = Optics(output.aspect, output.max_magnification), course
        self.model = PtzModel(
            SPEEDS_DPS,
            SPEEDS_DPS,
            ZOOM_SPEEDS_PER_S,
            tuple((zoom, min(self.optics.shot_deg(zoom)[0], 170.0)) for zoom in (0.0, 1.0)),
            command_gap_s=0.01,
            video_delay_s=DELAY_S + LAG_S,
            calibrated=True,
        )
        self._settings, self._presets = settings, Presets(presets_file)
        self._place = course.latest
        self._speeds, self._wanted = [0.0] * 3, [0.0] * 3
        self._trip: _Trip | None = None
        self._time_s: float | None = None
        self._expires_s, self._posed_s = math.inf, -math.inf
        self._sent: list[Pose | Sent] = []

    @property
    def status(self) -> PtzStatus:
        presets = self._presets
        return PtzStatus(
            connected=True,
            ok=presets.problem is None,
            problem=presets.problem,
            abilities=_ABILITIES,
            answering=True,
            angles_exact=True,
            zoom_exact=True,
            presets=presets.numbers,
        )

    def submit(self, action: Action, now_s: float) -> Receipt:
        self._advance(now_s)
        place = self._place
        match action:
            case Drive(pan, tilt, zoom, ttl_s):
                tables = (SPEEDS_DPS, SPEEDS_DPS, ZOOM_SPEEDS_PER_S)
                self._wanted = list(map(_speed, (pan, tilt, zoom), tables))
                self._trip, self._expires_s = None, now_s + ttl_s
            case Stop():
                self._wanted, self._trip, self._expires_s = [0.0] * 3, None, math.inf
            case Home():
                self._go(Place(), now_s)
            case RecallPreset(number):
                self._go(self._preset(number), now_s)
            case SavePreset(number):
                stored = {axis: round(each * _STORED_PER_UNIT) for axis, each in enumerate(place)}
                self._presets.put(self._allowed(number), stored)
            case ClearPreset(number):
                self._presets.put(self._allowed(number), None)
            case MoveTo(pan_deg, tilt_deg, speed):
                self._go(Place(pan_deg, tilt_deg, place.zoom), now_s, speed)
            case MoveBy(pan_deg, tilt_deg, speed):
                end = Place(place.pan_deg + pan_deg, place.tilt_deg + tilt_deg, place.zoom)
                self._go(end, now_s, speed)
            case ZoomTo(to):
                self._go((self._trip.end if self._trip else place)._replace(zoom=to), now_s)
            case Power():
                raise InputError("a shot that is cut from the picture has no standby")
            case Tally() | VideoOpened():
                return Receipt("unconfirmed")
        self._sent.append(Sent(now_s, action))
        return Receipt("confirmed")

    def poll(self, now_s: float) -> list[Pose | Sent]:
        self._advance(now_s)
        self.course.add(now_s, self._place)
        news, self._sent = self._sent, []
        if now_s - self._posed_s >= POSE_EVERY_S:
            self._posed_s = now_s
            news.append(Pose(now_s, *self._place))
        return news

    def close(self) -> None:
        pass

    def _allowed(self, number: int) -> int:
        most = MAX_PRESET if self._settings.max_preset is None else self._settings.max_preset
        if not 0 <= number <= most:
            raise InputError(f"there is no preset {number}; they run from 0 to {most}")
        return number

    def _preset(self, number: int) -> Place:
        stored = self._presets.get(self._allowed(number))
        return Place(*(stored.get(axis, 0) / _STORED_PER_UNIT for axis in range(3)))

    def _go(self, end: Place, now_s: float, speed: float = 1.0) -> None:
        if not math.isfinite(sum(end) + speed):
            raise InputError("a position and its speed must be numbers")
        start, end = self._place, self._reachable(end)
        height_deg = self.optics.shot_deg((start.zoom + end.zoom) / 2)[1]
        far = math.dist(start[:2], end[:2]) / height_deg + 3 * abs(end.zoom - start.zoom)
        duration_s = min(TRIP_S[0] + far, TRIP_S[1]) / min(max(speed, 0.1), 1.0)
        self._trip = _Trip(start, end, now_s, duration_s)
        self._wanted, self._expires_s = [0.0] * 3, math.inf

    def _reachable(self, place: Place) -> Place:
        """A little past the picture's edges, where the aim for someone who stands there may lie."""
        pan, tilt = (
            math.copysign(min(abs(deg), side / 2 + WIDEST_DEG / 4), deg)
            for deg, side in zip(place[:2], self.optics.picture_deg, strict=True)
        )
        return Place(pan, tilt, min(max(place.zoom, 0.0), 1.0))

    def _advance(self, now_s: float) -> None:
        if self._expires_s < now_s:
            expired_s, self._expires_s = self._expires_s, math.inf
            self._advance(expired_s)
            self._wanted = [0.0] * 3
            self._sent.append(Sent(expired_s, Stop()))
        before, before_s = self._place, now_s if self._time_s is None else self._time_s
        elapsed_s, self._time_s = now_s - before_s, max(now_s, before_s)
        if elapsed_s <= 0:
            return
        if trip := self._trip:
            self._place = trip.at(now_s)
            self._speeds = [(b - a) / elapsed_s for a, b in zip(before, self._place, strict=True)]
            if now_s >= trip.start_s + trip.duration_s:
                self._trip, self._speeds = None, [0.0] * 3
            return
        lens = [(end - before.zoom) / LENS_BRAKES_S for end in (0, 1)]
        wanted = [*self._wanted[:2], min(max(self._wanted[2], lens[0]), lens[1])]
        left, moved = math.exp(-elapsed_s / LAG_S), list(before)
        for axis, speed in enumerate(wanted):
            excess = self._speeds[axis] - speed
            moved[axis] += speed * elapsed_s + excess * LAG_S * (1 - left)
            self._speeds[axis] = speed + (excess * left if abs(excess) > 1e-4 else 0.0)
        self._place = self._reachable(Place(*moved))


def _speed(step: int, table: tuple[float, ...]) -> float:
    return math.copysign(table[min(abs(step), len(table)) - 1], step) if step else 0.0


def create(settings: PtzSettings, *, lock: bool = True) -> DigitalDriver:
    """With the default [output], and presets in memory."""
    return DigitalDriver(settings, OutputSettings(), Course())
