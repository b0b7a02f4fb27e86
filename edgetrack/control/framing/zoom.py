"""Automatic zoom: in to the shot size when all is calm, and promptly out on speed or doubt."""

import math
from dataclasses import dataclass

from edgetrack.control.curves import PAN, ZOOM, clamp, fade, hfov_at, mix
from edgetrack.control.estimation.ptz_state import PtzState
from edgetrack.control.estimation.subject import SIZE_S, Subject
from edgetrack.control.framing.composition import is_tight, wanted_heights, widest_share
from edgetrack.control.framing.servo import nearest_step
from edgetrack.settings.framing import FramingSettings


@dataclass(frozen=True, slots=True)
class ZoomStyle:
    tolerance: float
    """The size may be off by this factor before the lens moves. Lower makes it breathe."""
    calm_s: float
    """How long all must be calm before zooming in. Shorter fidgets."""
    fastest_per_s: float
    """Of the logarithm of magnification. Faster settles sooner, and draws the eye."""
    swerve: float
    """How far the person may get, in frame widths, in the time that the camera takes to react.
    More keeps a walker in a tighter shot, and loses one who turns."""
    first_tolerance: float
    """In place of `tolerance`, until the shot has first been reached."""
    waits_for_walker: bool = False
    peak_s: float = 4.0
    """How long the fastest pace is remembered. Longer keeps a pacing speaker wide."""
    tallest: float = 1.95
    """In frame heights: a subject above this is too large, whatever the shot."""
    coarsest: float = 0.25
    """The most frame widths a second for the slowest pan step. More follows in bursts."""


LOOSE = ZoomStyle(
    tolerance=1.25,
    first_tolerance=1.25,
    calm_s=1.5,
    fastest_per_s=0.15,
    swerve=0.16,
    waits_for_walker=True,
    peak_s=25.0,
    tallest=0.95,
)
TIGHT = ZoomStyle(
    tolerance=1.2, first_tolerance=1.1, calm_s=0.2, fastest_per_s=1.0, swerve=0.36, coarsest=0.5
)
"""For a close or medium shot of a person, which whoever asked for it expects to see soon."""
GROUP = ZoomStyle(
    tolerance=1.2,
    first_tolerance=1.2,
    calm_s=4.0,
    fastest_per_s=0.15,
    swerve=0.3,
    waits_for_walker=True,
)
BOARD = ZoomStyle(tolerance=1.1, first_tolerance=1.06, calm_s=0.5, fastest_per_s=0.25, swerve=1)

SLOWEST_PER_S, OUT_PER_S, ESCAPE_PER_S = 0.15, 0.25, 0.5
"""Rates: at the end of a zoom in, out to the shot size, and out to keep the person."""
EASE_S = 0.5
"""A zoom in slows down to cover what is left in this time. Shorter may overshoot."""
REACTION_S = 0.35
"""The time that the camera takes to react, apart from the video's delay."""
PACE_S = 0.4
"""How long the pace is averaged. Shorter takes a gesture for a walk."""
CRAMPED = 0.6
"""A shot that must widen by more than this factor does so at the rate of an escape."""
REST_S = 2.5
"""The least rest between a zoom out and a zoom in. Shorter pumps with a restless speaker."""
BARE_BOX_S = 0.6
"""The lens rests this long on a bare box, which may yet turn out to be a person."""
ASTRAY, CENTRAL = (0.34, 0.4), (0.18, 0.25)
"""Distances from the middle, across and down: beyond which a walker is about to be lost, and within
which zooming in is safe."""
SIDE, SUNK = 0.36, 0.15
"""How far aside and below the middle a zoom in may push the head. More loses someone who turns."""
LEAST_ABOVE, GROUP_MARGIN = 0.02, 0.05
"""Room that a zoom in must leave above the box, and that a group keeps at the sides."""
WALKING, HURRYING = 0.07, 0.15
"""Paces in frame widths a second: from which zooming in waits, and a person astray is escaping."""
WALKER_NEED, WALKER_PATIENCE = (1.3, 1.8), 4
"""A walker is zoomed in on only when this much too small (going on, and starting), and after this
many times the calm."""
NEARING, GROWN = 1.05, 1.06
"""The growth that means coming nearer, and that which proves a zoom."""
UNPROVEN_S = 2.2
"""Zooming in ends if the box has not grown for this long. Shorter gives up on a slow lens."""
_AT_END, _OVERRUN, _SPAN = 0.005, 2.0, 0.25


