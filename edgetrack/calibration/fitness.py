"""Which settings describe a camera that can be calibrated."""

from edgetrack.core.errors import InputError
from edgetrack.settings.camera import NO_CAMERA
from edgetrack.settings.root import Settings


def refuse_unfit(settings: Settings) -> None:
    if not settings.ptz.has_port:
        raise InputError(
            f'there are no motors to calibrate: ptz.protocol is "{settings.ptz.protocol}"'
        )
    if settings.camera.kind == "none":
        raise InputError(NO_CAMERA)
    if settings.camera.kind == "file":
        raise InputError("camera.source is a recording; calibration needs the live picture")
