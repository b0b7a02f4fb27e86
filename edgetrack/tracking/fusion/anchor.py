"""Where the person lies against the patch, so that the patch can carry them between detections.

An identification is about an earlier frame. It is held against the patch as it was then.
"""

import math
import statistics
from collections import deque
from typing import NamedTuple

from edgetrack.core.geometry import Box
from edgetrack.core.scene import Shift
from edgetrack.core.target import Identification

BODY_GAIN, HEAD_GAIN = 0.6, 0.6
"""How far an identification corrects the body and the head. More ends drift sooner, and passes the
detector's jitter on."""
AS_DRAWN = 0.85
"""How much of a whole-body selection's difference from the detector's box is kept, as a way of
drawing boxes. The rest is put down to a careless hand."""
FIRST_SAMPLES, AS_DRAWN_S = 5, 2.0
"""Identifications whose median tells how the selection was drawn, and for how long the patch still
shows that. Longer keeps a box that has shrunk to a shirt."""
PATCH_SHARE = 0.4
"""The patch's part in placing the reported box. More keeps to the torso; less to the detector."""
DRIFTED = 0.5
"""The overlap with its proper place under which a patch is put back."""
APART = 0.25
"""The overlap under which it is on something else. More doubts a patch that only lags."""
AGREES = 0.75
"""The overlap from which a detection counts in full. Higher is steadier, and slower to correct."""
DISPUTES = 1.2
"""The clarity that detections elsewhere must add up to before a matching patch gives way; one that
is right apart counts twice. Less lets one stray box move it."""
PLACED = 0.4
"""What such a detection counts against a patch of a head, if it has only guessed the head."""
RESIZED = 1.6
"""A patch of a face keeps its own size, unless the head says that it is off by this factor."""
_TRAIL_S = 3.0
_SAME = Box(-0.5, -0.5, 1.0, 1.0)


class _Past(NamedTuple):
    time_s: float
    patch: Box
    matched: bool
    scene: Shift
    """From the frame of the selection."""


def _relation(base: Box, box: Box) -> Box:
    """The box in units of the base, from the base's centre."""
    return box.shifted(-base.centre[0], -base.centre[1]).scaled(1 / base.w, 1 / base.h)


def _placed(base: Box, relation: Box) -> Box:
    return relation.scaled(base.w, base.h).shifted(*base.centre)


