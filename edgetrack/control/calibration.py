"""What `edgetrack calibrate` measured, and its file."""

from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, ValidationError, model_validator

from edgetrack.core import storage
from edgetrack.core.errors import InputError
from edgetrack.core.model import Typed, explain
from edgetrack.core.ptz import PtzModel

FILE_NAME = "calibration.json"
_KIND, _VERSION = "calibration", 1

Speeds = tuple[Annotated[float, Field(gt=0, le=2000)], ...]
Share = Annotated[float, Field(ge=0, le=1)]
Angle = Annotated[float, Field(gt=0, lt=180)]


class MadeFor(Typed):
    """The picture and the settings that a calibration was measured with."""

    width: int = Field(gt=0)
    height: int = Field(gt=0)
    settings: dict[str, Any]


class Calibration(Typed):
    pan_speeds_dps: Speeds = Field(min_length=1)
    tilt_speeds_dps: Speeds = Field(min_length=1)
    zoom_speeds_per_s: Speeds = ()
    """Empty for a camera whose zoom was not measured."""
    hfov_by_zoom: tuple[tuple[Share, Angle], ...] = Field(min_length=1)
    """Emptied for a picture of another shape."""
    delay_s: float = Field(ge=0, le=2)
    """From a command reaching the camera to the arrival of the first frame that shows it."""
    pan_sign: Literal[-1, 1] = 1
    """-1 where a command to the right turns the picture's view to the left."""
    tilt_sign: Literal[-1, 1] = 1
    pan_deg_per_reported: float | None = None
    """True degrees to the right for each degree in a position reply; None without replies."""
    tilt_deg_per_reported: float | None = None
    made_for: MadeFor | None = None
    """None in the files of earlier releases."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        for table in (self.pan_speeds_dps, self.tilt_speeds_dps, self.zoom_speeds_per_s):
            if any(a > b for a, b in pairwise(table)):
                raise ValueError("speeds must not fall from one step to the next")
        if any(a[0] >= b[0] or a[1] < b[1] for a, b in pairwise(self.hfov_by_zoom)):
            raise ValueError("hfov_by_zoom must run from wide to narrow")
        if 0 in (self.pan_deg_per_reported, self.tilt_deg_per_reported):
            raise ValueError("degrees per reported degree cannot be zero")
        return self

    def to_dict(self) -> dict[str, Any]:
        return self.model_dump(mode="json")

    @classmethod
    def from_dict(cls, content: dict[str, Any]) -> Self:
        try:
            return cls.model_validate(content)
        except ValidationError as error:
            raise InputError(explain(error)) from None

    def fits(self, model: PtzModel) -> bool:
        """False once the protocol or profile has changed to one with other speed steps."""
        return (
            len(self.pan_speeds_dps) == len(model.pan_speeds_dps)
            and len(self.tilt_speeds_dps) == len(model.tilt_speeds_dps)
            and len(self.zoom_speeds_per_s) in (0, len(model.zoom_speeds_per_s))
        )

    def applied_to(self, model: PtzModel) -> PtzModel:
        return replace(
            model,
            pan_speeds_dps=self.pan_speeds_dps,
            tilt_speeds_dps=self.tilt_speeds_dps,
            zoom_speeds_per_s=self.zoom_speeds_per_s or model.zoom_speeds_per_s,
            hfov_by_zoom=self.hfov_by_zoom or model.hfov_by_zoom,
            video_delay_s=self.delay_s,
            calibrated=True,
        )


def load_calibration(state_dir: Path) -> Calibration | None:
    """None if there is none; InputError if the file is damaged."""
    path = state_dir / FILE_NAME
    try:
        if not path.exists():
            return None
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    content = storage.load(path, _KIND, _VERSION)
    try:
        return Calibration.from_dict(content)
    except InputError as error:
        raise InputError(f"{path} is damaged ({error}); run `edgetrack calibrate`") from None


def save_calibration(state_dir: Path, calibration: Calibration) -> Path:
    path = state_dir / FILE_NAME
    storage.save(path, _KIND, _VERSION, calibration.to_dict())
    return path
