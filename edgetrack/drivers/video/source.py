"""Opens whichever kind of source the settings name."""

from dataclasses import replace
from pathlib import Path

from edgetrack.core.errors import InputError
from edgetrack.drivers.video.address import Address
from edgetrack.drivers.video.base import MAX_PIXELS, EndOfVideo, VideoSource
from edgetrack.drivers.video.file import FileSource
from edgetrack.drivers.video.mjpeg import MjpegSource, OtherVideo
from edgetrack.drivers.video.stream import StreamSource
from edgetrack.drivers.video.v4l2 import V4l2Source, stable_link
from edgetrack.settings.camera import CameraSettings
from edgetrack.settings.secret import read_secret

__all__ = ["MAX_PIXELS", "EndOfVideo", "VideoSource", "open_source", "pinned"]


def pinned(settings: CameraSettings) -> CameraSettings:
    """The settings with /dev/videoN replaced by its stable link. Keep them for every reopening."""
    if settings.kind != "device":
        return settings
    return settings.model_copy(update={"source": str(stable_link(Path(settings.source)))})


def open_source(settings: CameraSettings) -> VideoSource:
    """InputError means that the settings are wrong; any other EdgetrackError may pass."""
    if settings.kind == "file":
        return FileSource(Path(settings.source), loop=settings.loop, fps=settings.fps)
    if settings.kind == "device":
        return V4l2Source(Path(settings.source), settings)
    address = Address.parse(settings.source)
    if (password := read_secret(None, settings.password_file)) is not None:
        if address.user is None:
            raise InputError("camera.password_file needs a user name in camera.source")
        address = replace(address, password=password)
    if settings.kind == "http":
        try:
            return MjpegSource(address, settings.timeout_s, settings.open_timeout_s)
        except OtherVideo:
            pass
    return StreamSource(address, settings)
