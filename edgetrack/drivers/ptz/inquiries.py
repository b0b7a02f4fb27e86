"""Decides when to ask a camera where it points, and what state it is in."""

import math
from dataclasses import dataclass

_MISSES = 3
_RETRY_S = 3.0
"""How often an unanswered question is put again; a camera may boot later than this box."""
_LINE_SHARE = 1 / 3
"""The most of the line's time that inquiries take. More gives fresher poses and later moves."""
_QUIET_AFTER_MISS_S = 0.5
"""Lets a late answer arrive while no question is open that it could be mistaken for."""
_RESTING_GAP_S = 0.5
_IDLE_GAP_S = 0.15
"""While nothing is driven, a question delays no move, so they can follow this closely."""
_SETTLING_S = 1.0
_RARE_RETRY_S = 60.0
"""For a question about its state that a camera has never answered: most know only some."""
_ASLEEP_GAP_S = 1.0


@dataclass(slots=True)
class Question:
    name: str
    axes: tuple[int, ...] = ()
    """None at all: it is about the camera's state, not its position."""
    every_s: float = math.inf
    """How often a question about the state is put again."""
    while_driving: bool = False
    """Whether that is worth delaying a move for."""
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

    @property
    def tried(self) -> bool:
        return self.works or self.misses >= (2 if self.axes else 1)


class Inquiries:
    def __init__(self, questions: list[Question], gap_s: float) -> None:
        self.questions = {question.name: question for question in questions}
        self.asleep = False
        self._gap_s, self._interval_s = gap_s, min(gap_s, _IDLE_GAP_S)
        self._asked_s = self._quiet_until_s = -math.inf

    def moving(self, axes: set[int], now_s: float) -> None:
        for question in self.questions.values():
            if axes.intersection(question.axes):
                question.moved_s = now_s

    def due(self, now_s: float, *, driving: bool, spare_time: bool) -> Question | None:
        """`spare_time`: no command could leave just now anyway, so asking early costs nothing."""
        gap_s = self._gap_s if driving else min(self._gap_s, _IDLE_GAP_S)
        interval_s = max(gap_s, self._interval_s * (0.6 if spare_time else 1))
        if now_s < self._quiet_until_s or now_s - self._asked_s < interval_s:
            return None
        ready = [each for each in self.questions.values() if self._ready(each, now_s, driving)]
        return min(ready, key=lambda each: self._turn_s(each, now_s), default=None)

    def _turn_s(self, question: Question, now_s: float) -> float:
        """Where questions are scarce, the axes that move get most of them."""
        resting = now_s - question.moved_s >= _SETTLING_S
        return question.asked_s + resting * 3 * self._gap_s

    def _ready(self, question: Question, now_s: float, driving: bool) -> bool:
        waited_s = now_s - question.asked_s
        if not question.axes:
            return self._state_due(question, waited_s, driving)
        if question.fails:
            # A question that is never answered is not worth one late move.
            hopeless = driving and question.answer is None
            return waited_s >= _RETRY_S and not hopeless
        return now_s - question.moved_s < _SETTLING_S or waited_s >= max(
            _RESTING_GAP_S, 2 * self._gap_s
        )

    def _state_due(self, question: Question, waited_s: float, driving: bool) -> bool:
        if waited_s == math.inf:
            return True
        if question.answer is None:
            return not driving and waited_s >= (_RARE_RETRY_S if question.fails else _RETRY_S)
        if self.asleep:
            return question.name == "power" and waited_s >= _ASLEEP_GAP_S
        return waited_s >= question.every_s and (question.while_driving or not driving)

    def hasten(self, name: str, now_s: float) -> None:
        if name in self.questions and now_s - self.questions[name].asked_s > _ASLEEP_GAP_S:
            self.questions[name].asked_s = -math.inf

    def tried(self, name: str) -> bool:
        """It has been answered or missed, or is never asked."""
        return name not in self.questions or self.questions[name].tried

    def pending(self, name: str) -> bool:
        """It is about to be put, for the first time or afresh."""
        return name in self.questions and self.questions[name].asked_s == -math.inf

    def starved(self, now_s: float) -> bool:
        """Commands have filled the line for so long that a question goes before the next."""
        working = any(
            each.works or (each.axes and not each.fails) for each in self.questions.values()
        )
        return working and now_s - self._asked_s > max(self._interval_s + 0.3, self._gap_s + 0.1)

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
