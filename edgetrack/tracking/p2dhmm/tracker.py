"""The loop: the filter predicts a search region, and its segmentation corrects the filter."""

import math

import numpy as np
from numpy.typing import NDArray

from edgetrack.core.frame import Frame
from edgetrack.core.geometry import MIN_SIDE_PX, Box
from edgetrack.core.target import State
from edgetrack.settings.tracker import P2dhmmSettings
from edgetrack.tracking.base import NO_HINTS, Estimate, Hints
from edgetrack.tracking.kernels.views import slot_for
from edgetrack.tracking.p2dhmm.features import ENLARGED
from edgetrack.tracking.p2dhmm.kalman import Kalman
from edgetrack.tracking.p2dhmm.model import BANDS, STRIPES, HmmModel
from edgetrack.tracking.p2dhmm.view import SWEEP_CELLS, Segmentation, TargetView
from edgetrack.tracking.p2dhmm.viterbi import as_picture
from edgetrack.tracking.presence import KEEP, Presence, ignored

ADAPT_EVERY_S = 0.1
ADAPT_FROM = 0.5
"""The confidence from which the background is learned. Lower also learns the person as such."""
EMPTY_MATCH = 0.2
"""What the person's states find where there is nobody: each must take some block."""
RECENTRE = 0.08
"""A find this far from the prediction, as a share of its size, may be cut off by the region's
edge, and is segmented again. Less costs time; more lags behind quick moves."""
DOUBTFUL = 0.6
"""The confidence under which other views and places nearby are tried too."""
LIKELY = 0.25
"""The confidence from which an unconfirmed find is a better guess than the last place."""
STALE = 0.82
"""The confidence that the target gets where the background has not been learned. Lower picks it
up sooner, and look-alikes too."""
ASPECT_S = 0.5
"""How slowly the box returns to the selection's shape. Longer follows a pose, and loose masks."""
SURVEY_EVERY_S = 0.5
"""How often the best match elsewhere is measured, which a lost target has to beat."""
DOUBT_POWER = 2
"""A measurement's error is divided by the confidence to this power. More coasts past occluders."""
MAX_STEP_S = 0.3
_STRIDES = (0.7549, 0.5698)
"""Multiples of these cover the unit square evenly."""


