"""The person's direction and speed in the room, with the camera's own motion taken out."""

import math

from edgetrack.control.curves import AXES, clamp, fade, mix, ramp, sign
from edgetrack.control.estimation.background_motion import BackgroundMotion
from edgetrack.control.estimation.history import KEPT_S
from edgetrack.control.estimation.ptz_state import PtzState
from edgetrack.control.framing.composition import Kind
from edgetrack.core.geometry import Box
from edgetrack.core.target import Observation

LONGEST_GAP_S = 0.6
"""Across a longer gap between frames, a measured shift is not trusted."""
LEAP = 0.06
"""A box that leaps further than this many frame widths was corrected; nobody ran."""
STEADY_WIDTH = 0.15
"""A person who is wider than this many frame widths is placed no less exactly for it."""
SIZE_S = 0.25
"""How long the box's size is averaged. Longer keeps gestures from the zoom, and makes it late."""
COURSE_S = (0.6, 1.5)
"""How long the pace is averaged for coasting, as it rises and as it falls. A person seems to slow
down as they pass out of sight; longer ignores that, and also a real stop."""
CREDIBLE_SHARE, CREDIBLE_WIDTHS, CREDIBLE_PER_S = 0.6, 0.006, 0.15
"""How far a shift may differ from the one expected: as a share of it, and in frame widths, outright
and for each second. More believes a passing crowd; less doubts a camera that starts abruptly."""
MEASURED_S = 0.4
"""How long the share of measured frames is averaged. Shorter changes the gains with every frame."""
BRAKING_S, COMMAND_LAG_S, RESTED_S = 0.4, 0.05, 1.0
"""Margins round our commands, for a delay not yet learned and a camera that brakes slowly; and the
rest after which no shift is the camera's. Shorter blames the background for our own motion."""
UNSEEN_SHARE, PRESSING, PRESSING_S = 0.3, 0.03, 0.6
"""The share of a command under which the picture shows none of it; and how far out, in frame
widths, and for how long the person must then stay for an end stop. Less mistakes a bare wall."""
LEAP_ACCELERATION = 3.0
"""In frame widths a second squared: what a real person adds to a leap between slow frames."""
BIAS_S, NOISE_S, NOISE_SHARE, LEAST_NOISE = 0.12, 1.0, 0.4, 0.005
"""How long surprises are averaged to find a change of pace and the box's jitter, and how much of
the jitter, and of a frame width, a change must exceed. Less takes jitter for a turn."""
TURNING, CALM_GAIN, TURN_GAIN, BOLD_BANDWIDTH = (1.0, 3.5), 0.7, 1.6, (4, 5.5)
"""Over this range of that ratio the bandwidth grows from the one share to the other, unless it is
low for wariness. More follows a turn sooner, and passes more noise."""
START_GAIN, START_S = 2.5, 0.12
"""The bandwidth at first is this over the track's age. More gives a stride its speed sooner."""
DAMPING, RINGING, MOST_TURN, LEAST_SPACING_S = 0.8, 0.6, 1.2, 0.015
"""The filter's poles, as shares of its bandwidth. Less damping overshoots."""
_MOST_AHEAD_S = 1.5


def span_deg(fraction: float, hfov_deg: float) -> float:
    """The angle from the picture's centre of a point this many frame widths away."""
    return math.degrees(math.atan(2 * fraction * math.tan(math.radians(hfov_deg) / 2)))


