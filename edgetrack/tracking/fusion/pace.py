"""How often the tracker looks, learns and patrols. With a detector to lean on it does all less."""

from typing import NamedTuple


class Intervals(NamedTuple):
    lesson_s: float
    """Between lessons while all is well. Longer saves time and follows size more slowly."""
    urgent_s: float
    """Between lessons while the match is poor or the size changes. Longer saves time and loses a
    fast turn."""
    patrol_s: float
    """Between searches for look-alikes. Shorter meets them sooner, and costs more."""


UNAIDED = Intervals(lesson_s=0.09, urgent_s=0.0, patrol_s=0.15)
GUIDED = Intervals(lesson_s=0.19, urgent_s=0.06, patrol_s=0.6)
GLIDE_S = 0.07
"""The longest that the box follows its course without a match. Longer saves time, and is later to
see a turn."""
ON_COURSE = 0.04
"""How far, in target sizes, the course may be expected to stray meanwhile. More saves time, and
places a nimble target less well."""
RESIZING = 0.02
"""After a lesson that changed the box's height by this share, the next is urgent. More saves time,
and lags behind someone who comes nearer."""
CALMING = 0.3
"""How fast a surprise is forgotten, for each match. More glides again sooner after a jerk."""


class SearchPace:
    def __init__(self, time_s: float) -> None:
        self.looked_s = self.learnt_s = self.patrolled_s = time_s
        self.resizing = False
        self._straying = 1.0
        """How fast the target has lately left its course, in sizes a second."""
        self._sure = False

    def note_look(self, time_s: float, miss: float | None) -> None:
        """`miss` is how far from its course a sure match was, in sizes; None without one."""
        if miss is not None:
            speed = miss / max(time_s - self.looked_s, 0.001)
            self._straying = max(speed, self._straying + CALMING * (speed - self._straying))
        self.looked_s, self._sure = time_s, miss is not None

    def may_glide(self, time_s: float) -> bool:
        unseen_s = time_s - self.looked_s
        return self._sure and 0 < unseen_s < GLIDE_S and self._straying * unseen_s < ON_COURSE
