"""One set of hypotheses as a single-target tracker.

An outline says that a head is there, not whose, so the selection's own colours decide whether
the target is seen. The two validations decide how far the outline is believed; with no skin in
sight the skin model has no say.
"""

import math

import numpy as np

from edgetrack.core.frame import Frame
from edgetrack.core.geometry import Box
from edgetrack.core.target import State
from edgetrack.tracking.base import NO_HINTS, Estimate, Hints
from edgetrack.tracking.color.measure import HistogramScorer
from edgetrack.tracking.kernels.cloud import to_state
from edgetrack.tracking.kernels.tables import ONE_Q15
from edgetrack.tracking.presence import Presence, ignored, sure
from edgetrack.tracking.shape.cues import ShapeCues
from edgetrack.tracking.shape.fit import Doubles
from edgetrack.tracking.shape.head import HeadTracker, fitted
from edgetrack.tracking.shape.model import ShapeModel

CLEAR = (0.25, 0.5)
"""The scores from which the outline begins to steer the box, and steers it fully. Below them the
corners and colours do."""
PULL_S, SIZE_S = 0.05, 0.8
"""How slowly a clear outline moves and resizes the box. Shorter is quicker and less steady."""
COLOUR_GAIN = 20.0
"""How sharply colour weighs hypotheses. Higher keeps off a neighbour, and minds the light."""
SLIP = 0.05
"""How much better the colours must match elsewhere for the set to move. Less jumps about."""
ADAPT_S = 2.0
SURVEY_EVERY_S = 0.3
SAMPLES = 150
"""Places tried by colour in a survey of the background, or a search."""
MAX_STEP_S = 0.3


