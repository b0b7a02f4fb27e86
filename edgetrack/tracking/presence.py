"""Whether a colour tracker sees its target, and where it looks when it does not."""

import math

from edgetrack.core.frame import Frame
from edgetrack.core.geometry import Box
from edgetrack.core.target import State
from edgetrack.tracking.base import Estimate, Hints

KEEP = 0.45
"""The confidence that keeps a target. Higher gives up on a turning person; lower follows walls."""
REGAIN = 0.7
"""The confidence that picks it up again. Higher waits longer; lower takes look-alikes."""
SURE = 0.8
"""The confidence from which a tracker learns. Lower also learns occluders."""
CONFIRM_S = 0.1
"""How long a find must hold still. Longer rejects more flukes and resumes later."""
LOST_S = 1.5
"""How long an unseen target counts as occluded, and is sought only near where it was."""
MEMORY_S = 3.0
"""How slowly the usual match is learned. Shorter follows changing light, and slow occluders."""
MIN_MARGIN = 0.08
"""The least gap assumed between target and background, so that noise is not read as a loss."""
REACH_PER_S = 4.0
"""How fast the search widens, in target sizes. Faster finds runners, and their neighbours."""


def sure(estimate: Estimate) -> bool:
    return estimate.state is State.TRACKING and estimate.confidence >= SURE


def ignored(box: Box, hints: Hints) -> bool:
    return any(zone.contains(*box.centre) for zone in hints.ignore)


class Presence:
    """Places each match between the background's (confidence 0) and the target's usual one (1)."""

    def __init__(self, box: Box, time_s: float, usual: float) -> None:
        self.state = State.TRACKING
        self.confidence = 1.0
        self.box = box
        """Where the target was last seen, carried along with the camera."""
        self.usual = usual
        self._seen_s = self._time_s = time_s
        self._watched_s = 0.0
        self._find: tuple[Box, float] | None = None

    def advance(self, frame: Frame, hints: Hints) -> None:
        """Call first on every frame."""
        if hints.jumped:
            self.lose()
        if self.state is not State.TRACKING:
            (x, y), (dx, dy) = self.box.centre, hints.camera_shift or (0.0, 0.0)
            zoom, middle_x, middle_y = hints.camera_zoom, frame.width / 2, frame.height / 2
            self.box = Box.around(
                min(max(middle_x + (x - middle_x) * zoom + dx, 0), frame.width),
                min(max(middle_y + (y - middle_y) * zoom + dy, 0), frame.height),
                min(max(self.box.w * zoom, 4), frame.width),
                min(max(self.box.h * zoom, 4), frame.height),
            )

    def lose(self) -> None:
        self.state, self._seen_s = State.LOST, -math.inf

    def search_area(self, frame: Frame) -> Box:
        """Where the centre of the unseen target may be by now."""
        whole = Box(0, 0, frame.width, frame.height)
        if self.state is State.LOST:
            return whole
        side = 2 * math.sqrt(self.box.area) * (1 + REACH_PER_S * abs(frame.time_s - self._seen_s))
        return Box.around(*self.box.centre, side, side).intersection(whole)

    def rate(self, match: float, background: float) -> float:
        margin = max(self.usual - background, MIN_MARGIN)
        return min(max(1 - (self.usual - match) / margin, 0.0), 1.0)

    def judge(
        self,
        time_s: float,
        box: Box,
        match: float,
        confidence: float,
        hints: Hints,
        plausible: bool,
    ) -> None:
        """Call last on every frame, with the best box."""
        elapsed_s, self._time_s = min(max(time_s - self._time_s, 0.0), 0.2), time_s
        self.confidence = confidence if plausible else min(confidence, 0.9 * KEEP)
        if self.state is State.TRACKING:
            visible = self.confidence >= KEEP
        else:
            visible = self._confirmed(time_s, box, hints)
        if not visible:
            self.state = State.LOST if time_s - self._seen_s > LOST_S else State.OCCLUDED
            return
        self.state, self.box, self._seen_s, self._find = State.TRACKING, box, time_s, None
        # The first frames count for more: until then the usual match is only a guess.
        self._watched_s += elapsed_s
        self.usual += (match - self.usual) * elapsed_s / min(self._watched_s + 0.1, MEMORY_S)

    def report(
        self, time_s: float, box: Box, confidence: float, visible: bool, hints: Hints
    ) -> Estimate:
        """Instead of `judge`, for a method as published: its own test alone decides."""
        if visible and (self.state is State.TRACKING or not ignored(box, hints)):
            self.state, self.box, self._seen_s = State.TRACKING, box, time_s
        else:
            self.state = State.LOST if time_s - self._seen_s > LOST_S else State.OCCLUDED
        self.confidence = min(max(confidence, 0.0), 1.0)
        return Estimate(box, self.confidence, self.state)

    def _confirmed(self, time_s: float, box: Box, hints: Hints) -> bool:
        if self.confidence < REGAIN or ignored(box, hints):
            self._find = None
            return False
        since_s = self._find[1] if self._find and self._find[0].overlap(box) > 0 else time_s
        self._find = (box, since_s)
        return time_s - since_s >= CONFIRM_S or time_s - self._seen_s <= 3 * CONFIRM_S
