"""Automatic zoom: slowly in to the shot size, and promptly out on speed or doubt."""

import math

from edgetrack.control.curves import PAN, ZOOM, fade, hfov_at, mix
from edgetrack.control.estimation.ptz_state import PtzState
from edgetrack.control.estimation.subject import Subject
from edgetrack.control.framing.composition import wanted_heights
from edgetrack.control.framing.servo import nearest_step
from edgetrack.settings.framing import FramingSettings

TOLERANCE = 1.25
"""The size may be off by this factor before the lens moves. Lower makes it breathe."""
SWERVE = 0.16
"""How far the person may get, in frame widths, in the time that the camera takes to react."""
REACTION_S = 0.35
"""That time, apart from the video's delay."""
COARSEST = 0.25
"""Nor should the slowest pan step, or following turns into bursts."""
CALM_S = 1.5
"""The person stands, well seen and near the middle, for this long before zooming in."""
UNPROVEN_S = 3.0
"""Zooming in ends for this long a time if the box has not grown in as long."""
_IN_PER_S, _OUT_PER_S, _ESCAPE_PER_S = 0.15, 0.25, 0.5
"""Rates of change of the logarithm of magnification."""


class Zoomer:
    def __init__(self, ptz: PtzState) -> None:
        self._ptz = ptz
        self._out_s = 0.0
        self.restart()

    def restart(self) -> None:
        self._direction = 0
        self._calm_s = 0.0
        self._usual = 1.0
        self._pace_dps = 0.0
        self._peak_dps = 0.0
        self._proof = (0.0, 0.0)
        self._blocked = False

    def widen(self, elapsed_s: float, rate: float = _ESCAPE_PER_S) -> int:
        """Out, until the lens must have reached its end."""
        self._direction, self._calm_s = 0, 0.0
        ptz = self._ptz
        if ptz.reports(ZOOM) and ptz.position(ZOOM) < 0.005:
            return 0
        step = self._step(-rate)
        if not step or self._out_s * ptz.model.zoom_speeds_per_s[-step - 1] > 2:
            return 0
        self._out_s += elapsed_s
        return step

    def hold(self) -> int:
        self._direction, self._calm_s = 0, 0.0
        return 0

    def forget_position(self) -> None:
        """Someone else may have moved the lens."""
        self._out_s = 0.0

    def follow(
        self, framing: FramingSettings, subject: Subject, aspect: float, sure: bool, dt_s: float
    ) -> int:
        ptz, box = self._ptz, subject.box
        hfov = ptz.hfov_deg()
        pace = math.hypot(*(track.dps for track in subject.tracks))
        self._pace_dps += fade(dt_s, 0.4) * (pace - self._pace_dps)
        self._peak_dps = max(self._pace_dps, mix(self._peak_dps, 0, fade(dt_s, 25.0)))
        low, high = wanted_heights(framing, subject.kind, subject.height / (subject.width * aspect))
        # Each is the magnification that one concern still allows.
        brisk = SWERVE / (ptz.response.delay_s + REACTION_S) * hfov / max(self._peak_dps, 1e-6)
        room = min(high / subject.height, 0.6 / subject.width, brisk)
        if framing.pan_only:
            room = min(room, 0.47 / max(0.5 - box.y, box.centre[1] - 0.5, 0.01))
        coarse = COARSEST * hfov / ptz.response.speeds.picture_dps[PAN][0]
        need = min(low / subject.height, room, coarse)
        x, y = box.centre
        astray = abs(x - 0.5) > 0.36 or (abs(y - 0.5) > 0.4 and not framing.pan_only)
        ahead = math.exp(_IN_PER_S * (ptz.response.delay_s + 0.3))
        calm = sure and abs(x - 0.5) < 0.25 and (0.5 - box.y) * ahead < 0.48 and y < 0.75
        self._usual = min(subject.height, mix(self._usual, subject.height, fade(dt_s, 1.0)))
        nearing = subject.height > 1.05 * self._usual and not self._direction
        # A walker is zoomed in on only when far too small, and after four times as long.
        walking = nearing or self._pace_dps > 0.07 * hfov
        self._calm_s = min(self._calm_s, 0.0) if not calm else self._calm_s
        if walking and need < (1.3 if self._direction > 0 else 1.8):
            self._calm_s = min(self._calm_s, 0.0)
        self._calm_s += dt_s / (4 if walking else 1)
        out = room < (1 / ahead if self._direction < 0 else 1 / TOLERANCE) or subject.height > 0.95
        if out or (astray and self._pace_dps > 0.15 * hfov):
            step = self.widen(dt_s, _ESCAPE_PER_S if astray or room < 0.6 else _OUT_PER_S)
            self._direction, self._blocked, self._calm_s = -1, False, -2 * CALM_S
            return step
        wanted = need > (ahead if self._direction > 0 else TOLERANCE) and self._calm_s > CALM_S
        if not wanted or self._blocked or ptz.position(ZOOM) >= framing.max_zoom - 0.005:
            self._direction = 0
            return 0
        self._direction, self._out_s = 1, 0.0
        self._check_growth(subject.height, dt_s)
        return self._step(_IN_PER_S)

    def _check_growth(self, height: float, elapsed_s: float) -> None:
        """A tracker whose box ignores the zoom would otherwise draw the lens to its end."""
        start, spent_s = self._proof
        self._proof = (height, 0.0) if height > 1.06 * start else (start, spent_s + elapsed_s)
        self._blocked = self._proof[1] > UNPROVEN_S

    def _step(self, rate: float) -> int:
        model = self._ptz.model
        if not model.zoom_speeds_per_s:
            return 0
        whole = math.log(hfov_at(model.hfov_by_zoom, 0) / hfov_at(model.hfov_by_zoom, 1))
        return nearest_step(rate / max(whole, 1.0), model.zoom_speeds_per_s)
