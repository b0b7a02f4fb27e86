"""People by the outline of their head and shoulders."""

from edgetrack.core.frame import Frame
from edgetrack.core.geometry import Box
from edgetrack.core.target import HEAD_BOX, HEADS_TALL, Person
from edgetrack.core.view import View
from edgetrack.people.anatomy import HEADS_WIDE
from edgetrack.settings.people import PeopleSettings
from edgetrack.tracking.shape.crowd import Crowd
from edgetrack.tracking.shape.model import load_model
from edgetrack.tracking.shape.published import PublishedCrowd


class ShapeLister:
    """Only heads are seen. Each body is that of someone standing below the head."""

    def __init__(self, settings: PeopleSettings, thorough: bool = False) -> None:
        model = load_model(settings.model)
        self._crowd = (
            PublishedCrowd(model, 1)
            if settings.faithful
            else Crowd(model, 1, 12 if thorough else 9)
        )
        self._view: View | None = None

    def find(self, frame: Frame, view: View | None = None) -> list[Person]:
        shift, zoom = (0.0, 0.0), 1.0
        if view and self._view:
            x, y = view.point(self._view.pan_deg, self._view.tilt_deg)
            shift = (x - 0.5) * frame.width, (y - 0.5) * frame.height
            zoom = view.zoom_since(self._view)
        self._view = view
        bounds, people = Box(0, 0, frame.width, frame.height), []
        for key, outline, weight in self._crowd.update(frame, shift, zoom):
            (x, y), tall = outline.centre, outline.h
            head = Box.around(x, y + 0.05 * tall, 1.1 * tall, HEAD_BOX * tall)
            body = Box(x - tall * HEADS_WIDE / 2, outline.y, tall * HEADS_WIDE, tall * HEADS_TALL)
            people.append(Person(key, body.intersection(bounds), head.intersection(bounds), weight))
        return people
