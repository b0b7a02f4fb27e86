"""The [framing] table."""

from typing import Literal, Self

from pydantic import Field, model_validator

from edgetrack.core.model import Typed

Style = Literal["smooth", "locked", "stepped"]
Shot = Literal["close", "medium", "full", "wide"]


class FramingSettings(Typed):
    style: Style = "smooth"
    """`smooth` rests while the person stays in the quiet zone; `locked` keeps them centred;
    `stepped` makes one relative move at a time, for slow network cameras."""
    zoom: Literal["auto", "off"] = "auto"
    """`auto` zooms to the shot size, and widens on speed or doubt."""
    shot: Shot = "full"
    """Head and shoulders, waist up, the whole body, or the body and its surroundings."""
    subjects: Literal["one", "group"] = "one"
    """`group` frames everyone who is selected, up to eight, or else all in the start zone."""
    selection: Literal["auto", "head", "upper_body", "body"] = "auto"
    """What the selected box covers, where no person is detected in it. `auto` judges by shape."""
    pan_only: bool = False
    """Never tilt while following."""
    quiet_zone: float = Field(default=0.3, ge=0, le=0.7)
    """Share of the frame's width in which the person moves without `smooth` following."""
    head_room: float = Field(default=0.1, ge=0, le=0.4)
    """Least share of the frame's height that `smooth` aims to leave above the head."""
    lead_room: float = Field(default=0.04, ge=0, le=0.25)
    """Share of the frame's width that `smooth` adds ahead of someone who keeps walking."""
    coast_s: float = Field(default=2.5, ge=0, le=5)
    """How long the camera keeps to the course of a person who is hidden."""
    home_after_s: float = Field(default=10.0, ge=0, le=86_400)
    """Go home once after this long with nobody to follow; 0 never does."""
    give_up_after_s: float = Field(default=1800.0, ge=0, le=604_800)
    """Release a target that has been lost for this long; 0 never does."""
    home_preset: int | None = Field(default=None, ge=0, le=255)
    """The preset that serves as home; by default the camera's own home."""
    manual_hold_s: float = Field(default=5.0, ge=0, le=86_400)
    """Following goes on this long after the last manual move; 0 waits for `resume`."""
    pan_limits_deg: tuple[float, float] | None = None
    """[left, right]: the camera is not driven past these."""
    tilt_limits_deg: tuple[float, float] | None = None
    """[down, up]: the camera is not driven past these."""
    max_zoom: float = Field(default=1.0, ge=0, le=1)
    """How far automatic zoom goes in; 0 is wide and 1 the optical end."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        for name in ("pan_limits_deg", "tilt_limits_deg"):
            limits = getattr(self, name)
            if limits and not -360 <= limits[0] < limits[1] <= 360:
                raise ValueError(f"{name} is [low, high], between -360 and 360")
        return self
