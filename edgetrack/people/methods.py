"""The ways of finding people, by name. A method's module is loaded only when it is asked for."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Protocol

from edgetrack.core.errors import InputError
from edgetrack.core.frame import Frame
from edgetrack.core.model import respell, suggestion
from edgetrack.core.target import Person
from edgetrack.core.view import View
from edgetrack.models.catalog import IDENTITY
from edgetrack.models.store import ModelStore
from edgetrack.settings.people import PeopleSettings

if TYPE_CHECKING:
    from edgetrack.people.finder import DetectingFinder


class Finder(Protocol):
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


def detecting_finders(
    settings: PeopleSettings, store: ModelStore
) -> "Callable[[int], DetectingFinder] | None":
    """Makes finders, given their first id, that share their networks. None with no detector."""
    if settings.method != "detect":
        return None
    from edgetrack.models.session import keep_large_blocks
    from edgetrack.people.detection.load import load_detectors
    from edgetrack.people.finder import DetectingFinder
    from edgetrack.people.identity.descriptor import Describer

    bodies, faces = load_detectors(store, settings.model)
    if bodies is None:
        return None
    path = store.path(IDENTITY)
    describer = Describer(path) if path else None
    keep_large_blocks()  # not before, or the heap would hold what loading needs
    return partial(DetectingFinder, bodies, faces, describer)


def create_finder(
    settings: PeopleSettings,
    store: ModelStore | None = None,
    first_id: int = 1,
    *,
    thorough: bool = False,
) -> "DetectingFinder | Finder":
    """`thorough` is for recordings. With no detector, `shape` stands in for `detect`."""
    if settings.method not in METHODS:
        raise InputError(f"there is no people finder {settings.method!r}")
    if make := detecting_finders(settings, store or ModelStore()):
        return make(first_id)
    if str(settings.method) == "hog":
        from edgetrack.people.hog import HogFinder

        return HogFinder(settings, first_id, thorough)
    from edgetrack.people.shape import ShapeFinder

    if settings.method == "detect":
        settings = settings.model_copy(update={"model": None})
    return ShapeFinder(settings, first_id, thorough)
