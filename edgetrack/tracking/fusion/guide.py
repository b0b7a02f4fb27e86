"""Ties the patch that the tracker follows to the person whom the people finder identifies.

An identification is about an earlier frame. It is held against the patch as it was then, and what
that shows is carried forward with the patch.
"""

import math
import statistics
from collections import deque
from typing import NamedTuple

from edgetrack.core.geometry import Box
from edgetrack.core.portable import square
from edgetrack.core.scene import Shift
from edgetrack.core.target import Identification

RATE, PART_RATE = 0.45, 0.3
"""How far each identification corrects where the body lies against a patch of all of it, and of a
part. More ends drift sooner, and passes the detector's jitter on."""
HEAD_S = 0.25
"""How soon the head's place against the patch is corrected. Longer is steadier, and leaves too much
head room after a zoom, in which the patch drifts."""
SNAP = 0.2
"""How far a whole-body selection gives way to the detector's idea of that body."""
OFF_CENTRE = 0.4
"""How much of an offset between the two is a way of drawing boxes, and not a poor detection."""
ON_IT, DRIFTED = 0.3, 0.55
"""The overlap under which the patch is on something else, and under which it is learned afresh."""
FIRST_SAMPLES = 5
"""Identifications whose median tells how a whole body was boxed."""
RESIZED = 1.6
AGREES = 0.75
"""The overlap from which a detection counts in full. Higher is steadier, and slower to correct."""
PATCH_SHARE = 0.5
"""The patch's part in placing the reported box. More keeps to the torso; less to the detector."""
SILENT_S = 3.0
"""With no word from the people finder for this long, the tracker goes by its pixels alone."""
CARRIED_S = 0.35
"""How long a detection alone keeps the target `tracking`."""
FACE_DISPUTE = 0.25
"""A matching patch is given up once the person is identified elsewhere: once more each if that is
unclear, or beside it. Against a face each counts this much; more lets a wrong body move it."""
_TRAIL_S = 3.0
_SAME = Box(-0.5, -0.5, 1.0, 1.0)


class _Past(NamedTuple):
    time_s: float
    patch: Box
    matched: bool
    scene: Shift
    """From the frame of the selection."""


class Correction(NamedTuple):
    patch: Box
    relearn: bool
    """The patch is learned afresh here, whatever it matches."""


def _relation(base: Box, box: Box) -> Box:
    """The box in units of the base, from the base's centre."""
    return box.shifted(-base.centre[0], -base.centre[1]).scaled(1 / base.w, 1 / base.h)


def _placed(base: Box, relation: Box) -> Box:
    return relation.scaled(base.w, base.h).shifted(*base.centre)


def _is_whole(patch: Box, body: Box) -> bool:
    return patch.overlap(body) > 0.4 and patch.h > 0.6 * body.h


