"""How the camera was left, which a restart must not forget."""

from pathlib import Path

from pydantic import BaseModel, ValidationError

from edgetrack.core import storage
from edgetrack.core.errors import InputError
from edgetrack.core.ptz import TallyState

FILE_NAME = "camera.json"
_KIND, _VERSION = "camera", 1


class CameraMemory(BaseModel, frozen=True):
    left_by_following: bool = False
    """Following, and not a hand, left the camera where it is."""
    tally: TallyState | None = None
    """None until one arrives: a mixer may be working the lamp by itself."""
    standby: bool = False
    """By the `standby` command."""

    def save(self, folder: Path) -> None:
        storage.save(folder / FILE_NAME, _KIND, _VERSION, self.model_dump())


def load_camera_memory(folder: Path) -> CameraMemory:
    """With no sound file, the shot may be someone's own, and is left alone."""
    try:
        return CameraMemory.model_validate(storage.load(folder / FILE_NAME, _KIND, _VERSION))
    except (InputError, ValidationError):
        return CameraMemory()
