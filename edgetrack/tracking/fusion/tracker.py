"""The default tracker: the people finder says who and where, and the patch carries that on."""

import math
from dataclasses import replace

from edgetrack.core.frame import Frame
from edgetrack.core.geometry import Box
from edgetrack.core.target import DOUBTFUL, Lock, State
from edgetrack.tracking.base import NO_HINTS, Estimate, Hints
from edgetrack.tracking.fusion.anchor import Anchor
from edgetrack.tracking.fusion.lock import TABLE, LockEvent, LockMachine
from edgetrack.tracking.fusion.patch import SEEN, PatchTracker

STEADY = 0.012
"""Moves under this share of the box's size are smoothed away. More lags behind slow moves."""
CLEAR = 0.4
"""The clarity of a detection from which a moved patch is learned. Lower learns occluders."""
BREAK_S = 0.09
"""A patch that is unmatched for longer may have been found again on someone else."""
CONFIDENCE = {
    Lock.LOCKED: (SEEN, 1.0),
    Lock.CHECKING: (SEEN, SEEN),
    Lock.DOUBTED: (SEEN / 2, DOUBTFUL),
    Lock.OCCLUDED: (0.0, SEEN / 2),
    Lock.LOST: (0.0, SEEN / 2),
}
"""The range to which each state holds the patch's own confidence."""


class FusionTracker:
    takes_identifications = True

    def __init__(self, seed: int = 0) -> None:
        self._patch = PatchTracker(seed)

    def select(self, frame: Frame, box: Box) -> None:
        self._patch.select(frame, box)
        self._shown, self._bounds = self._patch.box, Box(0, 0, frame.width, frame.height)
        self._anchor = Anchor(frame.time_s, self._shown, self._bounds)
        self._lock = LockMachine(frame.time_s)
        self._matched_s = self._broken_s = self._seen_s = frame.time_s
        self._cut_s = -math.inf

    def add_view(self, frame: Frame, box: Box) -> None:
        self._patch.add_view(frame, box)

    def update(self, frame: Frame, hints: Hints = NO_HINTS) -> Estimate:
        patch, anchor, lock, time_s = self._patch, self._anchor, self._lock, frame.time_s
        knows = lock.state is not Lock.PIXELS and anchor.is_bound
        bodies = [anchor.carried()[0], *anchor.others()] if knows else []
        guided = knows and anchor.is_whole and lock.state is not Lock.OCCLUDED
        found = patch.update(frame, hints, [_with_margin(each) for each in bodies], guided=guided)
        matched = found.state is State.TRACKING
        anchor.note(time_s, patch.box, matched, patch.motion)
        matched = matched and not (knows and anchor.has_jumped)
        lock.handle(LockEvent.MATCHED if matched else LockEvent.SLIPPED, time_s)
        if jumped := hints.jumped or found.is_cut:
            self._cut_s = time_s
            lock.handle(LockEvent.GONE, time_s)
        elif (person := hints.identification) and person.time_s >= self._cut_s:
            held = self._broken_s <= self._seen_s
            self._seen_s = person.time_s if person.seen else self._seen_s
            lock.handle(LockEvent.SEEN if person.seen else LockEvent.MISSED, time_s)
            if place := anchor.take(person, held=held):
                patch.move_to(frame.image, place, person.velocity, learn=person.clarity > CLEAR)
                matched = True
        if not matched and anchor.is_bound and not 0 < anchor.course()[0].centre[0] < frame.width:
            lock.handle(LockEvent.GONE, time_s)
        lock.tick(time_s)
        if jumped or (not matched and time_s - self._matched_s > BREAK_S):
            self._broken_s = time_s
        self._matched_s = time_s if matched else self._matched_s
        return replace(self._report(found, matched), unbroken_s=time_s - self._broken_s)

    def _report(self, found: Estimate, matched: bool) -> Estimate:
        anchor, lock, box = self._anchor, self._lock.state, found.box
        state, confidence, head, body = TABLE[lock].reported, found.confidence, None, None
        if anchor.is_bound:
            body, head = anchor.carried()
            if state is None or (matched and (state is State.TRACKING or not anchor.is_astray)):
                box = anchor.shown()
            else:
                course, head = anchor.course()
                box = anchor.selection_on(course, head)
        if state is not None:
            confidence = min(max(confidence, CONFIDENCE[lock][0]), CONFIDENCE[lock][1])
        (x, y), (_, _, width, height) = box.centre, self._bounds
        box = Box.around(min(max(x, 0), width), min(max(y, 0), height), box.w, box.h)
        self._shown = _steadied(self._shown, box)
        return replace(
            found,
            box=self._shown,
            confidence=confidence,
            state=state or found.state,
            head=head,
            lock=lock,
            facing=anchor.facing,
            body=body if matched else None,
        )


def _with_margin(body: Box) -> Box:
    """For their walking on."""
    return Box.around(*body.centre, 1.3 * body.w, 1.1 * body.h)


def _steadied(shown: Box, box: Box) -> Box:
    """Moves at once for a large change and hardly at all for a small one."""

    def follow(old: float, new: float, slack: float) -> float:
        change, small = (new - old) * (new - old), slack * slack
        return old + (new - old) * (change + 0.05 * small) / (change + small)

    (old_x, old_y), (x, y), slack = shown.centre, box.centre, STEADY * math.sqrt(box.area)
    w, h = follow(shown.w, box.w, 4 * STEADY * box.w), follow(shown.h, box.h, 4 * STEADY * box.h)
    return Box.around(follow(old_x, x, slack), follow(old_y, y, slack), w, h)