class VisualOdometry:
    """Adds up the picture's motion. It drifts, which steering by differences does not mind."""

    def __init__(self, ptz: PtzState) -> None:
        self._ptz = ptz
        self.time_s = -math.inf
        self.deg = [0.0, 0.0]
        self._shown_dps = [0.0, 0.0]
        self._pressing_s = [0.0, 0.0]
        self.background_motion = BackgroundMotion()
        self.measured = 1.0
        """The share of recent frames whose motion was measured rather than assumed."""

    def update(self, observation: Observation) -> None:
        response, since_s = self._ptz.response, self.time_s
        if observation.time_s <= since_s:
            return
        self.time_s = observation.time_s
        if observation.time_s - since_s > KEPT_S:
            return
        start_s, end_s = since_s - response.delay_s, observation.time_s - response.delay_s
        turned = commanded = [response.travel(axis, start_s, end_s) for axis in AXES]
        shift = observation.scene_shift if observation.time_s - since_s < LONGEST_GAP_S else None
        hfov = self._ptz.hfov_deg(observation.time_s)
        if shift and not self._is_camera_motion(shift, observation, since_s):
            shift = None
        if shift and all(abs(each) < 1 for each in shift):
            shown = [span_deg(-shift[0], hfov), span_deg(shift[1] / observation.aspect, hfov)]
            credible = self._credible(shown, commanded, observation.time_s - since_s, hfov)
            # A move to a position starts and ends abruptly, and no speed was commanded for it.
            turned = shown if credible or response.disturbed(start_s) else commanded
        if turned is not commanded:
            response.saw_shift(since_s, observation.time_s, turned, hfov)
            for axis in AXES:
                if response.logs[axis].still_since(start_s - RESTED_S) and not response.disturbed(
                    start_s
                ):
                    turned[axis] = 0.0  # whatever moved was not the background
                elif response.unseen_s(axis) and abs(turned[axis]) < UNSEEN_SHARE * abs(
                    commanded[axis]
                ):
                    turned[axis] = (
                        0.0 if self._pinned(axis, observation, commanded[axis]) else commanded[axis]
                    )
                else:
                    self._pressing_s[axis] = observation.time_s
                    self._ptz.slipped(axis, turned[axis] - commanded[axis])
        if observation.box:
            self.measured += fade(observation.time_s - since_s, MEASURED_S) * (
                bool(shift) - self.measured
            )
        self.deg = [a + b for a, b in zip(self.deg, turned, strict=True)]

    def _is_camera_motion(
        self, shift: tuple[float, float], observation: Observation, since_s: float
    ) -> bool:
        response, was_active = self._ptz.response, self.background_motion.active
        start_s = since_s - response.delay_s - BRAKING_S
        if not response.disturbed(start_s) and self._ptz.zoom_log.still_since(start_s):
            ways = [
                response.ways(axis, start_s, observation.time_s - COMMAND_LAG_S) for axis in AXES
            ]
            self.background_motion.watch(
                (-shift[0], shift[1] / observation.aspect), ways, observation.time_s - since_s
            )
        if self.background_motion.active and not was_active:
            response.distrust_picture()
            self.measured = 0.0
        return not self.background_motion.active

    def _pinned(self, axis: int, observation: Observation, commanded_deg: float) -> bool:
        """A camera that seems not to move faces a blank wall, or is at its end stop. At an end stop
        the person stays out on the side that it pushes towards."""
        x, y = observation.box.centre if observation.box else (0.5, 0.5)
        if (x - 0.5, 0.5 - y)[axis] * sign(commanded_deg) < PRESSING:
            self._pressing_s[axis] = observation.time_s
        return observation.time_s - self._pressing_s[axis] > self._ptz.response.delay_s + PRESSING_S

    def _credible(
        self, shown: list[float], commanded: list[float], span_s: float, width: float
    ) -> bool:
        """A shift must be like what was commanded, or like the shift before it."""
        before = [dps * span_s for dps in self._shown_dps]
        self._shown_dps = [deg / span_s for deg in shown]
        return any(
            math.dist(shown, other)
            < CREDIBLE_SHARE * math.hypot(*other)
            + width * (CREDIBLE_WIDTHS + CREDIBLE_PER_S * span_s)
            for other in (commanded, before)
        )

    def committed(self, axis: int, now_s: float) -> float:
        """Where the view comes to rest if the camera is told to stop at `now_s`."""
        response = self._ptz.response
        return self.deg[axis] + response.travel(axis, self.time_s - response.delay_s, now_s)


