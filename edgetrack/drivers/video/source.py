"""Opens whichever kind of source the settings name.

Each kind is imported when it is opened, so that a process holds only the decoders that it uses.
"""

from dataclasses import replace
from pathlib import Path

from edgetrack.core.errors import InputError
from edgetrack.drivers.video.address import Address
from edgetrack.drivers.video.base import MAX_PIXELS, Canvas, EndOfVideo, Listener, VideoSource
from edgetrack.drivers.video.usb.v4l2 import stable_link
from edgetrack.settings.camera import CameraSettings
from edgetrack.settings.secret import read_secret

__all__ = ["MAX_PIXELS", "EndOfVideo", "VideoSource", "longest_opening_s", "open_source", "pinned"]


def pinned(settings: CameraSettings) -> CameraSettings:
    """The settings with /dev/videoN replaced by its stable link. Keep them for every reopening."""
    if settings.kind != "device":
        return settings
    return settings.model_copy(update={"source": str(stable_link(Path(settings.source)))})


def open_source(
    settings: CameraSettings, listener: Listener | None = None, canvas: Canvas | None = None
) -> VideoSource:
    """InputError means that the settings are wrong; any other EdgetrackError may pass."""
    if settings.kind == "file":
        from edgetrack.drivers.video.file import FileSource

        path = Path(settings.source)
        return FileSource(
            path, loop=settings.loop, fps=settings.fps, rotate=settings.rotate, listener=listener
        )
    if settings.kind == "device":
        from edgetrack.drivers.video.usb.device import V4l2Source

        return V4l2Source(Path(settings.source), settings)
    return _open_network(settings, listener, canvas)


def _open_network(
    settings: CameraSettings, listener: Listener | None, canvas: Canvas | None
) -> VideoSource:
    from edgetrack.drivers.video.network import tls
    from edgetrack.drivers.video.network.stream import StreamSource

    address = Address.parse(settings.source)
    if (password := read_secret(None, settings.password_file)) is not None:
        if address.user is None:
            raise InputError("camera.password_file needs a user name in camera.source")
        address = replace(address, password=password)
    trust = tls.trust(address, settings) if address.scheme in ("rtsps", "https") else None
    if settings.kind == "http":
        from edgetrack.drivers.video.network.mjpeg import MjpegSource, OtherVideo

        try:
            return MjpegSource(address, settings, trust)
        except OtherVideo:
            pass
    return StreamSource(address, settings, trust, listener, canvas)


def longest_opening_s(settings: CameraSettings) -> float:
    """How long `open_source` or the first read may take, for a source that does not hang."""
    transports = 2 if settings.kind == "rtsp" else 1
    return transports * (settings.open_timeout_s + settings.timeout_s) + 2
