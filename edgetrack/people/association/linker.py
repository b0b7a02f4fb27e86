"""Decides which detection is which person, and when someone has arrived, gone or come back."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from edgetrack.core.geometry import Box
from edgetrack.people.association.track import DETECTION_ERROR, Measurement, Track

Chances = NDArray[np.float64]
START_SCORE = 0.35
"""A weaker detection can continue a person but not begin one."""
BELIEVED = 0.9
"""The summed score that earns an id. Lower names people sooner, and more coat stands."""
HIDDEN_S = 3.0
"""How long an unseen person is still expected near where they were heading."""
REMEMBERED_S = 60.0
"""How long someone who has gone gets their id back, by their look."""
RETURNED = 0.62
"""The similarity from which a newcomer is someone who has gone. Lower confuses look-alikes."""
CONTINUITY = 6.5
"""The log odds that a detection just where someone was expected is them, and not a newcomer."""
NEUTRAL, LOOK_GAIN = 0.53, 16.0
"""The similarity that says nothing, and the log odds for each point above it. More gain tells
crossing people apart better, and loses those who turn or are partly hidden."""
IN_VIEW = 1.5
"""What is added for someone whom the last pass found, and who is thus unlikely to vanish."""
HELD = 4.0
"""What is added where the fast tracker has held someone without a break. More rides out turns and
falls; less notices sooner that it has slid on to someone else."""
REFOUND = 0.04
"""The trust in the place where the fast tracker has found someone again after losing them. More
follows a sudden move, and its jumps to look-alikes."""
COVERED = 3.0
"""What is taken off while another detection covers someone's expected place, as they are then
likely to be missed. More waits for them to come out; less takes a neighbour for them."""
SHORTER = 3.0
"""The most that a box loses for being short. More takes a neighbour who shows whole for someone of
whom only the head and shoulders show."""
POSTURE = 0.3
"""What overlap alone counts for, where the top of the box has jumped. More keeps someone who bends
or stands up, and takes a neighbour for someone who is hidden."""
MAX_PEOPLE = 64


@dataclass(frozen=True, slots=True)
class Hint:
    """Where the fast tracker has followed one track to."""

    track: Track
    shift: tuple[float, float]
    """From where the track expects them, in pixels."""
    unbroken: bool
    """It has held them all the way since they were last identified."""


@dataclass(frozen=True, slots=True)
class Links:
    """One pass's outcome, with its doubts."""

    before: list[Track]
    found: dict[int, Track]
    """By the index of the measurement."""
    chances: Chances
    """For each track of `before` and each measurement, that they are the same person."""


def _log_odds(track: Track, seen: Measurement, hint: Hint | None, bounds: Box) -> float:
    body, expected = seen.body, track.body.intersection(bounds)
    # What the picture's edge has cut off a detection is cut off the expectation too.
    expected = expected if expected.area > 0.2 * track.body.area else track.body
    dx, dy = body.centre[0] - expected.centre[0], body.y - expected.y
    error = DETECTION_ERROR * seen.coarseness

    def near(dx: float, dy: float, spread: float) -> float:
        # An arm or a leg that swings out moves the middle of the box.
        limbs = 0.3 * (body.w - expected.w) / track.stature
        across = math.hypot(spread, error, limbs)
        down = math.hypot(spread / 2, error)
        squares = ((dx / across) ** 2 + (dy / down) ** 2) / track.stature**2
        return 0.1**2 / (across * down) / (1 + squares / 6) ** 4  # Student's t: people do jump

    place, held = near(dx, dy, track.spread), 0.0
    if hint and hint.track is track:
        followed = near(dx - hint.shift[0], dy - hint.shift[1], DETECTION_ERROR)
        place += (0.5 if hint.unbroken else REFOUND) * (followed - place)
        shown = expected.shifted(*hint.shift)._replace(h=min(expected.h, 1.2 * body.h))
        held = HELD * hint.unbroken * min(shown.overlap(body) / 0.4, 1) ** 2
    place += POSTURE * expected.overlap(body) ** 2
    # Hidden legs make a box shorter, and nothing makes it taller.
    taller = math.log(body.h / expected.h)
    size = -2 * math.log1p((taller / (0.17 if taller > 0 else 0.3)) ** 2)
    size = max(size, -SHORTER) if taller < 0 else size
    look = 0.0
    if track.descriptor and seen.descriptor:
        look = LOOK_GAIN * (track.descriptor.similarity(seen.descriptor) - NEUTRAL)
        look = min(max(look, -4), 3) * (1.0 if seen.clear else 0.5)
    known = 0.4 * min(track.misses, 3) + 2 * (track.id is None) - IN_VIEW * (not track.misses)
    return CONTINUITY + math.log(place * (seen.score + 0.1) + 1e-30) + size + look + held - known


