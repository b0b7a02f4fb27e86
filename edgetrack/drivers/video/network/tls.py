"""Connecting to a camera's video, with TLS for rtsps:// and https://."""

import socket
import ssl

from edgetrack.core import tls
from edgetrack.core.errors import EdgetrackError
from edgetrack.core.tls import Trust
from edgetrack.drivers.video.address import Address
from edgetrack.settings.camera import CameraSettings

__all__ = ["Trust", "connect", "connection_failure", "trust"]


def trust(address: Address, settings: CameraSettings) -> Trust:
    try:
        return tls.trust(
            address.host, address.port_or_default, settings.policy, settings.open_timeout_s
        )
    except ssl.SSLError as error:
        cause = f"TLS failed ({error.reason or error.strerror}); check the port"
    except (OSError, UnicodeError) as error:
        cause = connection_failure(error)
    raise EdgetrackError(f"cannot open {address}: {cause}")


def connect(address: Address, timeout_s: float, context: ssl.SSLContext | None) -> socket.socket:
    connection = socket.create_connection((address.host, address.port_or_default), timeout_s)
    return context.wrap_socket(connection, server_hostname=address.host) if context else connection


def connection_failure(error: BaseException) -> str:
    if isinstance(error, TimeoutError):
        return "it does not answer (timed out); check the address, and that the camera is on"
    if isinstance(error, socket.gaierror | UnicodeError):
        return f"{getattr(error, 'strerror', 'the host name is not valid')}; check the host name"
    cause = getattr(error, "strerror", None) or str(error)
    if isinstance(error, ConnectionRefusedError):
        return f"{cause}; check the port, and that the stream is switched on in the camera"
    return cause
