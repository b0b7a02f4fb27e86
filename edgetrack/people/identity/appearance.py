"""A person as they are saved and sent: numbers, and no picture.

This module loads neither NumPy nor OpenCV.
"""

from typing import Annotated, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

_Level = Annotated[float, Field(ge=-8, le=8)]
_Colour = tuple[_Level, _Level, _Level]


class Band(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False)
    shades: tuple[_Colour, _Colour, _Colour, _Colour]
    texture: tuple[_Level, _Level]


class Appearance(BaseModel):
    """The form that is saved and sent. A band that was never in view is None."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)
    version: Literal[1] = 1
    bands: tuple[Band | None, Band | None, Band | None, Band | None]
    light: _Colour
    """The colour of the room's bright surfaces, which hints at its lamps."""
    descriptor: str | None = Field(default=None, max_length=8192)
    """Views of the body: a network's name, a colon, and its vectors. A box that runs another
    network compares people by `bands`."""
    face: str | None = Field(default=None, max_length=8192)
    """The same for the face. It is biometric data, and leaves memory only when that is asked."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not (any(self.bands) or self.descriptor):
            raise ValueError("an appearance needs at least one band, or a descriptor")
        return self
