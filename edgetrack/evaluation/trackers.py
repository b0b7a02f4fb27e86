"""Everything that can be scored, by name: the product's trackers and the baselines."""

import gc
from collections.abc import Callable, Iterable
from pathlib import Path

from edgetrack.core.errors import InputError
from edgetrack.core.model import respell, suggestion
from edgetrack.evaluation import baselines
from edgetrack.evaluation.baselines.still import StillBox
from edgetrack.settings.tracker import TrackerSettings
from edgetrack.tracking.base import Tracker
from edgetrack.tracking.registry import METHODS, create_tracker, warm_up

TrackerFactory = Callable[[int], Tracker]
"""Makes a fresh tracker from a seed."""

BASELINES: dict[str, TrackerFactory] = {"still": lambda seed: StillBox(), **baselines.BASELINES}
NAMES = (*METHODS, *BASELINES)
_TRAINED = ("p2dhmm", "shape")


def known_name(name: str) -> str:
    name = respell(name.lower().replace("colour", "color"), NAMES)
    if name not in NAMES:
        raise InputError(f"there is no tracker {name!r}; {suggestion(name, NAMES)}")
    return name


def tracker_factory(name: str, settings: TrackerSettings | None = None) -> TrackerFactory:
    """Compiles the tracker's kernels first, so that no timed frame pays for it."""
    name = known_name(name)
    if name in BASELINES:
        return BASELINES[name]
    chosen = (settings or TrackerSettings()).model_copy(update={"method": name})
    warm_up(chosen)
    gc.freeze()  # as in the daemon: a full collection over numba's objects outlasts a frame
    return lambda seed: create_tracker(chosen.model_copy(update={"seed": seed}))


def check_model(names: Iterable[str], model: Path | None) -> None:
    if model and not set(names) & set(_TRAINED):
        raise InputError(f"--model is for the trackers {' and '.join(_TRAINED)}")
