"""Checked arrays from a model file."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edgetrack.core.errors import InputError


def numbers(
    path: Path,
    content: Mapping[str, Any],
    key: str,
    shape: tuple[int, ...],
    low: float,
    high: float,
) -> NDArray[np.float64]:
    """Kernels do not check their indices, so nothing of another shape may reach them."""
    try:
        values = np.array(content[key], np.float64)
        if values.shape == shape and ((values >= low) & (values <= high)).all():
            return values
    except (KeyError, TypeError, ValueError, OverflowError):
        pass
    size = "×".join(map(str, shape))
    raise InputError(f"{path} is damaged: {key} must be {size} numbers from {low:g} to {high:g}")
