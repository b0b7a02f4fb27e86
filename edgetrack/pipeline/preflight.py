"""Finds what is wrong in settings that are valid as text, without touching any device."""

from pathlib import Path

from edgetrack.core.errors import InputError
from edgetrack.drivers.ptz.factory import check_port, create_driver
from edgetrack.drivers.ptz.links import LinkError, PortBusyError
from edgetrack.drivers.video.file import probe
from edgetrack.settings.load import load_settings
from edgetrack.settings.ptz import PtzSettings
from edgetrack.settings.root import Settings
from edgetrack.settings.secret import read_secret
from edgetrack.telemetry.connection import make_client


def load_checked(path: Path) -> Settings:
    """An unplugged device is no error here: it may come back."""
    settings = load_settings(path)
    if settings.camera.kind == "file":
        probe(Path(settings.camera.source))
    read_secret(None, settings.camera.password_file)
    create_driver(settings.ptz)
    settings.web.read_token()
    if settings.mqtt is not None:
        make_client(settings.mqtt)
    for key, model in (("tracker.model", settings.tracker.model),):
        if model is not None and not model.is_file():
            raise InputError(f"{key}: there is no file {model}")
    return settings


def refuse_busy_port(settings: PtzSettings) -> None:
    try:
        check_port(settings)
    except PortBusyError:
        raise
    except LinkError:
        return  # unplugged for now; the driver keeps trying
