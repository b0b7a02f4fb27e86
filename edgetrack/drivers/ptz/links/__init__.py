"""Serial ports and sockets behind one interface in which no call waits."""

from edgetrack.drivers.ptz.links.base import Link, LinkError, PortBusyError, byte_time_s, claim
from edgetrack.drivers.ptz.links.serial_line import SerialLink
from edgetrack.drivers.ptz.links.sockets import create_link

__all__ = [
    "Link",
    "LinkError",
    "PortBusyError",
    "SerialLink",
    "byte_time_s",
    "claim",
    "create_link",
]