class ShapeTracker:
    def __init__(self, model: ShapeModel, seed: int) -> None:
        self._model, self._seed = model, seed
        self._meter = HistogramScorer("rgb")

    def select(self, frame: Frame, box: Box) -> None:
        self._random = np.random.default_rng(self._seed)
        self._cues = cues = ShapeCues(frame)
        self._meter.views.clear()
        self.add_view(frame, box)
        self.head = self._head_in(cues, box.scaled(*cues.scale))
        self.head.validate(cues)
        selection, height = box.scaled(*cues.scale), self.head.height
        self._offset = (complex(*selection.centre) - self.head.centre) / height
        self._sides = selection.w / height, selection.h / height
        """With the offset, the selection in head heights from the head."""
        self._presence = Presence(box, frame.time_s, usual=0.75)
        self._held = box
        self._background = self._rival = 0.0
        self._survey(frame, box, 1.0)

    def add_view(self, frame: Frame, box: Box) -> None:
        self._meter.views.add(self._meter.histogram(frame.image, box))

    def update(self, frame: Frame, hints: Hints = NO_HINTS) -> Estimate:
        elapsed_s = min(max(frame.time_s - self._cues.time_s, 0.0), MAX_STEP_S)
        self._cues = cues = ShapeCues(frame, self._cues)
        presence = self._presence
        presence.advance(frame, hints)
        if presence.state is State.TRACKING:
            self._follow(frame, hints, elapsed_s)
            background = self._background
        else:
            self._search(frame, hints)
            background = max(self._background, min(self._rival, 0.9 * presence.usual))
        self.head.validate(cues)
        box = self._held = self._selection(self.head.box, frame)
        matches, view = self._matches(frame, [box])
        match = float(matches[0])
        presence.judge(frame.time_s, box, match, presence.rate(match, background), hints, True)
        estimate = Estimate(presence.box, presence.confidence, presence.state)
        if sure(estimate):
            rate = -math.expm1(-elapsed_s / ADAPT_S)
            self._meter.views.adapt(view, self._meter.histogram(frame.image, box), rate)
        if (
            presence.state is State.TRACKING
            and abs(frame.time_s - self._surveyed_s) > SURVEY_EVERY_S
        ):
            self._survey(frame, box, 0.3)
        return estimate

    def _head_in(self, cues: ShapeCues, box: Box) -> HeadTracker:
        """The selection may be a face, a head, a bust or a whole body: the best outline decides."""
        x, tall = box.centre[0], box.h / box.w
        heights = [box.h / 7, box.h / 5.5, box.w / 2] if tall > 1.8 else [box.h, box.h / 2.2]
        guesses = [Box.around(x, box.y + each / 2, each, each) for each in heights]
        if tall <= 1.8:
            guesses.append(Box.around(x, box.y + 0.4 * box.h, 1.3 * box.h, 1.3 * box.h))
        heads = (fitted(self._model, cues, guess, self._seed) for guess in guesses)
        best = max(heads, key=lambda head: head.score)
        if best.score > sum(CLEAR) / 2 and box.contains(*best.box.centre):
            return best
        # With no outline to be seen, a head that fills the box at least has the target's corners.
        side = min(box.h, 1.3 * box.w)
        return HeadTracker(self._model, Box.around(x, box.y + side / 2, side, side), self._seed)

    def _selection(self, head: Box, frame: Frame) -> Box:
        """The selected part of the person, in the frame's pixels, for this head."""
        centre = complex(*head.centre) + self._offset * head.h
        sides = (side * head.h for side in self._sides)
        box = self._cues.to_frame(Box.around(centre.real, centre.imag, *sides))
        x, y = min(max(box.centre[0], 0), frame.width), min(max(box.centre[1], 0), frame.height)
        return Box.around(
            x, y, min(max(box.w, 2), 2 * frame.width), min(max(box.h, 2), 2 * frame.height)
        )

    def _move_to(self, box: Box) -> None:
        box = box.scaled(*self._cues.scale)
        height = box.h / self._sides[1]
        self.head.place(complex(*box.centre) - self._offset * height, height)

    def _matches(self, frame: Frame, boxes: list[Box]) -> tuple[Doubles, int]:
        """One minus the Bhattacharyya distance of each box, and the last one's nearest view."""
        states = np.array([to_state(box) for box in boxes], np.int32)
        costs_q15 = np.empty(len(boxes), np.int32)
        view = self._meter.measure(frame.image, states, len(boxes), costs_q15)
        return 1 - np.sqrt(costs_q15 / ONE_Q15), view

    def _follow(self, frame: Frame, hints: Hints, elapsed_s: float) -> None:
        cues, head, zoom = self._cues, self.head, hints.camera_zoom
        dx, dy = hints.camera_shift or (0.0, 0.0)
        outward = (head.centre - complex(*cues.bounds.centre)) * (zoom - 1)
        head.predict(
            cues, elapsed_s, complex(dx * cues.scale[0], dy * cues.scale[1]) + outward, zoom
        )
        self._recentre(frame, self._selection(head.box, frame))
        head.measure(cues, 1.0, cues.skin_heads)
        matches, _ = self._matches(frame, [self._selection(each, frame) for each in head.boxes()])
        clear = min(max((head.score - CLEAR[0]) / (CLEAR[1] - CLEAR[0]), 0), 1)
        clear *= head.validity(cues)
        trust, size_trust = (-math.expm1(-clear * elapsed_s / each) for each in (PULL_S, SIZE_S))
        head.settle(trust, size_trust, np.exp(COLOUR_GAIN * (matches - matches.max())))

    def _recentre(self, frame: Frame, box: Box) -> None:
        """Go to where the colours match clearly better, which corners that slipped cannot do."""
        side = math.sqrt(box.area)
        offsets = self._random.standard_normal((30, 2)) * side * np.repeat([0.12, 0.4], 15)[:, None]
        boxes = [box, *(box._replace(x=box.x + dx, y=box.y + dy) for dx, dy in offsets.tolist())]
        matches, _ = self._matches(frame, boxes)
        if matches.max() > matches[0] + SLIP:
            self._move_to(boxes[int(matches.argmax())])

    def _scattered(self, area: Box, size: Box) -> list[Box]:
        spots = self._random.random((SAMPLES, 2)) * (area.w, area.h) + (area.x, area.y)
        return [Box.around(x, y, size.w, size.h) for x, y in spots.tolist()]

    def _search(self, frame: Frame, hints: Hints) -> None:
        """Start the set again on the skin blob, reported head or place that matches best."""
        cues, last = self._cues, self._presence.box
        area = self._presence.search_area(frame)
        heads = cues.skin_heads + [person.head.scaled(*cues.scale) for person in hints.people]
        boxes = [self._selection(head, frame) for head in heads]
        boxes = [box for box in boxes if area.contains(*box.centre) and 0.5 < box.h / last.h < 3]
        boxes += [self._held, last, *self._scattered(area, last)]
        matches, _ = self._matches(frame, boxes)
        matches[[ignored(box, hints) for box in boxes]] = -1
        best = boxes[int(matches.argmax())]
        self.head = HeadTracker(self._model, self.head.box, int(self._random.integers(2**31)))
        self._move_to(best)
        self._recentre(frame, best)

    def _survey(self, frame: Frame, box: Box, rate: float) -> None:
        """Learn how well other places match: the good ones, and the best."""
        self._surveyed_s = frame.time_s
        boxes = self._scattered(Box(0, 0, frame.width, frame.height), box)
        if apart := [each for each in boxes if each.overlap(box) == 0]:
            matches = np.sort(self._matches(frame, apart)[0])
            self._background += (float(matches[len(matches) * 3 // 4]) - self._background) * rate
            self._rival = max(float(matches[-1]), self._rival * (1 - 0.1 * rate))
