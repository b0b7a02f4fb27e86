"""Decides which sight is which person, and when someone has arrived, gone or come back."""

import math
from collections.abc import Sequence

from edgetrack.core.geometry import Box
from edgetrack.people.association.track import Sight, Track
from edgetrack.people.detection.base import share_inside
from edgetrack.people.picture import Picture

START_SCORE = 0.5
"""A weaker sight can continue a person but not begin one."""
LONE_FACE_SCORE = 0.75
"""The same for a face with no body under it; lower finds faces in hands and patterns."""
BELIEVED = 2.5
"""The evidence that earns an id: one clear sight or several fair ones. Lower names people
sooner, and more coat stands."""
HIDDEN_S = 3.0
"""How long an unseen person is still expected near where they were heading."""
REMEMBERED_S = 60.0
"""How long someone who has gone gets their id back, by their clothes."""
SAME_CLOTHES = 1.0
"""The distance under which a newcomer is someone who has gone. Higher confuses look-alikes."""
MAX_COST = 9.0
"""Above this a sight is someone else. Higher breaks fewer tracks and swaps more."""
MISS_COST = 0.3
"""For each recent miss, so that two tracks cannot take turns on one person."""
CLOTHES_COST = 1.5
"""Higher tells crossing people apart better, and loses those who are partly hidden."""
MAX_PEOPLE = 64


def _cost(track: Track, sight: Sight) -> float:
    """Roughly minus the log likelihood that the sight is this person."""
    if sight.head and (sight.guessed or track.guessed):
        seen, known = sight.head, track.head
        scale = 0.0 if sight.guessed and not track.guessed else math.log(seen.h / known.h)
    else:
        seen, known = sight.body, track.body
        scale = 0.0 if track.guessed else math.log(seen.h / known.h)
        # Legs that go behind a table change the height and not the width.
        scale = min(abs(scale), abs(math.log(seen.w / known.w)) + 0.3)
    spread = math.hypot(min(track.spread, 0.5), 0.07)
    across = (seen.centre[0] - known.centre[0]) / track.size / spread
    down = (seen.y - known.y) / track.size / math.hypot(spread / 2, 0.06)
    clothes = track.clothes.distance(sight.clothes)
    return float(
        (across**2 + down**2) / 2
        + (scale / 0.16) ** 2 / 2
        + math.log(spread / 0.07)
        + CLOTHES_COST * min(0.9 if clothes is None else clothes, 2.5) ** 1.5
        + (track.id is None)
        + MISS_COST * min(track.misses, 3)
    )


class Linker:
    def __init__(self, first_id: int = 1) -> None:
        self.tracks: list[Track] = []
        self._gone: list[Track] = []
        self._next_id = first_id

    def link(
        self, picture: Picture, sights: Sequence[Sight], examined: Sequence[Track], time_s: float
    ) -> None:
        pairs = sorted(
            (cost + 2 * (1 - sight.score), row, column)
            for row, track in enumerate(self.tracks)
            for column, sight in enumerate(sights)
            if _near(track, sight.body) and (cost := _cost(track, sight)) < MAX_COST
        )
        owner: dict[int, Track] = {}
        for _, row, column in pairs:
            if column not in owner and self.tracks[row] not in owner.values():
                owner[column] = self.tracks[row]
        for track in examined:
            if track not in owner.values():
                track.misses += 1
                track.evidence -= 0.7
                track.examined_s = time_s
        for column, sight in enumerate(sights):
            if column not in owner and self._is_new(sight, list(owner.values())):
                owner[column] = Track(sight, time_s)
                self.tracks.append(owner[column])
        for column, track in owner.items():
            sight = sights[column]
            alone = not any(_hides(other, track) for other in owner.values() if other is not track)
            track.update(sight, picture, time_s, alone=alone)
            track.evidence = min(track.evidence + _weight(sight), 3 * BELIEVED)
        for track in owner.values():
            if track.id is None and track.evidence >= BELIEVED:
                self._name(track)
        self._retire(picture.bounds, time_s)

    def lose_everyone(self) -> None:
        """Places mean nothing any more; clothes still do."""
        self._gone += [track for track in self.tracks if track.id is not None]
        self.tracks = []

    def _is_new(self, sight: Sight, placed: Sequence[Track]) -> bool:
        needed = LONE_FACE_SCORE if sight.guessed else START_SCORE
        if sight.score < needed or len(self.tracks) >= MAX_PEOPLE:
            return False
        if sight.head and not any(sight.head.overlap(each.head) > 0.1 for each in placed):
            return True
        # Otherwise a box inside or round a known person is a part of them, or of a group.
        return not any(
            max(share_inside(sight.body, each.body), share_inside(each.body, sight.body)) > 0.75
            for each in placed
        )

    def _name(self, track: Track) -> None:
        hidden = [each for each in self.tracks if each.id is not None and each.misses]
        ranked = []
        for old in self._gone + hidden:
            distance = old.clothes.distance(track.clothes)
            if distance is not None and old.detected_s < track.born_s:
                away = math.dist(old.body.centre, track.body.centre) / max(old.size, track.size)
                reach = 0.5 + 2.0 * (track.born_s - old.detected_s)
                if away < reach:
                    ranked.append((distance + 0.1 * min(away, 2.5), old))
        ranked.sort(key=lambda each: each[0])
        if ranked and ranked[0][0] < SAME_CLOTHES:
            old = ranked[0][1]
            (self._gone if old in self._gone else self.tracks).remove(old)
            track.id = old.id
        else:
            track.id = self._next_id
            self._next_id += 1

    def _retire(self, frame: Box, time_s: float) -> None:
        for track in list(self.tracks):
            inside = share_inside(track.body, frame)
            unseen_s = time_s - track.detected_s
            if (
                inside < (0.6 if track.misses >= 2 else 0.2)
                or (track.id is None and track.misses >= 2)
                or (track.misses >= 3 and unseen_s > HIDDEN_S)
                or unseen_s > 5 * HIDDEN_S
                or (
                    time_s - track.born_s < 1 and any(_doubles(track, each) for each in self.tracks)
                )
            ):
                self.tracks.remove(track)
                if track.id is not None:
                    self._gone.append(track)
        recent = [each for each in self._gone if time_s - each.detected_s < REMEMBERED_S]
        self._gone = recent[-MAX_PEOPLE:]


def _near(track: Track, body: Box) -> bool:
    return abs(body.centre[0] - track.body.centre[0]) < track.size * (0.35 + 3 * track.spread)


def _doubles(track: Track, older: Track) -> bool:
    if older.born_s >= track.born_s or older.misses:
        return False
    return track.head.overlap(older.head) > 0.5 and track.body.overlap(older.body) > 0.5


def _hides(other: Track, track: Track) -> bool:
    return share_inside(track.body, other.body) > 0.3 and other.size > 0.9 * track.size


def _weight(sight: Sight) -> float:
    if sight.guessed:
        return 1.0 if sight.score > 0.85 else 0.5
    score = min(sight.score, 0.95)
    return max(0.0, 0.8 * math.log(score / (1 - score)) + 0.2) + (1.0 if sight.head else 0.0)