class Anchor:
    def __init__(self, time_s: float, patch: Box, bounds: Box) -> None:
        self._trail, self._bounds = deque([_Past(time_s, patch, True, Shift())]), bounds
        self._person: Identification | None = None
        self._selected_s = time_s
        self._then = Shift()
        self.is_whole = True
        """The selection is of the body, and not of the head."""
        self._selected = self._body = self._head = _SAME
        """The selection against the body or the head; the body and the head against the patch."""
        self._drawings: list[Box] = []
        self._disputes = 0.0

    @property
    def is_bound(self) -> bool:
        return self._person is not None

    @property
    def facing(self) -> float:
        return self._person.facing if self._person else 0.0

    def note(self, time_s: float, patch: Box, matched: bool, motion: Shift) -> None:
        self._trail.append(_Past(time_s, patch, matched, self._trail[-1].scene.then(motion)))
        while time_s - self._trail[0].time_s > _TRAIL_S:
            self._trail.popleft()

    def carried(self) -> tuple[Box, Box]:
        """The body and the head where the patch has taken them."""
        patch = self._trail[-1].patch
        return _placed(patch, self._body), _placed(patch, self._head)

    def course(self) -> tuple[Box, Box]:
        """The body and the head where the last identification leads."""
        person, now = self._person, self._trail[-1]
        assert person
        shift, late_s = now.scene.since(self._then), min(now.time_s - person.time_s, 1.0)
        dx, dy = (late_s * each for each in person.velocity)
        return shift.moved(person.body).shifted(dx, dy), shift.moved(person.head).shifted(dx, dy)

    def others(self) -> list[Box]:
        shift = self._trail[-1].scene.since(self._then)
        return [shift.moved(each) for each in self._person.others] if self._person else []

    @property
    def is_astray(self) -> bool:
        """The patch lies on someone else, or not on the finder's best guess of the target."""
        body, person = self.carried()[0], self._person
        if not (person and self.is_whole):  # a head says too little of its body
            return False
        if person.clarity and not person.seen and body.overlap(person.body) < APART:
            return True
        return any(body.overlap(each) > DRIFTED for each in self.others())

    @property
    def has_jumped(self) -> bool:
        """The patch is astray, and has left the target's course too."""
        return self.is_astray and self.course()[0].overlap(self.carried()[0]) < APART

    def selection_on(self, body: Box, head: Box) -> Box:
        """The box that the operator would draw on this person."""
        if not self.is_whole:
            return _placed(head, self._selected)
        box = _placed(body, self._selected)
        inside = box.intersection(self._bounds)
        return inside if inside.area > 0.1 * box.area else box

    def shown(self) -> Box:
        """The box to report while the patch is on the person."""
        patch = self._trail[-1].patch
        if not self.is_whole:
            return patch
        box = self.selection_on(*self.carried())
        return Box.around(*box.towards(patch, PATCH_SHARE).centre, box.w, box.h)

    def take(self, person: Identification, *, held: bool) -> Box | None:
        """Gives where the patch belongs in the present frame, if not where it is."""
        then = min(self._trail, key=lambda each: abs(each.time_s - person.time_s))
        if not (self._person or person.seen):
            return None
        if self._person is None:
            self._bind(person, then.patch)
        self._person, self._then = person, then.scene
        if not person.seen:
            return None
        now = self._trail[-1]
        # At first a stray box is as likely the first detection's fault as the patch's.
        is_young = len(self._drawings) < FIRST_SAMPLES and then.patch.overlap(person.body) > DRIFTED
        if then.matched and (is_young or self._is_on(then.patch, person.body, person.head, person)):
            self._disputes = 0.0
            self._refine(person, then.patch)
            return None
        body, head = self.course()
        if now.matched and self._is_on(now.patch, body, head, person):
            return None
        is_apart = not self.carried()[0].intersection(body).area
        self._disputes += (
            max(person.clarity, 0.15)
            * (1 + is_apart)
            * (1.0 if self.is_whole or person.faced else PLACED)
        )
        if held and now.matched and not self.is_astray and self._disputes < DISPUTES:
            return None
        self._disputes, patch = 0.0, self.selection_on(body, head)
        if not self.is_whole and 1 / RESIZED < math.sqrt(patch.area / now.patch.area) < RESIZED:
            patch = Box.around(*patch.centre, now.patch.w, now.patch.h)
        self._body, self._head = _relation(patch, body), _relation(patch, head)
        self._trail = deque([now._replace(patch=patch, matched=True)])
        return patch

    def _bind(self, person: Identification, patch: Box) -> None:
        body, head = person.body, person.head
        self.is_whole = patch.h > 2 * head.h or patch.overlap(body) > max(patch.overlap(head), 0.4)
        if self.is_whole and person.time_s - self._selected_s > AS_DRAWN_S:
            self._drawings = [_SAME] * FIRST_SAMPLES
        elif patch.intersection(body).area:  # else they were known before, and found elsewhere
            self._selected = _relation(body if self.is_whole else head, patch)
        self._body, self._head = _relation(patch, body), _relation(patch, head)

    def _refine(self, person: Identification, patch: Box) -> None:
        # A detection that is far out has more likely taken in a shadow or a neighbour.
        agrees = min(_placed(patch, self._body).overlap(person.body) / AGREES, 1.0)
        share = person.clarity * (agrees * agrees if len(self._drawings) >= FIRST_SAMPLES else 1.0)
        self._body = self._body.towards(_relation(patch, person.body), share * BODY_GAIN)
        self._head = self._head.towards(_relation(patch, person.head), person.clarity * HEAD_GAIN)
        if not self.is_whole:
            self._selected = self._selected.towards(
                _relation(person.head, patch), share * HEAD_GAIN
            )
        elif share and len(self._drawings) < FIRST_SAMPLES:
            self._drawings.append(_relation(person.body, patch))
            typical = Box(*map(statistics.median, zip(*self._drawings, strict=True)))
            is_all = typical.overlap(_SAME) > DRIFTED
            self._selected = _SAME.towards(typical, AS_DRAWN) if is_all else typical

    def _is_on(self, patch: Box, body: Box, head: Box, person: Identification) -> bool:
        if self.is_whole:
            # A box round two people still holds the patch of one.
            wanted = self.selection_on(body, head)
            within = patch.share_inside(body) > 0.85 and patch.h * RESIZED > wanted.h
            return within or wanted.overlap(patch) > DRIFTED
        if person.faced:
            return head.contains(*patch.centre)
        top = Box(body.x, body.y - 0.3 * patch.h, body.w, max(2.5 * patch.h, 0.5 * body.h))
        return top.contains(*patch.centre) and patch.h < RESIZED**2 * head.h