class P2dhmmTracker:
    def __init__(self, settings: P2dhmmSettings, general: HmmModel | None = None) -> None:
        self._settings, self._general = settings, general
        self._shown: Segmentation | None = None

    def select(self, frame: Frame, box: Box) -> None:
        self.view = TargetView(frame.image, box, self._settings, self._general)
        self._views, self._added = [self.view], 1
        self._kalman = Kalman(box)
        self._presence = Presence(box, frame.time_s, usual=0.85)
        self._time_s = self._adapted_s = frame.time_s
        self._rival, self._sweeps = EMPTY_MATCH, 0
        self._held: tuple[TargetView, Box] | None = None
        self._shown = self.view.find(frame.image, box)
        self._survey(frame, box)

    def add_view(self, frame: Frame, box: Box) -> None:
        slot = slot_for(self._added)
        self._views[slot : slot + 1] = [TargetView(frame.image, box, self._settings, self._general)]
        self._added += 1

    def segmentation(self) -> tuple[Box, NDArray[np.bool_]] | None:
        """The last search region and which of its blocks are the person, while that is seen."""
        return self._shown and (self._shown.region, as_picture(self._shown.mask))

    def update(self, frame: Frame, hints: Hints = NO_HINTS) -> Estimate:
        elapsed_s = min(max(frame.time_s - self._time_s, 0.0), MAX_STEP_S)
        self._time_s = frame.time_s
        presence = self._presence
        presence.advance(frame, hints)
        following = presence.state is State.TRACKING
        if following:
            view, segmentation = self._follow(frame, hints, elapsed_s)
            confidence = presence.rate(segmentation.match, EMPTY_MATCH)
        else:
            view, segmentation = self._search(frame, hints)
            confidence = presence.rate(segmentation.match, min(self._rival, 0.75 * presence.usual))
            confidence = min(confidence / STALE, 1.0)
        box = held_in(_resized(segmentation.box, segmentation.region), frame)
        if following and confidence >= KEEP:
            box = self._correct(frame, view, segmentation, confidence, elapsed_s)
        self._held = view, box
        presence.judge(frame.time_s, box, segmentation.match, confidence, hints, plausible=True)
        self._shown = None
        if presence.state is State.TRACKING:
            self.view, self._shown = view, segmentation
            if not following:
                self._kalman = Kalman(box)
            self._learn(frame, segmentation, box)
        likely = presence.rate(segmentation.match, EMPTY_MATCH) >= LIKELY and not ignored(
            box, hints
        )
        return Estimate(box if likely else presence.box, presence.confidence, presence.state)

    def _follow(
        self, frame: Frame, hints: Hints, elapsed_s: float
    ) -> tuple[TargetView, Segmentation]:
        self._kalman.predict(elapsed_s)
        box = _carried(self._kalman.box, frame, hints)
        self._kalman.place(box)
        best = self.view, _settled(self.view, frame, box)
        if self._presence.rate(best[1].match, EMPTY_MATCH) >= DOUBTFUL:
            return best
        others = [(view, _settled(view, frame, box)) for view in self._views if view is not best[0]]
        side = math.sqrt(box.area)
        near = self._sweep(self.view, frame, Box.around(*box.centre, 2 * side, 2 * side), box, 1)
        others.append((self.view, _settled(self.view, frame, near[0])))
        other = max(others, key=lambda each: each[1].match)
        return other if other[1].match > best[1].match + 0.1 else best

    def _search(self, frame: Frame, hints: Hints) -> tuple[TargetView, Segmentation]:
        """Try the last find again, a good place from a sweep, and the people who are reported."""
        last, area = self._presence.box, self._presence.search_area(frame)
        view = self._views[self._sweeps % len(self._views)]
        places = [
            each for each in self._sweep(view, frame, area, last, 3) if not ignored(each, hints)
        ]
        # Mostly the best place; now and then the next best, or where the target vanished.
        turns = [*places[:1], last, *places[:2]]
        places = [turns[self._sweeps // len(self._views) % len(turns)]]
        for person in hints.people[:6]:
            if area.contains(*person.body.centre):
                whole = view.aspect > 1.8
                places.append(person.body if whole else person.head)
        found = [(view, view.find(frame.image, held_in(place, frame))) for place in places]
        best = max(found, key=lambda each: each[1].match - ignored(each[1].box, hints))
        if self._held is None or ignored(self._held[1], hints):
            return best
        view, held = self._held[0], _carried(self._held[1], frame, hints)
        promising = self._presence.confidence >= LIKELY
        again = view, _settled(view, frame, held) if promising else view.find(frame.image, held)
        # A find must hold still to be confirmed, so the last one wins a near tie.
        return best if best[1].match > again[1].match + 0.05 else again

    def _sweep(self, view: TargetView, frame: Frame, area: Box, size: Box, count: int) -> list[Box]:
        """An area too large for one sweep is covered part by part, over several frames."""
        self._sweeps += 1
        w = min(area.w, SWEEP_CELLS * size.w / STRIPES)
        h = min(area.h, SWEEP_CELLS * size.h / BANDS)
        across, down = (min(max(self._sweeps * step % 1 * 2 - 0.5, 0), 1) for step in _STRIDES)
        part = Box(area.x + across * (area.w - w), area.y + down * (area.h - h), w, h)
        return view.sweep(frame.image, part, size, count)

    def _correct(
        self,
        frame: Frame,
        view: TargetView,
        segmentation: Segmentation,
        confidence: float,
        elapsed_s: float,
    ) -> Box:
        self._kalman.correct(segmentation.box, doubt=1 / confidence**DOUBT_POWER)
        box = self._kalman.box
        pull = (box.h / box.w / view.aspect) ** -math.expm1(-elapsed_s / ASPECT_S)
        box = held_in(Box.around(*box.centre, box.w * pull**0.7, box.h / pull**0.3), frame)
        self._kalman.place(box)
        return box

    def _learn(self, frame: Frame, segmentation: Segmentation, box: Box) -> None:
        if self._adapt(frame, segmentation, box):
            return
        if abs(frame.time_s - self._surveyed_s) >= SURVEY_EVERY_S:
            self._survey(frame, box)

    def _adapt(self, frame: Frame, segmentation: Segmentation, box: Box) -> bool:
        """Adapt the background if that is due."""
        waited_s, adapt_s = abs(frame.time_s - self._adapted_s), self._settings.adapt_s
        if adapt_s and waited_s >= 0.99 * ADAPT_EVERY_S and self._presence.confidence >= ADAPT_FROM:
            self.view.adapt(segmentation, box, -math.expm1(-min(waited_s, MAX_STEP_S) / adapt_s))
            self._adapted_s = frame.time_s
            return True
        return False

    def _survey(self, frame: Frame, box: Box) -> None:
        self._surveyed_s = frame.time_s
        places = self._sweep(self.view, frame, Box(0, 0, frame.width, frame.height), box, 4)
        if apart := [place for place in places if place.overlap(box) == 0]:
            match = self.view.find(frame.image, apart[0]).match
            self._rival = max(match, self._rival + 0.2 * (match - self._rival), EMPTY_MATCH)


def held_in(box: Box, frame: Frame) -> Box:
    """With its centre in the frame, and a size that the frame can hold."""
    x, y = box.centre
    w, h = min(max(box.w, MIN_SIDE_PX), frame.width), min(max(box.h, MIN_SIDE_PX), 2 * frame.height)
    return Box.around(min(max(x, 0), frame.width), min(max(y, 0), frame.height), w, h)


def _carried(box: Box, frame: Frame, hints: Hints) -> Box:
    """Where the camera's move should have put the box."""
    (x, y), (dx, dy), zoom = box.centre, hints.camera_shift or (0.0, 0.0), hints.camera_zoom
    x, y = x + (x - frame.width / 2) * (zoom - 1), y + (y - frame.height / 2) * (zoom - 1)
    return held_in(Box.around(x + dx, y + dy, box.w * zoom, box.h * zoom), frame)


def _resized(found: Box, region: Box) -> Box:
    """A find at the size that was searched for."""
    return Box.around(*found.centre, region.w / ENLARGED, region.h / ENLARGED)


def _settled(view: TargetView, frame: Frame, box: Box) -> Segmentation:
    segmentation = view.find(frame.image, box)
    for _ in range(2):
        (x, y), (old_x, old_y) = segmentation.box.centre, segmentation.region.centre
        if max(abs(x - old_x) / box.w, abs(y - old_y) / box.h) < RECENTRE:
            break
        segmentation = view.find(
            frame.image, held_in(_resized(segmentation.box, segmentation.region), frame)
        )
    return segmentation
