"""The point distribution model: alignment, principal components and its file."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from edgetrack.core import storage
from edgetrack.core.errors import InputError
from edgetrack.tracking.numbers import numbers
from edgetrack.tracking.shape.outline import HEAD, LANDMARKS, Points

KIND, VERSION = "shape-model", 1
SHIPPED = Path(__file__).with_name("head-and-shoulders.json")
MODES = 5
"""More follow unusual outlines, and clutter."""
MIN_OUTLINES = 2 * MODES


@dataclass(frozen=True)
class ShapeModel:
    mean: Points
    """The head is centred on 0 and is 1 high, from crown to neck."""
    modes: Points
    """Orthonormal rows, the largest first."""
    deviations: NDArray[np.float64]

    @property
    def head_width(self) -> float:
        return float(np.ptp(self.mean[HEAD].real))


def aligned(points: Points, reference: Points) -> Points:
    """Moved, turned and scaled to lie on the reference with the least squared distance."""
    centred = points - points.mean()
    factor = np.vdot(centred, reference - reference.mean()) / np.vdot(centred, centred)
    return np.asarray(centred * factor + reference.mean())


def _normalised(points: Points) -> Points:
    """Upright, with the head centred and 1 high."""
    across = (points[LANDMARKS // 2 :] - points[LANDMARKS // 2 - 1 :: -1]).sum()
    points = points * abs(across) / across
    x, y = points[HEAD].real, points[HEAD].imag
    return np.asarray((points - complex(x.max() + x.min(), y.max() + y.min()) / 2) / np.ptp(y))


def fit_model(outlines: Sequence[Points]) -> tuple[ShapeModel, float]:
    """The model of these outlines and their mirror images, and the share of variance it keeps."""
    if len(outlines) < MIN_OUTLINES:
        raise InputError(
            f"a shape model needs {MIN_OUTLINES} outlines of a head with both shoulders, "
            f"and there are {len(outlines)}"
        )
    shapes = np.array([*outlines, *(-each[::-1].conj() for each in outlines)])
    mean = _normalised(shapes[0])
    for _ in range(10):
        shapes = np.array([aligned(each, mean) for each in shapes])
        mean = _normalised(shapes.mean(axis=0))
    flat = (shapes - shapes.mean(axis=0)).view(np.float64)
    _, spreads, axes = np.linalg.svd(flat / np.sqrt(len(flat) - 1), full_matrices=False)
    # A mode's sign is arbitrary; fixing it makes the file the same on every machine.
    axes *= np.where(axes @ np.arange(2 * LANDMARKS) ** 2 < 0, -1, 1)[:, None]
    kept = float((spreads[:MODES] ** 2).sum() / max((spreads**2).sum(), 1e-30))
    return ShapeModel(mean, axes[:MODES].copy().view(np.complex128), spreads[:MODES].copy()), kept


def save_model(path: Path, model: ShapeModel) -> None:
    arrays = {
        "mean": model.mean.view(np.float64),
        "modes": model.modes.view(np.float64),
        "deviations": model.deviations,
    }
    storage.save(path, KIND, VERSION, {key: each.round(5).tolist() for key, each in arrays.items()})


def load_model(path: Path | None = None) -> ShapeModel:
    path = path or SHIPPED
    content = storage.load(path, KIND, VERSION)
    mean = numbers(path, content, "mean", (2 * LANDMARKS,), -5, 5).view(np.complex128)
    modes = numbers(path, content, "modes", (MODES, 2 * LANDMARKS), -1, 1)
    deviations = numbers(path, content, "deviations", (MODES,), 0, 5)
    if abs(modes @ modes.T - np.eye(MODES)).max() > 0.01:
        raise InputError(f"{path} is damaged: its modes are not orthonormal")
    if abs(np.ptp(mean[HEAD].imag) - 1) > 0.01 or np.ptp(mean[HEAD].real) < 0.2:
        raise InputError(f"{path} is damaged: its mean has no head")
    return ShapeModel(mean, modes.view(np.complex128), deviations)
