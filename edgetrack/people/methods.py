"""The ways of finding people, by name. A method's module is loaded only when it is asked for."""

from pathlib import Path
from typing import Protocol

from edgetrack.core.errors import InputError
from edgetrack.core.frame import Frame
from edgetrack.core.model import respell, suggestion
from edgetrack.core.target import Person
from edgetrack.core.view import View
from edgetrack.models.catalog import BODY_EMBEDDER, DETECTOR, FACE_DETECTOR, FACE_EMBEDDER, STAND_IN
from edgetrack.models.store import ModelStore
from edgetrack.people.detection.base import Detector
from edgetrack.people.embedders.clothes import ClothesEmbedder
from edgetrack.people.sight import Sight
from edgetrack.settings.people import PeopleSettings


class Lister(Protocol):
    """Finds and numbers people by itself."""

    def find(self, frame: Frame, view: View | None = None) -> list[Person]:
        """Everyone in the next frame, however much later that is, in its pixels."""


METHODS = {"detect": 8, "hog": 10, "shape": 12}
"""How many frames a second of a recording each looks at; boxes between are interpolated."""


def finder_settings(method: str, model: Path | None = None) -> PeopleSettings:
    """Settings for a method as typed on the command line, where `default` is one too."""
    default = PeopleSettings().method
    name = respell(method, [*METHODS, "default"])
    name = default if name == "default" else name
    if name not in METHODS:
        raise InputError(f"there is no people finder {method!r}; {suggestion(method, METHODS)}")
    return PeopleSettings().model_copy(update={"method": name, "model": model})


def load_sight(settings: PeopleSettings, store: ModelStore) -> Sight:
    """The best networks that the store has, with the user's file in the place that suits it."""
    if settings.method != "detect" or not (settings.model or store.has_detector()):
        return Sight(None, ClothesEmbedder())
    from edgetrack.models.network import ports
    from edgetrack.people.detection import detr, faces, ssd, yolo
    from edgetrack.people.embedders.networks import BodyEmbedder, FaceEmbedder

    detector: Detector | None = None
    faces_path = store.path(FACE_DETECTOR)
    if settings.model:
        shape, outputs = ports(settings.model)
        if outputs >= faces.OUTPUTS:
            faces_path = settings.model
        else:
            detector = yolo.YoloDetector(settings.model, shape)
    if not detector and (path := store.path(DETECTOR)):
        detector = ssd.SsdDetector(path)
    if not detector and (path := store.path(STAND_IN)):
        detector = detr.DetrDetector(path)
    body = BodyEmbedder(path) if (path := store.path(BODY_EMBEDDER)) else None
    finder = faces.FaceDetector(faces_path) if faces_path else None
    face = FaceEmbedder(path) if finder and (path := store.path(FACE_EMBEDDER)) else None
    networks = tuple(each.network for each in (detector, body, finder, face) if each)
    return Sight(detector, body or ClothesEmbedder(), finder, face, networks)


def lister_for(settings: PeopleSettings, sight: Sight, *, thorough: bool = False) -> Lister | None:
    """None with a detector; without one, `shape` stands in. `thorough` is for recordings."""
    if sight.detector:
        return None
    if str(settings.method) == "hog":
        from edgetrack.people.listers.hog import HogLister

        return HogLister(settings)
    from edgetrack.people.listers.shape import ShapeLister

    if settings.method == "detect":
        settings = settings.model_copy(update={"model": None})
    return ShapeLister(settings, thorough)
