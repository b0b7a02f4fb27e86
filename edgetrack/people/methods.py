"""The ways of finding people, by name. A method's module is loaded only when it is asked for."""

import importlib
from pathlib import Path
from typing import NamedTuple, Protocol

from edgetrack.core.errors import InputError
from edgetrack.core.frame import Frame
from edgetrack.core.model import respell, suggestion
from edgetrack.core.target import Person
from edgetrack.core.view import View
from edgetrack.settings.people import PeopleSettings


class Finder(Protocol):
    def find(self, frame: Frame, view: View | None = None) -> list[Person]:
        """Everyone in the next frame, however much later that is, in its pixels."""


class Method(NamedTuple):
    factory: str
    """`module:name` of a callable that takes the settings, the first id and `thorough`."""
    looks_per_s: float
    """At least this many frames a second of a recording are looked at; boxes are interpolated."""


METHODS = {
    "detect": Method("edgetrack.people.finder:DetectingFinder", 10),
    "hog": Method("edgetrack.people.hog:HogFinder", 10),
    "shape": Method("edgetrack.people.shape:ShapeFinder", 12),
}


def finder_settings(method: str, model: Path | None = None) -> PeopleSettings:
    """Settings for a method as typed on the command line, where `default` is one too."""
    default = PeopleSettings().method
    name = respell(method, [*METHODS, "default"])
    name = default if name == "default" else name
    if name not in METHODS:
        raise InputError(f"there is no people finder {method!r}; {suggestion(method, METHODS)}")
    return PeopleSettings().model_copy(update={"method": name, "model": model})


def create_finder(settings: PeopleSettings, first_id: int = 1, *, thorough: bool = False) -> Finder:
    """`thorough` is for recordings, where a look may take as long as it needs."""
    if settings.method not in METHODS:
        raise InputError(f"there is no people finder {settings.method!r}")
    module, name = METHODS[settings.method].factory.split(":")
    finder: Finder = getattr(importlib.import_module(module), name)(settings, first_id, thorough)
    return finder
