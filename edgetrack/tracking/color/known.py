"""The file that holds a known target's histogram and size."""

from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, ValidationError, model_validator

from edgetrack.core import storage
from edgetrack.core.errors import InputError
from edgetrack.core.frame import Image
from edgetrack.core.geometry import Box
from edgetrack.core.model import Typed, explain
from edgetrack.tracking.color.measure import BINS, HistogramScorer

KIND, VERSION = "color-histogram", 1
Space = Literal["rgb", "hsv"]


class Known(Typed):
    space: Space
    height: float = Field(gt=0, le=1)
    """The target's usual height as a fraction of the frame's."""
    aspect: float = Field(ge=0.01, le=100)
    """Its height over its width."""
    bins: dict[Annotated[int, Field(ge=0, lt=BINS)], Annotated[int, Field(ge=0, le=2**24)]]
    """The weight in each bin that has any."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not any(self.bins.values()):
            raise ValueError("the histogram is empty")
        return self


def learn_known(examples: Iterable[tuple[Image, Box]], space: Space) -> Known:
    """The mean histogram and size of one or more boxes, each inside its picture."""
    meter = HistogramScorer(space)
    rows = [
        (meter.histogram(image, box)[0].copy(), box.h / len(image), box.h / box.w)
        for image, box in examples
    ]
    counts, height, aspect = (np.mean(column, axis=0) for column in zip(*rows, strict=True))
    bins = {index: round(count) for index, count in enumerate(counts.tolist()) if count >= 1}
    return Known(
        space=space, height=min(float(height), 1), aspect=float(aspect.clip(0.01, 100)), bins=bins
    )


def save_known(path: Path, known: Known) -> None:
    storage.save(path, KIND, VERSION, known.model_dump(mode="json"))


def load_known(path: Path, space: Space | None = None) -> Known:
    """With `space`, a histogram made in the other colour space is refused."""
    try:
        known = Known.model_validate(storage.load(path, KIND, VERSION))
    except ValidationError as error:
        raise InputError(f"{path} is damaged: {explain(error)}") from None
    if space not in (None, known.space):
        raise InputError(
            f'{path} holds {known.space.upper()} bins; set tracker.color.space = "{known.space}" '
            f"or train it again with --space {space}"
        )
    return known