class Guide:
    def __init__(self, bounds: Box) -> None:
        self._bounds = bounds
        self._trail: deque[_Past] = deque()
        self._scene = Shift()
        self._latest: Identification | None = None
        self._then = Shift()
        self._heard_s = self._seen_s = -math.inf
        self.whole = self._face = False
        """The selection is of a whole person."""
        self._selected = self._body = self._head = _SAME
        """The selection against the body; then the body and the head against the patch."""
        self._boxings: list[Box] = []
        self._samples = self._drifts = 0
        self._disputes = 0.0
        self.confirmed = True
        """The patch has been on the person since they were last identified."""

    def active(self, time_s: float) -> bool:
        return time_s - self._heard_s < SILENT_S

    def may_learn(self, time_s: float, held_since_s: float) -> bool:
        """A patch that was never let go is kept up to date, in case only the detector is blind."""
        return self.confirmed or held_since_s <= self._seen_s or not self.active(time_s)

    def carries(self, time_s: float) -> bool:
        return self.confirmed and time_s - self._seen_s < CARRIED_S

    @property
    def doubted(self) -> bool:
        return bool(self._latest and self._latest.missed)

    @property
    def velocity(self) -> tuple[float, float]:
        return self._latest.velocity if self._latest else (0.0, 0.0)

    def advance(self, zoom: float, dx: float, dy: float) -> None:
        scene = self._scene
        self._scene = Shift(zoom * scene.x + dx, zoom * scene.y + dy, zoom * scene.zoom)

    def note(self, time_s: float, patch: Box, matched: bool) -> None:
        self._trail.append(_Past(time_s, patch, matched, self._scene))
        while time_s - self._trail[0].time_s > _TRAIL_S:
            self._trail.popleft()

    def shown(self, patch: Box) -> Box | None:
        """The box to report for a whole person."""
        if not self.whole:
            return None
        box = _placed(_placed(patch, self._body), self._selected)
        # Two estimates of the middle are better than either, as long as they are of one thing.
        share = PATCH_SHARE * min(max(box.overlap(patch) - ON_IT, 0) / (DRIFTED - ON_IT), 1)
        box = Box.around(*box.towards(patch, share).centre, box.w, box.h)
        inside = box.intersection(self._bounds)
        return inside if inside.area > 0.1 * box.area else box

    def head(self, patch: Box) -> Box | None:
        return _placed(patch, self._head) if self._latest else None

    def people(self, patch: Box, time_s: float) -> list[Box]:
        """Where people probably are, the target first, with a margin for their walking on."""
        if not (self._latest and self.active(time_s)):
            return []
        shift, own = self._since(self._then), [_placed(patch, self._body)] * self.confirmed
        bodies = [*own, *map(shift.moved, self._latest.others)]
        return [Box.around(*each.centre, 1.3 * each.w, 1.1 * each.h) for each in bodies]

    def on_other(self, box: Box) -> bool:
        """Whether a patch here would be on someone who is not the target."""
        body, others = _placed(box, self._body), self._latest.others if self._latest else ()
        shift = self._since(self._then)
        return any(body.overlap(shift.moved(each)) > 0.5 for each in others)

    def relearned(self, old: Box, new: Box) -> None:
        """The patch has become another part of the same person."""
        self._body = _relation(new, _placed(old, self._body))
        self._head = _relation(new, _placed(old, self._head))
        self._trail = deque(
            each._replace(patch=_placed(each.patch, _relation(old, new))) for each in self._trail
        )

    def take(self, told: Identification, patch: Box, time_s: float) -> Correction | None:
        """Gives where the patch belongs in the present frame, if not where it is."""
        then = min(self._trail, key=lambda each: abs(each.time_s - told.time_s))
        if abs(then.time_s - told.time_s) > CARRIED_S or not (self._latest or told.seen):
            return None
        if self._latest is None:
            self._bind(told, then.patch)
        self._latest, self._then, self._heard_s = told, then.scene, time_s
        late_s = time_s - told.time_s
        moved = [late_s * each for each in told.velocity]
        body, head = (
            self._since(then.scene).moved(b).shifted(*moved) for b in (told.body, told.head)
        )
        if not told.seen:
            self.confirmed &= told.present
            hidden = told.expected and not told.present
            return Correction(self._wanted(body, patch), False) if hidden else None
        waited_s, vouched = told.time_s - self._seen_s, self.confirmed
        self._seen_s, self.confirmed = told.time_s, told.present
        if then.matched and self._is_on(then.patch, told.body):
            self._disputes = 0
            return self._refine(told, then.patch, patch, min(max(waited_s, 0.0), SILENT_S))
        if self._trail[-1].matched and self._is_on(patch, body):
            return None
        if not self.whole and then.matched and self._is_on(patch, body):
            return Correction(patch, False)  # the detector does not place a face any better
        # A face that was found while its person was missing may be anyone's.
        yields = self.whole or (not vouched and (told.clear or self.on_other(patch)))
        self._disputes += told.present if yields else told.clear * FACE_DISPUTE
        near = _placed(patch, self._body).intersection(body).area > 0
        if then.matched and self._disputes < 1 + near + (not told.clear):
            return None
        self._disputes, wanted = 0, self._wanted(body, patch)
        self._body = _relation(wanted, body)
        self._head = self._head if self._face else _relation(wanted, head)
        self._trail.clear()
        return Correction(wanted, False)

    def _bind(self, told: Identification, patch: Box) -> None:
        self.whole = patch.h > told.body.h or _is_whole(patch, told.body)
        self._face = not self.whole and patch.h < 1.8 * patch.w and patch.h < 2 * told.head.h
        self._selected = _relation(told.body, patch)
        self._body = _relation(patch, told.body)
        self._head = Box(-0.6, -0.75, 1.2, 1.3) if self._face else _relation(patch, told.head)

    def _refine(
        self, told: Identification, then: Box, now: Box, waited_s: float
    ) -> Correction | None:
        self._samples += 1
        # The first detection may have taken in a reflection or a neighbour.
        if not self.whole and self._samples <= FIRST_SAMPLES and _is_whole(then, told.body):
            self.whole, self._face, self._samples = True, False, 1
        rate = (RATE if self.whole else PART_RATE) * (1.0 if told.clear else 0.5)
        # A detection that is far out has more likely taken in a shadow or a neighbour.
        expected = _placed(then, self._body).intersection(self._bounds)
        rate *= square(min(expected.overlap(told.body) / AGREES, 1))
        self._body = self._body.towards(_relation(then, told.body), max(rate, 1 / self._samples))
        if not self._face:
            head_rate = waited_s / (waited_s + HEAD_S * (1 if told.clear else 1.5))
            self._head = self._head.towards(_relation(then, told.head), head_rate)
        relation = _relation(told.body, then)
        if not self.whole:
            self._selected = self._selected.towards(relation, max(PART_RATE, 1 / self._samples))
            return None
        if self._samples <= FIRST_SAMPLES:
            centred = Box.around(0, 0, relation.w, relation.h)
            self._boxings.append(centred.towards(relation, OFF_CENTRE))
            typical = Box(*map(statistics.median, zip(*self._boxings, strict=True)))
            self._selected = typical.towards(_SAME, SNAP)
        wanted = self._wanted(_placed(now, self._body), now)
        self._drifts = self._drifts + 1 if wanted.overlap(now) < DRIFTED and told.clear else 0
        if self._drifts < 2:
            return None
        self._drifts = 0
        self.relearned(now, wanted)
        return Correction(wanted, True)

    def _wanted(self, body: Box, patch: Box) -> Box:
        box = _placed(body, self._selected)
        if self.whole:
            return box
        # A face keeps its own size, unless the body says that it is quite another by now.
        zoom = math.sqrt(box.area / patch.area)
        zoom = 1.0 if 1 / RESIZED < zoom < RESIZED else zoom
        return Box.around(*box.centre, zoom * patch.w, zoom * patch.h)

    def _is_on(self, patch: Box, body: Box) -> bool:
        if self.whole:
            return _placed(patch, self._body).intersection(self._bounds).overlap(body) > ON_IT
        near = Box(body.x, body.y - 0.3 * patch.h, body.w, max(2.5 * patch.h, 0.5 * body.h))
        return near.contains(*patch.centre)

    def _since(self, then: Shift) -> Shift:
        now, zoom = self._scene, self._scene.zoom / then.zoom
        return Shift(now.x - zoom * then.x, now.y - zoom * then.y, zoom)