def _covers(track: Track, measurements: Sequence[Measurement]) -> list[float]:
    """For each measurement that lies elsewhere, how far another one covers the track's place."""
    core = Box.around(*track.body.centre, 0.6 * track.body.w, 0.8 * track.body.h)
    shares = [core.share_inside(each.body) * (each.score > START_SCORE) for each in measurements]
    most = max(shares, default=0.0)
    return [max(most - 2 * core.share_inside(each.body), 0.0) for each in measurements]


def marginals(odds: Chances) -> Chances:
    """Each pair's chance when no row or column is used twice (Williams and Lau, 2014)."""
    back = np.ones_like(odds)
    for _ in range(20):
        weighed = odds * back
        forth = odds / (1 + weighed.sum(axis=1, keepdims=True) - weighed)
        back = 1 / (1 + forth.sum(axis=0) - forth)
    weighed = odds * back
    return np.asarray(weighed / (1 + weighed.sum(axis=1, keepdims=True)))


class Linker:
    def __init__(self, first_id: int = 1) -> None:
        self.tracks: list[Track] = []
        self._gone: list[Track] = []
        self._next_id = first_id

    def link(
        self,
        measurements: Sequence[Measurement],
        examined: Sequence[Track],
        bounds: Box,
        time_s: float,
        hint: Hint | None = None,
    ) -> Links:
        """`examined` are those whom the pass should have found."""
        before = list(self.tracks)
        odds = [[_log_odds(track, seen, hint, bounds) for seen in measurements] for track in before]
        covers = [_covers(track, measurements) for track in before]
        shape = len(before), len(measurements)
        chances = marginals(np.exp(np.subtract(odds, np.multiply(COVERED, covers))).reshape(shape))
        found: dict[int, Track] = {}
        for flat in np.argsort(-chances, axis=None).tolist():
            row, column = divmod(flat, len(measurements))
            if chances[row, column] < 0.3:
                break
            if column not in found and before[row] not in found.values():
                found[column] = before[row]
        for track in examined:
            if track not in found.values():
                track.miss()
        for column, seen in enumerate(measurements):
            placed = [measurements[each].body for each in found]
            if column not in found and self._is_new(seen, placed):
                found[column] = Track(seen, time_s)
                self.tracks.append(found[column])
        held = hint.track if hint and hint.unbroken else None
        for column, track in found.items():
            followed = track.place + hint.shift if held is track and hint else None
            track.update(measurements[column], time_s, followed)
            track.evidence += measurements[column].score
        for track in found.values():
            if track.id is None and track.evidence >= BELIEVED:
                self._name(track)
        self._retire(bounds, time_s)
        return Links(before, found, chances)

    def lose_everyone(self) -> None:
        """Places mean nothing any more; looks still do."""
        self._gone += [track for track in self.tracks if track.id is not None]
        self.tracks = []

    def _is_new(self, seen: Measurement, placed: Sequence[Box]) -> bool:
        if seen.score < START_SCORE or seen.proposed or len(self.tracks) >= MAX_PEOPLE:
            return False
        # An unsure box inside or round a known person is a part of them, or of a group.
        return seen.score > 0.85 or not any(
            max(seen.body.share_inside(each), each.share_inside(seen.body)) > 0.75
            for each in placed
        )

    def _name(self, track: Track) -> None:
        look, best, most = track.descriptor, None, RETURNED
        for old in self._gone + [each for each in self.tracks if each.id and each.misses]:
            alike = look.similarity(old.descriptor) if look and old.descriptor else 0.0
            if old.detected_s < track.born_s and alike > most:
                best, most = old, alike
        if best:
            track.id, best.id = best.id, None
            self._gone = [each for each in self._gone if each is not best]
        else:
            track.id, self._next_id = self._next_id, self._next_id + 1

    def _retire(self, bounds: Box, time_s: float) -> None:
        for track in list(self.tracks):
            unseen_s = time_s - track.detected_s
            outside = unseen_s > 1 and not track.body.intersection(bounds).area
            missed = track.misses >= 2 and (track.id is None or unseen_s > HIDDEN_S)
            if outside or missed or unseen_s > 2 * HIDDEN_S:
                self.tracks.remove(track)
                if track.id is not None:
                    self._gone.append(track)
        recent = [each for each in self._gone if time_s - each.detected_s < REMEMBERED_S]
        self._gone = recent[-MAX_PEOPLE:]