def _style(framing: FramingSettings, subject: Subject) -> ZoomStyle:
    if subject.kind in ("group", "board"):
        return GROUP if subject.kind == "group" else BOARD
    return TIGHT if subject.kind == "person" and is_tight(framing) else LOOSE


class Zoomer:
    def __init__(self, ptz: PtzState) -> None:
        self._ptz = ptz
        self._out_s = 0.0
        self.restart()

    def restart(self) -> None:
        self._rate = 0.0
        """Positive is in."""
        self._calm_s = 0.0
        self._usual = 1.0
        self._pace_dps = self._peak_dps = 0.0
        self._proof = (0.0, 0.0)
        self._blocked = self._reached = False
        self._style: ZoomStyle | None = None
        self._followed_s = 0.0

    def widen(self, elapsed_s: float, rate: float = ESCAPE_PER_S) -> int:
        """Out, until the lens must have reached its end."""
        self._rate, self._calm_s = 0.0, 0.0
        self._proof, self._blocked, self._reached = (0.0, 0.0), False, False
        ptz = self._ptz
        if ptz.reports(ZOOM) and ptz.position(ZOOM) < _AT_END:
            return 0
        step = zoom_step(ptz, -rate)
        if not step or self._out_s * ptz.model.zoom_speeds_per_s[-step - 1] > _OVERRUN:
            return 0
        self._out_s += elapsed_s
        return step

    def hold(self) -> int:
        self._rate, self._calm_s = 0.0, 0.0
        return 0

    def forget_position(self) -> None:
        """Someone else may have moved the lens."""
        self._out_s = 0.0

    def follow(
        self, framing: FramingSettings, subject: Subject, aspect: float, sure: bool, dt_s: float
    ) -> int:
        ptz, box, style = self._ptz, subject.box, _style(framing, subject)
        if style is not self._style:  # what held for one kind of shot says nothing of the next
            self._style, self._calm_s, self._reached = style, 0.0, False
        self._followed_s += dt_s
        need, room = self._magnifications(framing, subject, aspect, style, dt_s)
        (x, y), pace = box.centre, self._pace_dps / ptz.hfov_deg()
        astray = abs(x - 0.5) > ASTRAY[0] or (abs(y - 0.5) > ASTRAY[1] and not framing.pan_only)
        escaping = astray and pace > HURRYING and style is not BOARD
        if style is GROUP:
            escaping = min(box.x, 1 - box.x - box.w) < GROUP_MARGIN
        # What has been commanded and does not show yet.
        lag_s = ptz.response.delay_s + SIZE_S
        ahead = math.exp(max(abs(self._rate), SLOWEST_PER_S) * lag_s)
        tolerance = style.tolerance if self._reached else style.first_tolerance
        excess = tolerance if style is BOARD and not self._rate else style.tolerance
        too_large = room < 1 / (ahead if self._rate < 0 else excess)
        too_large |= subject.height > style.tallest
        if escaping or (too_large and (subject.kind != "box" or self._followed_s > BARE_BOX_S)):
            hurried = style is not BOARD and (astray or escaping or room < CRAMPED)
            rate = ESCAPE_PER_S if hurried else OUT_PER_S
            step = self.widen(dt_s, rate)
            self._rate, self._calm_s = -SLOWEST_PER_S, -max(2 * style.calm_s, REST_S)
            return step
        central = abs(x - 0.5) < CENTRAL[0] and y < 0.5 + CENTRAL[1]
        # Zooming in pushes the head outwards, and must leave the motors time to keep up.
        outwards = (0.5 - box.y) / (0.5 - LEAST_ABOVE), abs(x - 0.5) / SIDE, (box.y - 0.5) / SUNK
        safe = -math.log(max(*outwards, 1e-3)) / (lag_s + REACTION_S)
        safe = style.fastest_per_s if style is BOARD else safe
        calm = sure and (central or style is TIGHT) and safe > SLOWEST_PER_S / 2
        self._wait(style, subject.height, calm, pace > WALKING, need, dt_s)
        wanted = need > (ahead if self._rate > 0 else tolerance)
        if not wanted:  # whatever calls for the next zoom in has to prove itself anew
            self._reached, self._proof, self._blocked = True, (0.0, 0.0), False
        free = not self._blocked and ptz.position(ZOOM) < framing.max_zoom - _AT_END
        if not (wanted and free and self._calm_s > style.calm_s):
            self._rate = 0.0
            return 0
        goal = clamp(math.log(need / ahead) / EASE_S, SLOWEST_PER_S, min(style.fastest_per_s, safe))
        self._rate = min(goal, mix(max(self._rate, SLOWEST_PER_S), goal, fade(dt_s, EASE_S / 2)))
        self._out_s = 0.0
        if subject.kind == "box":
            self._check_growth(subject.height, dt_s)
        return zoom_step(ptz, self._rate)

    def _magnifications(
        self,
        framing: FramingSettings,
        subject: Subject,
        aspect: float,
        style: ZoomStyle,
        dt_s: float,
    ) -> tuple[float, float]:
        """The magnification that the shot needs, and the most that every concern allows."""
        ptz, box, hfov = self._ptz, subject.box, self._ptz.hfov_deg()
        pace = math.hypot(*(track.dps for track in subject.tracks))
        self._pace_dps += fade(dt_s, PACE_S) * (pace - self._pace_dps)
        self._peak_dps = max(self._pace_dps, mix(self._peak_dps, 0, fade(dt_s, style.peak_s)))
        low, high = wanted_heights(framing, subject.kind, subject.height / (subject.width * aspect))
        brisk = (
            style.swerve / (ptz.response.delay_s + REACTION_S) * hfov / max(self._peak_dps, 1e-6)
        )
        widest = widest_share(framing, subject.kind)
        room = min(high / subject.height, widest / subject.width, brisk)
        if framing.pan_only:
            reach = max(0.5 - box.y, box.centre[1] - 0.5, LEAST_ABOVE / 2)
            room = min(room, (0.5 - 1.5 * LEAST_ABOVE) / reach)
        coarse = style.coarsest * hfov / ptz.response.speeds.picture_dps[PAN][0]
        return min(low / subject.height, room, coarse), room

    def _wait(
        self, style: ZoomStyle, height: float, calm: bool, walking: bool, need: float, dt_s: float
    ) -> None:
        self._usual = min(height, mix(self._usual, height, fade(dt_s, 1.0)))
        nearing = height > NEARING * self._usual and not self._rate
        walking = style.waits_for_walker and (walking or nearing)
        if not calm or (walking and need < WALKER_NEED[self._rate <= 0]):
            self._calm_s = min(self._calm_s, 0.0)
        self._calm_s += dt_s / (WALKER_PATIENCE if walking else 1)

    def _check_growth(self, height: float, elapsed_s: float) -> None:
        """A tracker whose box ignores the zoom would otherwise draw the lens to its end."""
        start, spent_s = self._proof
        self._proof = (height, 0.0) if height > GROWN * start else (start, spent_s + elapsed_s)
        self._blocked = self._proof[1] > UNPROVEN_S


def zoom_step(ptz: PtzState, rate: float) -> int:
    """The step that changes the logarithm of magnification at about this rate a second."""
    model = ptz.model
    if not model.zoom_speeds_per_s:
        return 0
    # A lens magnifies faster near its long end.
    start = clamp(ptz.position(ZOOM) - _SPAN / 2, 0, 1 - _SPAN)
    wide, narrow = (hfov_at(model.hfov_by_zoom, start + each) for each in (0, _SPAN))
    return nearest_step(rate / max(math.log(wide / narrow) / _SPAN, 1), model.zoom_speeds_per_s)