class AngleFilter:
    """A constant-speed filter on one angle."""

    def __init__(self, deg: float, time_s: float) -> None:
        self.deg, self.dps, self.time_s = deg, 0.0, time_s
        self.course = (deg, 0.0, time_s)
        """Place, averaged speed and time, as of the last sure observation."""
        self._start_s = time_s
        self._bias = self._noise = self._surprise = 0.0

    def update(self, deg: float, time_s: float, bandwidth: float, width_deg: float) -> None:
        """`bandwidth` is in radians a second; higher follows sooner and passes more noise."""
        elapsed_s = time_s - self.time_s
        if elapsed_s <= 0:
            return
        # Frames that arrive in a burst were still taken a frame apart.
        spacing_s = max(elapsed_s, LEAST_SPACING_S)
        surprise = deg - self.deg - self.dps * elapsed_s
        most = width_deg * (LEAP + min(elapsed_s, LONGEST_GAP_S / 2) ** 2 * LEAP_ACCELERATION)
        self.deg += surprise - clamp(surprise, -most, most)
        surprise = clamp(surprise, -most, most)
        # Surprises that keep their sign are a change of pace; the rest is the box's jitter.
        self._bias += fade(spacing_s, BIAS_S) * (surprise - self._bias)
        self._noise += fade(spacing_s, NOISE_S) * (abs(surprise - self._surprise) - self._noise)
        self._surprise = surprise
        turning = abs(self._bias) / (NOISE_SHARE * self._noise + LEAST_NOISE * width_deg)
        bandwidth *= mix(
            CALM_GAIN,
            mix(1.0, TURN_GAIN, ramp(bandwidth, *BOLD_BANDWIDTH)),
            ramp(turning, *TURNING),
        )
        # Someone selected in mid-stride has a speed from the start.
        bandwidth = max(bandwidth, START_GAIN / (time_s - self._start_s + START_S))
        decay = math.exp(-DAMPING * bandwidth * spacing_s)
        turn = math.cos(min(RINGING * bandwidth * spacing_s, MOST_TURN))
        self.deg += self.dps * elapsed_s + (1 - decay**2) * surprise
        self.dps += (1 - 2 * decay * turn + decay**2) * surprise / spacing_s
        self.time_s = time_s

    def keep_course(self) -> None:
        _, dps, since_s = self.course
        slowing = abs(self.dps) < abs(dps)
        share = fade(min(self.time_s - since_s, LONGEST_GAP_S / 2), COURSE_S[slowing])
        self.course = (self.deg, mix(dps, self.dps, share), self.time_s)

    def at(self, time_s: float) -> float:
        return self.deg + self.dps * clamp(time_s - self.time_s, 0, _MOST_AHEAD_S)


class Subject:
    """One sighting after another of the same person."""

    def __init__(self, box: Box, kind: Kind, time_s: float, aim_deg: list[float]) -> None:
        self.kind = kind
        self.tracks = [AngleFilter(deg, time_s) for deg in aim_deg]
        self.box = box
        self.width, self.height = box.w, box.h
        """The box's size, smoothed."""
        self.seen_s = time_s

    @property
    def body_width(self) -> float:
        """Of one person, which sets how much their place jitters."""
        return self.width if self.kind == "box" else min(self.width, STEADY_WIDTH)

    def update(
        self, box: Box, time_s: float, aim_deg: list[float], rates: list[float], width_deg: float
    ) -> None:
        share = fade(time_s - self.seen_s, SIZE_S)
        self.width += share * (box.w - self.width)
        self.height += share * (box.h - self.height)
        for track, deg, bandwidth in zip(self.tracks, aim_deg, rates, strict=True):
            track.update(deg, time_s, bandwidth, width_deg)
        self.box, self.seen_s = box, time_s
