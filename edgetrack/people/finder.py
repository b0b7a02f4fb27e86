"""The default people finder: detectors now and then, motion and patch matching in between."""

from collections.abc import Sequence

from edgetrack.core.frame import Frame
from edgetrack.core.geometry import Box
from edgetrack.core.target import Person
from edgetrack.core.view import View
from edgetrack.people.anatomy import body_of, misfit
from edgetrack.people.association.linker import Linker
from edgetrack.people.association.track import Sight, Track
from edgetrack.people.detection.base import Detection, share_inside
from edgetrack.people.detection.load import load_detectors
from edgetrack.people.identity.clothes import Clothes, room_light
from edgetrack.people.motion import SceneMotion
from edgetrack.people.picture import Picture
from edgetrack.settings.people import PeopleSettings

MAX_MISSES = 2
"""For how many failed detections a matching patch keeps someone listed."""
MAX_GAP_S = 5.0
"""After a longer pause between looks nobody is expected where they were."""


class DetectingFinder:
    def __init__(self, settings: PeopleSettings, first_id: int = 1, thorough: bool = False) -> None:
        self._bodies, self._faces = load_detectors(settings.model, thorough=thorough)
        self._linker = Linker(first_id)
        self._motion = SceneMotion()
        self._time_s = 0.0
        self._bounds: Box | None = None
        self._looks = 0

    def find(self, frame: Frame, view: View | None = None) -> list[Person]:
        picture, time_s = Picture(frame.image), frame.time_s
        elapsed_s = time_s - self._time_s
        if picture.bounds != self._bounds or not 0 <= elapsed_s <= MAX_GAP_S:
            self._linker.lose_everyone()
            self._motion = SceneMotion()
        self._time_s, self._bounds = time_s, picture.bounds
        self._looks += 1

        tracks = self._linker.tracks
        before = [track.body for track in tracks]
        shift = self._motion.update(picture, view, before)
        for track in tracks:
            track.predict(shift, elapsed_s)
            if time_s - track.detected_s < 1.5 or not track.misses:
                track.follow(picture, time_s)

        # Whoever has waited longest goes first; those already missed wait longer.
        waiting = sorted(tracks, key=lambda each: each.examined_s + 0.1 * min(each.misses, 5))
        expected = {track: track.sought.intersection(picture.bounds) for track in waiting}
        expected = {track: box for track, box in expected.items() if min(box.w, box.h) >= 2}
        explained = [track.body for track in tracks if not track.misses]
        moving = self._motion.blobs(explained + [shift.moved(box) for box in before])
        turn = (
            self._looks % len(moving) if moving else 0
        )  # so that a flickering screen hides nobody
        search = self._bodies.search(
            picture, list(expected.values()), moving[turn:] + moving[:turn]
        )

        sights = _sights(picture, search.found, self._faces.heads(picture))
        examined = [track for track, box in expected.items() if box in search.examined]
        self._linker.link(picture, sights, examined, time_s)
        return [
            Person(
                track.id,
                track.body.intersection(picture.bounds),
                track.head.intersection(picture.bounds),
                min(1.0, track.score) * 0.7**track.misses,
            )
            for track in self._linker.tracks
            if track.id is not None and self._shows(track, picture)
        ]

    def _shows(self, track: Track, picture: Picture) -> bool:
        if share_inside(track.body, picture.bounds) < 0.3:
            return False
        if track.misses:
            # The patch of someone hidden or gone also matches a neighbour, or the edge of a door.
            others = (each for each in self._linker.tracks if not each.misses)
            covered = any(share_inside(track.body, each.body) > 0.5 for each in others)
            held = track.located_s == self._time_s and track.misses <= MAX_MISSES
            return held and not covered and share_inside(track.body, picture.bounds) > 0.9
        return self._time_s - track.located_s < 0.6


def _sights(
    picture: Picture, bodies: Sequence[Detection], heads: Sequence[Detection]
) -> list[Sight]:
    """Gives each head to the body that it suits best, and a body to each face left over."""
    pairs = sorted(
        (cost + (1 - body.score), row, column)
        for row, body in enumerate(bodies)
        for column, head in enumerate(heads)
        if (cost := misfit(head.box, body.box)) < 1
    )
    worn: dict[int, int] = {}
    for _, row, column in pairs:
        if row not in worn and column not in worn.values():
            worn[row] = column
    light = room_light(picture)
    sights = []
    for row, (box, score) in enumerate(bodies):
        head = heads[worn[row]] if row in worn else None
        own = head.box if head else None
        score = max(score, head.score) if head else score
        sights.append(Sight(box, own, score, Clothes.seen(picture, box, own, light)))
    for column, (face, score) in enumerate(heads):
        box = body_of(face).intersection(picture.bounds)
        if column not in worn.values() and min(box.w, box.h) >= 2:
            sights.append(Sight(box, face, score, Clothes.seen(picture, box, face, light), True))
    return sights
