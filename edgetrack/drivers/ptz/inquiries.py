"""Decides when to ask a camera where it points, and notices when it does not move."""

import math
from dataclasses import dataclass

from edgetrack.core.ptz import Drive, Pose, PtzModel

_MISSES = 3
_RETRY_S = 3.0
"""How often an unanswered question is put again; a camera may boot later than this box."""
_LINE_SHARE = 1 / 3
"""The most of the line's time that inquiries take. More gives fresher poses and later moves."""
_QUIET_AFTER_MISS_S = 0.5
"""Lets a late answer arrive while no question is open that it could be mistaken for."""
_RESTING_GAP_S = 0.5
_SETTLING_S = 1.0


@dataclass(slots=True)
class Question:
    name: str
    axes: tuple[int, ...]
    asked_s: float = -math.inf
    moved_s: float = -math.inf
    answer: object = None
    misses: int = 0

    @property
    def works(self) -> bool:
        return self.answer is not None and self.misses < _MISSES

    @property
    def fails(self) -> bool:
        return self.misses >= _MISSES


class Inquiries:
    def __init__(self, questions: list[Question], gap_s: float) -> None:
        self.questions = {question.name: question for question in questions}
        self._gap_s = self._interval_s = gap_s
        self._asked_s = self._quiet_until_s = -math.inf

    def moving(self, axes: set[int], now_s: float) -> None:
        for question in self.questions.values():
            if axes.intersection(question.axes):
                question.moved_s = now_s

    def due(self, now_s: float, *, driving: bool, spare_time: bool) -> Question | None:
        """`spare_time`: no command could leave just now anyway, so asking early costs nothing."""
        interval_s = max(self._gap_s, self._interval_s * (0.6 if spare_time else 1))
        if now_s < self._quiet_until_s or now_s - self._asked_s < interval_s:
            return None
        ready = [each for each in self.questions.values() if self._ready(each, now_s, driving)]
        return min(ready, key=lambda each: each.asked_s, default=None)

    def _ready(self, question: Question, now_s: float, driving: bool) -> bool:
        waited_s = now_s - question.asked_s
        if question.fails:
            # A question that is never answered is not worth one late move.
            hopeless = driving and question.answer is None
            return waited_s >= _RETRY_S and not hopeless
        return now_s - question.moved_s < _SETTLING_S or waited_s >= _RESTING_GAP_S

    def starved(self, now_s: float) -> bool:
        """Commands have filled the line for so long that a question goes before the next."""
        working = any(not question.fails for question in self.questions.values())
        return working and now_s - self._asked_s > self._interval_s + 0.3

    def asked(self, question: Question, now_s: float) -> None:
        question.asked_s = self._asked_s = now_s

    def answered(self, question: Question, answer: object, now_s: float) -> None:
        if question.answer is not None and answer != question.answer:
            question.moved_s = now_s
        question.answer, question.misses = answer, 0
        needed_s = min((now_s - question.asked_s) / _LINE_SHARE, 1.0)
        self._interval_s += 0.3 * (needed_s - self._interval_s)

    def missed(self, question: Question, now_s: float, *, refused: bool = False) -> None:
        question.misses += 1
        if not refused and question.answer is not None:
            self._quiet_until_s = now_s + _QUIET_AFTER_MISS_S

    def revive(self) -> None:
        """The camera is back: try everything again."""
        for question in self.questions.values():
            question.asked_s = -math.inf


class StallWatch:
    """Tells when an axis has been driven for a while and its position has not changed."""

    _PATIENCE_S = 2.0

    def __init__(self, model: PtzModel) -> None:
        self._stalled = False
        self._ranges = (model.pan_range_deg, model.tilt_range_deg)
        self._last: list[float | None] = [None, None]
        self._since_s = [math.inf, math.inf]

    @property
    def problem(self) -> str | None:
        if not self._stalled:
            return None
        return (
            "the camera is told to move but its position stays the same: its menu may be open, "
            "it may be in standby, or it is at the end of its travel"
        )

    def see(self, pose: Pose, drive: Drive) -> None:
        for axis, (angle, step) in enumerate(
            ((pose.pan_deg, drive.pan), (pose.tilt_deg, drive.tilt))
        ):
            if angle is None:
                continue
            limits = self._ranges[axis]
            at_end = limits is not None and abs(angle - limits[step > 0]) < 1
            if angle != self._last[axis]:
                self._stalled = False
            if angle != self._last[axis] or step == 0 or at_end:
                self._since_s[axis] = pose.time_s
            elif pose.time_s - self._since_s[axis] > self._PATIENCE_S:
                self._stalled = True
            self._last[axis] = angle
