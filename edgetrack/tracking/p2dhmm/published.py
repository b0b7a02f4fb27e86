"""The loop as published: one segmentation a frame, whose extent goes straight to the filter."""

from edgetrack.core.frame import Frame
from edgetrack.core.geometry import Box
from edgetrack.core.target import State
from edgetrack.tracking.base import NO_HINTS, Estimate, Hints
from edgetrack.tracking.p2dhmm.features import COLUMNS, GRID, ROWS
from edgetrack.tracking.p2dhmm.tracker import EMPTY_MATCH, MAX_STEP_S, P2dhmmTracker, held_in
from edgetrack.tracking.p2dhmm.view import Segmentation
from edgetrack.tracking.presence import KEEP


def measurement(segmentation: Segmentation) -> Box:
    """The size of the mask's bounding box, about its centre of gravity."""
    cells, region = GRID[:, segmentation.mask], segmentation.region
    across, down = region.w / COLUMNS, region.h / ROWS
    x, y = (cells.mean(axis=1) + 0.5).tolist()
    w, h = (cells.max(axis=1) - cells.min(axis=1) + 1).tolist()
    return Box.around(region.x + x * across, region.y + y * down, w * across, h * down)


class PublishedP2dhmm(P2dhmmTracker):
    def update(self, frame: Frame, hints: Hints = NO_HINTS) -> Estimate:
        kalman, presence = self._kalman, self._presence
        kalman.predict(min(max(frame.time_s - self._time_s, 0.0), MAX_STEP_S))
        self._time_s = frame.time_s
        presence.advance(frame, hints)
        predicted = held_in(kalman.box, frame)
        kalman.place(predicted)
        found = [(view, view.find(frame.image, predicted)) for view in self._views]
        self.view, segmentation = max(found, key=lambda each: each[1].match)
        kalman.correct(measurement(segmentation))
        box = held_in(kalman.box, frame)
        # The paper knows no loss. The state only keeps a camera from following an empty region.
        confidence = presence.rate(segmentation.match, EMPTY_MATCH)
        estimate = presence.report(frame.time_s, box, confidence, confidence >= KEEP, hints)
        self._shown = segmentation if estimate.state is State.TRACKING else None
        self._adapt(frame, segmentation, box)
        return estimate
