"""Everything that can be scored, by name: the product's trackers and the baselines."""

import importlib
from collections.abc import Callable, Iterable
from pathlib import Path

from edgetrack.core.errors import InputError
from edgetrack.core.model import respell, suggestion
from edgetrack.settings.tracker import TrackerSettings
from edgetrack.tracking.base import Tracker
from edgetrack.tracking.registry import METHODS, create_tracker, warm_up

TrackerFactory = Callable[[int], Tracker]
"""Makes a fresh tracker from a seed."""

BASELINES = {
    "still": "edgetrack.evaluation.still",
}
"""Name, and the module whose `create(settings)` makes it."""

NAMES = (*METHODS, *BASELINES)
_TRAINED = ("p2dhmm", "shape")


def known_name(name: str) -> str:
    name = respell(name.lower().replace("colour", "color"), NAMES)
    if name not in NAMES:
        raise InputError(f"there is no tracker {name!r}; {suggestion(name, NAMES)}")
    return name


def tracker_factory(name: str, model: Path | None = None) -> TrackerFactory:
    """Compiles the tracker's kernels first, so that no timed frame pays for it."""
    name = known_name(name)
    if name in BASELINES:
        create = importlib.import_module(BASELINES[name]).create
        settings = TrackerSettings(model=model)
    else:
        create = create_tracker
        settings = TrackerSettings.model_validate({"method": name, "model": model})
        warm_up(settings)
    return lambda seed: create(settings.model_copy(update={"seed": seed}))


def check_model(names: Iterable[str], model: Path | None) -> None:
    if model and not set(names) & set(_TRAINED):
        raise InputError(f"--model is for the trackers {' and '.join(_TRAINED)}")
