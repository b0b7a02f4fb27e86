"""From the [ptz] settings to a driver.

A protocol is a package here and one row in `settings.ptz_protocols`. The package is imported only
when it is used, so no process loads the libraries of a protocol that it does not speak.
"""

import os
from importlib import import_module
from typing import Any

from edgetrack.core.errors import InputError
from edgetrack.core.ptz import Action, Drive, Pose, PtzModel, Receipt, Sent, Stop, VideoOpened
from edgetrack.drivers.ptz.base import PtzDriver, PtzStatus
from edgetrack.drivers.ptz.driver import Driver
from edgetrack.drivers.ptz.links import Link, SerialLink, claim
from edgetrack.drivers.ptz.profiles import built_in, profile_for
from edgetrack.settings.ptz import PtzSettings

NO_PTZ = 'there is no PTZ camera to move: ptz.protocol is "none"'


class FixedCamera:
    """Stands in where there is no camera. It never reports a motion."""

    status = PtzStatus(connected=True, ok=True)

    @property
    def model(self) -> PtzModel:
        return built_in("visca")["generic"].model

    def submit(self, action: Action, now_s: float) -> Receipt:
        if not isinstance(action, Drive | Stop | VideoOpened):
            raise InputError(NO_PTZ)
        return Receipt("confirmed")

    def poll(self, now_s: float) -> list[Pose | Sent]:
        return []

    def close(self) -> None:
        pass


def _create(settings: PtzSettings, **options: Any) -> PtzDriver:
    package = settings.kind.package
    if package is None:
        return FixedCamera()
    module = import_module(f"edgetrack.drivers.ptz.{package}.driver")
    driver: PtzDriver = module.create(settings, **options)
    return driver


def create_driver(settings: PtzSettings) -> PtzDriver:
    """Opens nothing: the first `poll` does. Raises InputError for an unknown protocol or model."""
    return _create(settings, lock=True)


def create_ptz_driver(settings: PtzSettings, *, lock: bool = True) -> Driver:
    """A driver for a camera with motors. Without `lock` it shares the port with its holder."""
    return _with_motors(settings, lock=lock)


def driver_on(link: Link, settings: PtzSettings) -> Driver:
    """For a protocol that is a stream of bytes: its driver on a line of the caller's own."""
    return _with_motors(settings, lock=False, link=link)


def _with_motors(settings: PtzSettings, **options: Any) -> Driver:
    if not settings.has_port:
        raise InputError(f'there is no PTZ camera to move: ptz.protocol is "{settings.protocol}"')
    driver = _create(settings, **options)
    assert isinstance(driver, Driver)
    return driver


def check_port(settings: PtzSettings) -> None:
    """Raises PortBusyError if another process has the camera, LinkError if its device is missing.

    It sends nothing, and does not wait for the network.
    """
    if not settings.has_port:
        return
    profile_for(settings)
    if settings.endpoint.scheme == "serial":
        SerialLink(settings, lock=True).connect().close()
    elif settings.endpoint.scheme == "device":
        claim(settings, os.path.realpath(settings.port)).close()
    else:
        claim(settings).close()
