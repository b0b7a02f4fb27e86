"""From the [ptz] settings to a driver."""

from edgetrack.core.errors import InputError
from edgetrack.core.ptz import Action, Drive, Pose, PtzModel, Sent, Stop
from edgetrack.drivers.ptz.base import PtzDriver, PtzStatus
from edgetrack.drivers.ptz.driver import Driver
from edgetrack.drivers.ptz.links import Link, SerialLink, claim, create_link
from edgetrack.drivers.ptz.pelco.driver import PelcoDriver
from edgetrack.drivers.ptz.profiles import built_in, profile_for
from edgetrack.drivers.ptz.visca.driver import ViscaDriver
from edgetrack.settings.ptz import PtzSettings

NO_PTZ = 'there is no head to move: ptz.protocol is "none"'


class FixedCamera:
    """Stands in where there is no camera. It never reports a motion."""

    status = PtzStatus(connected=True, ok=True)

    @property
    def model(self) -> PtzModel:
        return built_in("visca")["generic"].model

    def submit(self, action: Action, now_s: float) -> None:
        if not isinstance(action, Drive | Stop):
            raise InputError(NO_PTZ)

    def poll(self, now_s: float) -> list[Pose | Sent]:
        return []

    def close(self) -> None:
        pass


def driver_on(link: Link, settings: PtzSettings) -> Driver:
    return (PelcoDriver if settings.protocol == "pelco-d" else ViscaDriver)(settings, link)


def create_ptz_driver(settings: PtzSettings, *, lock: bool = True) -> Driver:
    """A driver for a real camera. Without `lock` it shares the port with whoever holds it."""
    if settings.protocol == "none":
        raise InputError(NO_PTZ)
    if settings.protocol == "onvif":
        from edgetrack.drivers.ptz.onvif.driver import OnvifDriver
        from edgetrack.drivers.ptz.onvif.session import ThreadedSession

        return OnvifDriver(settings, ThreadedSession(settings, lock=lock))
    return driver_on(create_link(settings, lock=lock), settings)


def create_driver(settings: PtzSettings) -> PtzDriver:
    """Opens nothing: the first `poll` does. Raises InputError for an unknown model."""
    return FixedCamera() if settings.protocol == "none" else create_ptz_driver(settings)


def check_port(settings: PtzSettings) -> None:
    """Raises PortBusyError if another process has the camera, LinkError if its device is missing.

    It sends nothing, and does not wait for the network.
    """
    if settings.protocol == "none":
        return
    profile_for(settings)
    if settings.endpoint.scheme == "serial":
        SerialLink(settings, lock=True).connect().close()
    else:
        claim(settings).close()
