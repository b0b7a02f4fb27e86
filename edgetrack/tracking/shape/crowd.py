"""The upper layer: one set of hypotheses for each person, as people come and go."""

import itertools
import math
from dataclasses import dataclass

from edgetrack.core.frame import Frame
from edgetrack.core.geometry import Box
from edgetrack.tracking.shape.cues import MIN_HEAD_PX, ShapeCues
from edgetrack.tracking.shape.head import HeadTracker, fitted
from edgetrack.tracking.shape.model import ShapeModel
from edgetrack.tracking.shape.scan import SIZES, scan

ENTER, STAY = 0.52, 0.38
"""The weights from which a set is a person, and under which it ends. Lower values find heads
against clutter, and round things that are not heads."""
WEIGHT_S = 0.25
"""The time over which a set's weight follows its evidence. Longer bridges a brief occlusion, and
lingers where someone was."""
CONFIRM_S = 0.15
TRIAL_S = 0.6
"""How long a new set has to reach ENTER."""
STILL_FACTOR = 0.6
"""The weight left to an outline with no skin in it that has not moved for STILL_S. Higher keeps
someone who sits with their back to the camera, and the chair after they have gone."""
STILL_S = 0.5
FACE_SHARE = 0.25
"""How much more skin a face has in its box than above it. Lower finds a turned head, and wood."""
MIN_SPEED = 0.4
"""In head heights a second."""
SHOULDERS = 0.35
"""A set whose shoulders score less loses weight. Higher rejects round things, and profiles."""
MAX_SETS = 24
MAX_STEP_S = 0.5


@dataclass(eq=False)
class TrackedHead:
    head: HeadTracker
    weight: float
    born_s: float
    moved_s: float = -math.inf
    id: int | None = None
    """Given once the set is confirmed."""


def same_place(first: Box, second: Box) -> bool:
    alike = 0.4 < first.h / second.h < 2.5
    return alike and first.intersection(second).area > 0.4 * min(first.area, second.area)


def _on_body(part: Box, head: Box) -> bool:
    """Hands and folds of clothing make outlines too."""
    body = Box(head.centre[0] - 1.2 * head.h, head.y + head.h, 2.4 * head.h, 5.5 * head.h)
    return part.h < 1.3 * head.h and (
        body.contains(*part.centre) or (part.h < head.h / 2.5 and head.contains(*part.centre))
    )


def _under(torso: Box, head: Box) -> bool:
    """The top of a body is round too."""
    top = Box(torso.x, torso.y - 0.4 * torso.h, torso.w, 0.75 * torso.h)
    return head.h < 0.65 * torso.h and top.contains(*head.centre)


def _has_face(cues: ShapeCues, head: Box) -> bool:
    return cues.skin_share(head) - cues.skin_share(head._replace(y=head.y - head.h)) > FACE_SHARE


class Crowd:
    def __init__(self, model: ShapeModel, first_id: int = 1, trials: int = 8) -> None:
        """`trials` is how many blobs are tried in a frame; a third as many sizes are scanned."""
        self._model, self._trials = model, trials
        self._ids, self._seeds = itertools.count(first_id), itertools.count()
        self._members: list[TrackedHead] = []
        self._cues: ShapeCues | None = None
        self._turn = 0
        self._sizes = itertools.cycle(SIZES.tolist())

    def update(
        self, frame: Frame, shift: tuple[float, float] = (0, 0), zoom: float = 1.0
    ) -> list[tuple[int, Box, float]]:
        """Each person's id, head in the frame's pixels, and weight.

        `shift` and `zoom` are what the camera did to the picture since the previous frame.
        """
        earlier, cues = self._cues, ShapeCues(frame, self._cues)
        self._cues = cues
        if earlier is None or earlier.bounds != cues.bounds:
            self._members = []
        elapsed_s = min(max(cues.time_s - earlier.time_s, 0), MAX_STEP_S) if earlier else 0
        moved = complex(shift[0] * cues.scale[0], shift[1] * cues.scale[1])
        seeds = cues.skin_heads + cues.moving_heads
        for member in self._members:
            head = member.head
            outward = (head.centre - complex(*cues.bounds.centre)) * (zoom - 1)
            head.predict(cues, elapsed_s, moved + outward, zoom)
            head.measure(cues, 1.5, seeds)
            head.settle(0.9, 0.6)
            head.validate(cues)
            rate = -math.expm1(-elapsed_s / WEIGHT_S)
            member.weight *= (max(self._evidence(member, cues), 0.05) / member.weight) ** rate
        self._start(cues, seeds)
        self._thin(cues)
        return [
            (member.id, cues.to_frame(member.head.box), min(member.weight / ENTER * 0.75, 1))
            for member in self._members
            if member.id is not None
        ]

    def _evidence(self, member: TrackedHead, cues: ShapeCues) -> float:
        head = member.head
        new = cues.time_s == member.born_s
        # Someone passing changes a poster's pixels too, but does not carry it along.
        if head.moving > 0.05 and (new or abs(head.velocity) > MIN_SPEED * head.height):
            member.moved_s = cues.time_s
        alive = _has_face(cues, head.box) or cues.time_s - member.moved_s < STILL_S
        validity = head.validity(cues) * min(head.shoulders / SHOULDERS, 1) ** 0.5
        return float(head.score * validity * (1 if alive else STILL_FACTOR))

    def _start(self, cues: ShapeCues, seeds: list[Box]) -> None:
        def free(boxes: list[Box]) -> list[Box]:
            taken = [member.head.box for member in self._members]
            return [box for box in boxes if not any(same_place(box, other) for other in taken)]

        # Places take turns, so that a wall of skin-coloured things cannot hide a face.
        seeds = free(seeds)
        self._turn = (self._turn + self._trials) % max(len(seeds), 1)
        seeds = (seeds[self._turn :] + seeds[: self._turn])[: self._trials]
        for size in itertools.islice(self._sizes, self._trials // 3):
            outlines = free(scan(self._model, cues.image, size * cues.bounds.h, 16))
            seeds += [box for box in outlines if _has_face(cues, box)][:3]
        for seed in seeds:
            member = TrackedHead(fitted(self._model, cues, seed, next(self._seeds)), 0, cues.time_s)
            member.weight = self._evidence(member, cues)
            if member.weight > (ENTER + STAY) / 2:
                member.head.validate(cues)
                self._members.append(member)

    def _thin(self, cues: ShapeCues) -> None:
        """End the weak sets, those that have left, and all but one on any head."""
        kept: list[TrackedHead] = []
        heads = [
            member.head.box
            for member in self._members
            if member.weight >= ENTER or member.id is not None
        ]
        for member in sorted(self._members, key=lambda each: (each.id is None, -each.weight)):
            box, age_s = member.head.box, abs(cues.time_s - member.born_s)
            gone = box.intersection(cues.bounds).area < 0.6 * box.area or box.h < MIN_HEAD_PX
            if gone or member.weight < STAY:
                continue
            if any(same_place(box, other.head.box) for other in kept):
                continue
            ripe = member.id is None and member.weight >= ENTER and age_s >= CONFIRM_S
            if ripe and not any(_on_body(box, head) or _under(box, head) for head in heads):
                member.id = next(self._ids)
            if member.id is not None or age_s <= TRIAL_S:
                kept.append(member)
        self._members = kept[:MAX_SETS]
