"""Where the detector looks next while there is a target."""

import itertools
from weakref import WeakKeyDictionary

from edgetrack.core.frame import Frame
from edgetrack.core.geometry import Box
from edgetrack.core.target import HEAD_BOX, HEADS_TALL, Observation, State
from edgetrack.people.association.track import Track
from edgetrack.people.detection import windows
from edgetrack.people.detection.base import Window
from edgetrack.people.finder import DetectingFinder
from edgetrack.people.identity.identifier import Identifier

BIND_S = 2.0
"""For this long one plain detection makes the selection a person; otherwise it takes several."""
SLENDER = 1.7
"""Height over width from which a box is no head."""
LIKELY = 0.15
"""The belief from which the box stays on someone, without being reported as `tracking`."""
CLOSE_LOOKS = 3
"""Passes that someone who may be the target gets at once; then they get one in six. More settles
doubt sooner, and lets a look-alike hold up the search."""
NEARBY_S = 4.0
"""For this long every other pass looks where the target vanished, and then one in four. Longer
finds sooner someone who was hidden, and later someone who comes back elsewhere."""
STEP_BACK = 1.3
"""After a miss the window is this much larger, in case it was the window that cut them."""
CROSSING_S, CROSSING_WIDTHS = 0.5, 1.5
"""How far ahead a crossing is foreseen, and how near it is in the target's widths. More puts off
more passes over the whole frame."""
WIDE_EVERY_S, LONE_WIDE_EVERY_S, CROWDED_WIDE_EVERY_S = 1.6, 3.5, 4.0
"""How often the whole frame is looked at while the target is sure: among others, with nobody else
in view, and while someone is about to cross them. Shorter keeps the candidates fresher, costs more,
and corrects the target less often."""
PLAIN_SCORE = 0.6
"""The detector's score from which a detection is plain: the tracker may learn its patch from it,
and a glance will do next. Lower teaches it shadows and lamp posts."""


def _is_astray(frame: Frame, seen: Observation, known: Identifier | None) -> bool:
    """The target is missing, and the patch lies on someone who is known not to be them."""
    if not (known and seen.box) or seen.state is State.TRACKING:
        return False
    box = frame.to_pixels(seen.box)
    return any(box.share_inside(each.body) > 0.5 for each in known.others)


class WindowPlanner:
    def __init__(self, finder: DetectingFinder, time_s: float) -> None:
        self._finder, self._began_s = finder, time_s
        # The first wide pass comes early, to meet the others.
        self._wide_s, self._has_looked_wide = time_s - 0.7 * WIDE_EVERY_S, False
        self._turns, self._searches, self._nearby, self._sweeps = map(itertools.count, [0] * 4)
        self._looks: WeakKeyDictionary[Track, int] = WeakKeyDictionary()

    def found(self) -> None:
        """The target is identified, so every suspect may be looked at anew."""
        self._looks.clear()

    def window(
        self, frame: Frame, seen: Observation, known: Identifier | None, *, sparing: bool
    ) -> Window | None:
        """None leaves the choice to whoever watches the whole room. `sparing` allows less work."""
        bounds, time_s = Box(0, 0, frame.width, frame.height), frame.time_s
        turn, box = next(self._turns), frame.to_pixels(seen.box) if seen.box else bounds
        if known is None:
            if time_s - self._began_s > BIND_S and turn % 3:
                return None
            # A squat box may be a head, with a body below it.
            stature = box.h * (1 if box.h > SLENDER * box.w or turn % 2 else HEADS_TALL / HEAD_BOX)
            return windows.around(bounds, box.centre[0], box.y + stature / 2, stature)
        track, missing_s = known.track, time_s - known.seen_s
        (x, top), stature = track.place.tolist(), track.stature
        if known.belief < LIKELY:
            x, top = known.course.place.tolist()  # their track may have gone with another
        # A patch that is held for long with nobody identified in it is probably on the scenery.
        fresh = min(seen.held_s, missing_s) < NEARBY_S or turn % 12 == 2
        held = seen.held_s and fresh and not _is_astray(frame, seen, known)
        held = held or seen.state is State.TRACKING
        head = frame.to_pixels(seen.head) if seen.head and held else None
        if known.suspect and (self._looks.get(known.suspect, 0) < CLOSE_LOOKS or turn % 6 == 1):
            self._looks[known.suspect] = self._looks.get(known.suspect, 0) + 1
            (x, top), stature = known.suspect.place.tolist(), known.suspect.stature
            return windows.around(bounds, x, top + stature / 2, stature)
        calm = not (known.suspect or track.misses) and track.detected_s == known.seen_s
        others = [each for each in self._finder.tracks if each is not track]
        if calm and self._is_wide_due(time_s, known, others, sparing):
            self._wide_s, self._has_looked_wide = time_s, True
            return None
        if head and (seen.state is State.TRACKING or seen.held_s >= missing_s or turn % 3 == 2):
            x, top = head.centre[0], head.y
        if calm or missing_s < 0.7:
            stature *= STEP_BACK if track.misses or track.latest.proposed else 1
            window = windows.around(bounds, x, top + stature / 2, stature)
            plain = calm and sparing and track.latest.score > PLAIN_SCORE
            alone = not any(window.region.overlap(each.body) for each in others)
            if plain and alone:
                return windows.around(bounds, x, top + stature / 2, stature, windows.GLANCE)
            return window
        recent = missing_s < NEARBY_S and not known.adrift
        nearby = next(self._searches) % (2 if recent else 4) == 0
        if nearby or (recent and missing_s < 1.5) or (head and turn % 3 == 2):
            close = next(self._nearby) % 2 == 1 and missing_s < 2 * NEARBY_S
            size = windows.CLOSE if close else windows.SEARCH
            return windows.around(bounds, x, top + stature / 2, stature, size)
        tiles = windows.tiles(bounds, stature)
        sweep = [windows.whole(bounds), *tiles] if len(tiles) > 1 else tiles
        return sweep[next(self._sweeps) % len(sweep)]

    def _is_wide_due(
        self, time_s: float, known: Identifier, others: list[Track], sparing: bool
    ) -> bool:
        waited_s = time_s - self._wide_s
        if any(known.track.meets(each, CROSSING_S, CROSSING_WIDTHS) for each in others):
            return waited_s > CROWDED_WIDE_EVERY_S
        # After a return, a better match may be anywhere.
        alone = sparing and self._has_looked_wide and not (others or known.on_probation)
        return waited_s > (LONE_WIDE_EVERY_S if alone else WIDE_EVERY_S)

    def focus(self, frame: Frame, seen: Observation, known: Identifier | None) -> Box | None:
        """Whom to describe first."""
        if known and known.suspect and self._looks.get(known.suspect, 0) <= CLOSE_LOOKS:
            return known.suspect.body
        near = (seen.held_s or seen.state is not State.LOST) and not _is_astray(frame, seen, known)
        return frame.to_pixels(seen.box) if seen.box and near else None
