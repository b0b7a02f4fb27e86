"""Everyone in a recording, frame by frame, from a finder that looks at only some frames."""

from collections import deque
from collections.abc import Iterable, Iterator

from edgetrack.core.frame import Frame
from edgetrack.core.geometry import Box
from edgetrack.core.scene import SceneState
from edgetrack.core.target import Person
from edgetrack.core.view import View
from edgetrack.models.store import ModelStore
from edgetrack.people.association.linker import MAX_PEOPLE
from edgetrack.people.detection import windows
from edgetrack.people.finder import DetectingFinder
from edgetrack.people.methods import METHODS, Finder, create_finder
from edgetrack.people.picture import Picture
from edgetrack.settings.people import PeopleSettings
from edgetrack.tracking.camera_motion import CameraMotion

BRIDGE_S = 2.0
"""Someone hidden for up to this long is placed on the line between the two sights. Results are
held back for as long, which is all the memory that a recording of any length needs."""
LISTED = 0.8
"""The averaged score from which someone is written. Lower adds people who are half hidden, and
many more posts, reflections and second boxes."""
DETECTED_SHARE = 0.9
"""How far a box is moved from the track's, which lags, to the detection. More jitters."""
MAX_HELD = 1000
"""Frames; for a file whose time stamps barely advance."""


class RecordingFinder:
    """Every pass takes the whole frame at a large size, and describes everyone."""

    def __init__(self, finder: DetectingFinder) -> None:
        self._finder, finder.most_described = finder, MAX_PEOPLE
        self._motion: tuple[Box, CameraMotion] | None = None
        self._scene = SceneState()

    def find(self, frame: Frame, view: View | None = None) -> list[Person]:
        picture, finder = Picture(frame.image), self._finder
        if self._motion is None or self._motion[0] != picture.bounds:
            self._motion = picture.bounds, CameraMotion(frame.image)
        elif moved := self._motion[1].measure(frame.image, Box(0, 0, 0, 0), 1.0):
            self._scene = self._scene.moved(
                moved[0] / frame.width, moved[1] / frame.height, moved[2]
            )
        finder.advance(frame, self._scene, self._motion[1].illumination.light.grey)
        window = windows.whole(picture.bounds, thorough=True)
        finder.link(finder.measure(picture, window), window)
        detected = {track.id: track.latest.body for track in finder.tracks}
        sure = (each for each in finder.people(within_s=0) if each.confidence > LISTED)
        return [_unlagged(each, detected[each.id], picture.bounds) for each in sure]


def _unlagged(person: Person, detected: Box, bounds: Box) -> Person:
    body = person.body.towards(detected, DETECTED_SHARE)
    head = person.head.shifted(body.centre[0] - person.body.centre[0], body.y - person.body.y)
    return Person(person.id, body, head.intersection(bounds), person.confidence)


def find_people(
    frames: Iterable[Frame], settings: PeopleSettings, store: ModelStore | None = None
) -> Iterator[tuple[int, list[Person]]]:
    """Each frame's number and its people, in pixels. A bad model is refused at once."""
    finder = create_finder(settings, store, thorough=True)
    if isinstance(finder, DetectingFinder):
        finder = RecordingFinder(finder)
    return follow(finder, frames, METHODS[settings.method])


def follow(
    finder: Finder, frames: Iterable[Frame], looks_per_s: float
) -> Iterator[tuple[int, list[Person]]]:
    """Each frame's number and its people, in order."""
    held: deque[tuple[int, float, list[Person]]] = deque()
    latest: dict[int, tuple[int, Person]] = {}
    for frame, due in _paced(frames, looks_per_s):
        people = finder.find(frame) if due else []
        for person in people:
            if person.id in latest:
                start, before = latest[person.id]
                for number, _, others in held:
                    if number > start:
                        share = (number - start) / (frame.number - start)
                        others.append(_between(before, person, share))
            latest[person.id] = (frame.number, person)
        held.append((frame.number, frame.time_s, list(people)))
        while due and (frame.time_s - held[0][1] > BRIDGE_S or len(held) > MAX_HELD):
            number, _, done = held.popleft()
            latest = {key: each for key, each in latest.items() if each[0] > number}
            yield number, sorted(done, key=lambda each: each.id)
    for number, _, done in held:
        yield number, sorted(done, key=lambda each: each.id)


def _paced(frames: Iterable[Frame], looks_per_s: float) -> Iterator[tuple[Frame, bool]]:
    """Marks the first and last frames, and those after which the next would come too late."""
    waiting, looked_s, skipped = None, None, 0
    for frame in frames:
        if waiting is not None:
            due = looked_s is None or (frame.time_s - looked_s) * looks_per_s > 1.02 or skipped > 30
            looked_s, skipped = (waiting.time_s, 0) if due else (looked_s, skipped + 1)
            yield waiting, due
        waiting = frame
    if waiting is not None:
        yield waiting, True


def _between(first: Person, last: Person, share: float) -> Person:
    body, head = first.body.towards(last.body, share), first.head.towards(last.head, share)
    return Person(last.id, body, head, min(first.confidence, last.confidence))
