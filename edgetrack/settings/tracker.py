"""The [tracker] table."""

from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from edgetrack.core.model import Typed

Method = Literal["fusion", "condensation", "color", "afpf", "p2dhmm", "shape"]


class MethodSettings(Typed):
    faithful: bool = False
    """The method as published, without the changes that make it track better."""


class CondensationSettings(MethodSettings):
    particles: int = Field(default=1500, ge=20, le=20_000)
    """More give a steadier box; time grows in proportion."""
    profile: Literal["auto", "head", "box"] = "auto"
    """`head` also matches the chest below the selection and `box` only the selection. `auto`
    takes a selection 1.1 to 1.9 times as high as wide, with room below it, for a head."""
    second_pass: bool = True
    """Filter a frame twice, and use more particles, while the match is poor."""
    adaptive_diffusion: bool = True
    """Throw some particles the way that the camera's motion moves the scene."""


Fraction = Annotated[float, Field(ge=0, le=1)]


class EntryZone(Typed):
    """A part of the picture, such as a door, in fractions of the frame."""

    x: Fraction
    """The left edge."""
    y: Fraction
    """The top edge."""
    w: Fraction = Field(gt=0)
    """The width."""
    h: Fraction = Field(gt=0)
    """The height."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if max(self.x + self.w, self.y + self.h) > 1 + 1e-6:
            raise ValueError("the zone reaches outside the frame: x + w and y + h are at most 1")
        return self


class ColorSettings(MethodSettings):
    particles: int = Field(default=200, ge=20, le=20_000)
    """More give a steadier box; time grows in proportion."""
    space: Literal["rgb", "hsv"] = "rgb"
    """8×8×8 RGB bins tell more colours apart; 8×8×4 HSV bins mind the light less."""
    adapt_s: float = Field(default=2, ge=0, le=3600)
    """The time over which the target's histogram follows its colours; 0 keeps it fixed, as
    `faithful` does."""
    start: Literal["selection", "histogram", "face"] = "selection"
    """While nobody is selected: wait, watch for the target of `histogram`, or take the first
    head that the people finder reports."""
    histogram: Path | None = None
    """A file from `edgetrack train color`, for `start = "histogram"`."""
    entry_zones: tuple[EntryZone, ...] = Field(default=(), max_length=16)
    """Where the tracker may start by itself, and where it looks first for a lost target.
    Without any, a known histogram is watched for at the picture's borders and a face anywhere."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.start == "histogram") != (self.histogram is not None):
            raise ValueError('start = "histogram" and a histogram file go together')
        return self


class AfpfSettings(MethodSettings):
    samples: int = Field(default=250, ge=20, le=20_000)
    """Ellipses scored in each frame. More cope with larger jumps; time grows in proportion."""


StreamWeight = Annotated[float, Field(ge=0, le=4)] | None


class P2dhmmSettings(MethodSettings):
    adapt_s: float = Field(default=0.8, ge=0, le=3600)
    """The time over which the background states follow the target's surroundings; 0 keeps them
    fixed. Shorter keeps up with a pan, and sooner takes a missed limb for background."""
    person_independent: bool = False
    """Follow the general model of `tracker.model` rather than the selected person's own. It
    needs no colour, and cannot tell one person from another."""
    texture_weight: StreamWeight = None
    """The weight of the DCT stream, which holds shape: by default 0.06, or 1 with `faithful` or
    `person_independent`."""
    color_weight: StreamWeight = None
    """The weight of the colour stream: by default 1, or 0.1 with `person_independent`."""
    place_weight: StreamWeight = None
    """The weight of a block's place in the search region: by default 0.8, or 0 with `faithful`."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.texture_weight == self.color_weight == 0:
            raise ValueError("texture_weight and color_weight cannot both be 0")
        return self


class ShapeSettings(MethodSettings):
    pass


class TrackerSettings(Typed):
    method: Method = "fusion"
    """How the target is followed."""
    seed: int = Field(default=0, ge=0, lt=2**32)
    """The same seed and frames give the same boxes."""
    model: Path | None = None
    """A file from `edgetrack train`, for p2dhmm or shape."""
    condensation: CondensationSettings = CondensationSettings()
    """Read when the method is `condensation`."""
    color: ColorSettings = ColorSettings()
    """Read when the method is `color`."""
    afpf: AfpfSettings = AfpfSettings()
    """Read when the method is `afpf`."""
    p2dhmm: P2dhmmSettings = P2dhmmSettings()
    """Read when the method is `p2dhmm`."""
    shape: ShapeSettings = ShapeSettings()
    """Read when the method is `shape`."""
