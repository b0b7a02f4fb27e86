"""The default people finder: one detector pass, described and linked to the people known."""

import math
from collections.abc import Callable, Sequence

from edgetrack.core.frame import Frame
from edgetrack.core.geometry import Box
from edgetrack.core.scene import SceneState
from edgetrack.core.target import Person
from edgetrack.people.anatomy import head_in, misfit, stature_of
from edgetrack.people.association.linker import Hint, Linker, Links
from edgetrack.people.association.merged import parted
from edgetrack.people.association.track import Measurement, Track
from edgetrack.people.detection.base import BodyDetector, Detection, Window
from edgetrack.people.detection.faces import FaceDetector
from edgetrack.people.detection.windows import LEAST_PX
from edgetrack.people.identity.descriptor import Describer, PersonView
from edgetrack.people.picture import Picture

MAX_GAP_S = 5.0
"""After a longer pause between passes nobody is expected where they were."""
LISTED_S = 2.5
"""How long someone whom no pass has covered stays listed."""
MAX_DESCRIBED = 6
"""People described in a live pass, nearest to its focus first; twice as many in a search. Each
costs a tenth of the pass."""
EXACT_PX = 100
"""Someone shorter than this in the detector's input is placed that much less exactly. More trusts a
pass over the whole frame less, and follows the others in it with more lag."""
_EDGE, _FLOOR = 0.015, 0.05
"""A box within this share of the window's height from its side, or from its bottom, is cut by it.
The detector often ends a box a little above the bottom."""


