"""Everyone in a recording, frame by frame, from a finder that looks at only some frames."""

from collections import deque
from collections.abc import Iterable, Iterator

from edgetrack.core.frame import Frame
from edgetrack.core.geometry import Box
from edgetrack.core.scene import SceneState
from edgetrack.core.target import Person
from edgetrack.core.view import View
from edgetrack.models.store import ModelStore
from edgetrack.people.detection import windows
from edgetrack.people.finder import Finder, Focus
from edgetrack.people.methods import METHODS, Lister, lister_for, load_sight
from edgetrack.people.picture import Picture
from edgetrack.people.sight import Sight
from edgetrack.people.tracks.linker import MAX_TRACKS
from edgetrack.settings.people import PeopleSettings
from edgetrack.tracking.camera_motion import CameraMotion

BRIDGE_S = 2.0
"""Someone hidden for up to this long is placed on the line between the two sights. Results are
held back for as long, which is all the memory that a recording of any length needs."""
LISTED = 0.5
"""The averaged score from which someone is written. Lower adds people who are half hidden, and
more posts, reflections and second boxes."""
DESCRIBED = 8
"""People in each pass. More tells a crowd apart better, and takes longer."""
MAX_HELD = 1000
"""Frames; for a file whose time stamps barely advance."""


class RecordingLister:
    """Every pass takes the frame in tiles, and then whole."""

    def __init__(self, sight: Sight) -> None:
        self._finder = Finder(sight)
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
        finder.linker.advance(frame, self._scene)
        close = finder.follow_up()
        shown = [*close, *windows.tiles(picture.bounds, 2), picture.bounds]
        finder.link(
            picture,
            finder.sight.detect(picture, shown),
            shown,
            Focus(DESCRIBED, heads=MAX_TRACKS, close=close),
        )
        return [each for each in finder.linker.people(within_s=0) if each.confidence > LISTED]


def find_people(
    frames: Iterable[Frame], settings: PeopleSettings, store: ModelStore | None = None
) -> Iterator[tuple[int, list[Person]]]:
    """Each frame's number and its people, in pixels. A bad model is refused at once."""
    sight = load_sight(settings, store or ModelStore())
    finder = lister_for(settings, sight, thorough=True) or RecordingLister(sight)
    return follow(finder, frames, METHODS[settings.method])


def follow(
    finder: Lister, frames: Iterable[Frame], looks_per_s: float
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