class DetectingFinder:
    def __init__(
        self,
        bodies: BodyDetector,
        faces: FaceDetector | None,
        describer: Describer | None,
        first_id: int = 1,
    ) -> None:
        self.bodies, self.describer, self._faces = bodies, describer, faces
        self.most_described = MAX_DESCRIBED
        self._linker = Linker(first_id)
        self._scene = SceneState()
        self._time_s = 0.0
        self._bounds = Box(0, 0, 0, 0)
        self._detected: list[Detection] = []
        self.grey = False
        """Descriptors are of grey crops."""

    @property
    def tracks(self) -> list[Track]:
        return self._linker.tracks

    def advance(self, frame: Frame, scene: SceneState, grey: bool) -> None:
        """Carries everyone on to this frame."""
        bounds, elapsed_s = Box(0, 0, frame.width, frame.height), frame.time_s - self._time_s
        if bounds != self._bounds or not 0 <= elapsed_s <= MAX_GAP_S:
            self._linker.lose_everyone()
        shift = scene.since(self._scene, frame.width, frame.height)
        for track in self.tracks:
            track.predict(shift, elapsed_s)
            if grey != self.grey:
                view, describer = track.latest.view, self.describer
                track.descriptor = describer.describe(view, grey) if view and describer else None
        self._time_s, self._bounds, self._scene, self.grey = frame.time_s, bounds, scene, grey

    def measure(
        self, picture: Picture, window: Window, focus: Box | None = None, *, search: bool = False
    ) -> list[Measurement]:
        """Everyone whom the window shows whole, or as whole as the frame does."""
        inner, found = _inner(window, picture.bounds), []
        for box, score in self.bodies.detect(picture, window):
            box = box.intersection(picture.bounds)
            if min(box.w, box.h) >= 2:
                found.append(Detection(box, score))
        known = (each for each in self.tracks if each.id and each.misses < 2)
        shown = (each.body.intersection(window.region) for each in known)
        found = self._detected = parted(found, [each for each in shown if each.area])
        floor = window.region.y + (1 - _FLOOR) * window.region.h
        measurements = [
            Measurement(box, score, box.y + box.h > floor, _fronts(box, found))
            for box, score in found
            if box.share_inside(inner) > 0.999
        ]
        measurements.sort(key=lambda each: self._urgency(each, focus), reverse=True)
        if self._faces:
            _give_faces(measurements, self._faces.heads(picture, window))
        for index, seen in enumerate(measurements):
            stature = self._likely_stature(seen, picture.bounds)
            seen.coarseness = max(EXACT_PX / (stature * window.scale), 1.0)
            seen.head = seen.head or head_in(picture, seen.body, stature)
            if index < self.most_described * (1 + search):
                self.describe(picture, seen, stature)
        return measurements

    def fronts(self, body: Box) -> list[Box]:
        """Those whom the last pass found in front of this box, also if the window cut them."""
        return _fronts(body, self._detected)

    def describe(self, picture: Picture, seen: Measurement, stature: float) -> None:
        if self.describer:
            seen.view = PersonView.of(
                picture, seen.body._replace(h=stature), seen.body, seen.fronts
            )
            seen.descriptor = self.describer.describe(seen.view, self.grey)

    def link(
        self, measurements: Sequence[Measurement], window: Window, hint: Hint | None = None
    ) -> Links:
        examined = list(filter(self.covered_by(window), self.tracks))
        return self._linker.link(measurements, examined, self._bounds, self._time_s, hint)

    def covered_by(self, window: Window) -> Callable[[Track], bool]:
        """Tells whether a pass over this window should find someone."""
        inner = _inner(window, self._bounds)
        return lambda track: (
            track.stature * window.scale >= LEAST_PX and track.body.share_inside(inner) > 0.95
        )

    def people(self, within_s: float = LISTED_S) -> list[Person]:
        """Those detected within this time, and not missed since."""
        bounds = self._bounds
        return [
            Person(track.id, body, track.head.intersection(bounds), track.score)
            for track in self.tracks
            if track.id is not None and not track.misses
            if self._time_s - track.detected_s <= within_s
            if min((body := track.body.intersection(bounds))[2:]) >= 2
        ]

    def _urgency(self, seen: Measurement, focus: Box | None) -> float:
        """Of describing someone: for being near the target or, with none in sight, unknown."""
        if focus:
            return seen.score / (math.dist(seen.body.centre, focus.centre) + 0.2 * focus.h)
        known = (each for each in self.tracks if each.body.overlap(seen.body) > 0.4)
        return seen.score * min((self._time_s - each.described_s for each in known), default=9.0)

    def _likely_stature(self, seen: Measurement, bounds: Box) -> float:
        """Whoever was here knows their height better than a box that may show a part of them."""

        def fit(track: Track) -> float:
            known = track.body.intersection(bounds)
            return seen.body.overlap(known._replace(h=min(known.h, 1.2 * seen.body.h)))

        track = max(self.tracks, key=fit, default=None)
        if track and fit(track) > 0.4:
            return max(track.stature_in(seen), seen.body.h)
        return stature_of(seen.body, cut=seen.cut)


def _inner(window: Window, bounds: Box) -> Box:
    """Where a box is not cut by the window alone. Being cut below does no harm."""
    x, y, w, h = window.region
    margin, far = _EDGE * h, 10 * (bounds.w + bounds.h)
    left, top = (each + margin if each > 0.5 else -far for each in (x, y))
    right = x + w - margin if x + w < bounds.w - 0.5 else far
    return Box(left, top, right - left, y + h + (0.15 * h if y + h < bounds.h - 0.5 else far) - top)


def _fronts(body: Box, everyone: Sequence[Detection]) -> list[Box]:
    """Of two people who overlap, the nearer reaches lower. Only the middle of a box is solid."""
    return [
        Box.around(*box.centre, 0.8 * box.w, box.h)
        for box, score in everyone
        if box != body and score > 0.5 and box.overlap(body)
        if box.y + box.h > body.y + 0.98 * body.h
    ]


def _give_faces(measurements: Sequence[Measurement], heads: Sequence[Detection]) -> None:
    """Gives each head to the body that it suits best."""
    pairs = sorted(
        (cost + (1 - seen.score), row, column)
        for row, seen in enumerate(measurements)
        for column, head in enumerate(heads)
        if (cost := misfit(head.box, seen.body)) < 1
    )
    given = set()
    for _, row, column in pairs:
        if not measurements[row].faced and column not in given:
            measurements[row].head, measurements[row].faced = heads[column].box, True
            given.add(column)
