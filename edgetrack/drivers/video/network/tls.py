"""Whether a camera's certificate is trusted, for rtsps:// and https://."""

import functools
import logging
import re
import socket
import ssl
from pathlib import Path
from typing import NamedTuple

from edgetrack.core.errors import EdgetrackError, InputError
from edgetrack.drivers.video.address import Address
from edgetrack.settings.camera import CameraSettings

log = logging.getLogger(__name__)

_PEM = re.compile(f"{ssl.PEM_HEADER}.*?{ssl.PEM_FOOTER}", re.DOTALL)


class Trust(NamedTuple):
    """One decision, in the forms that Python and FFmpeg take."""

    context: ssl.SSLContext
    options: dict[str, str]


def _unchecked() -> Trust:
    context = ssl.create_default_context()
    context.check_hostname, context.verify_mode = False, ssl.CERT_NONE
    return Trust(context, {"tls_verify": "0"})


def _certificates(path: Path) -> list[bytes]:
    try:
        found = [ssl.PEM_cert_to_DER_cert(each) for each in _PEM.findall(path.read_text("latin-1"))]
        ssl.create_default_context(cafile=path)
    except (ssl.SSLError, ValueError):
        raise InputError(f"camera.ca_file: {path} holds no certificate in PEM form") from None
    except OSError as error:
        raise InputError(f"camera.ca_file: cannot read {path}: {error.strerror}") from None
    return found


@functools.cache  # once, however often the stream is opened again
def _warn(message: str) -> None:
    log.warning("%s", message)


def trust(address: Address, settings: CameraSettings) -> Trust:
    """Shakes hands once by itself, since FFmpeg would not say what is wrong with a certificate."""
    if settings.tls_verify is False:
        return _unchecked()
    own = _certificates(settings.ca_file) if settings.ca_file else []
    context = ssl.create_default_context(cafile=settings.ca_file)
    context.verify_flags &= ~ssl.VERIFY_X509_STRICT  # few cameras' certificates would pass
    context.verify_flags |= ssl.VERIFY_X509_PARTIAL_CHAIN
    options = {"tls_verify": "1"}
    if bundle := settings.ca_file or ssl.get_default_verify_paths().cafile:
        options["ca_file"] = str(bundle)
    try:
        if own:
            # A camera's own certificate seldom names its address, and identifies it without.
            context.check_hostname = False
            certificate, name = _shake_hands(address, context, settings.open_timeout_s)
            if certificate in own:
                return Trust(context, options | {"verifyhost": name})
            context.check_hostname = True
        _shake_hands(address, context, settings.open_timeout_s)
        return Trust(context, options)
    except ssl.SSLCertVerificationError as error:
        cause = f"its certificate is not trusted ({error.verify_message.rstrip('.')})"
    except ssl.SSLError as error:  # FFmpeg's TLS may still speak to an old camera
        cause = f"TLS failed ({error.reason or error.strerror}), so check the port too"
    except (OSError, UnicodeError) as error:
        raise EdgetrackError(f"cannot open {address}: {connection_failure(error)}") from None
    cure = "save the camera's certificate and name it in camera.ca_file"
    if address.scheme == "rtsps" and settings.tls_verify is None and not own:
        _warn(f"{address}: {cause}; going on unchecked. To have it checked, {cure}")
        return _unchecked()
    raise EdgetrackError(f"cannot open {address}: {cause}; {cure}, or set tls_verify = false")


def _shake_hands(
    address: Address, context: ssl.SSLContext, timeout_s: float
) -> tuple[bytes | None, str]:
    """The camera's certificate, and a name that it is made out to."""
    with connect(address, timeout_s, context) as connection:
        assert isinstance(connection, ssl.SSLSocket)
        fields = connection.getpeercert() or {}
        pairs = [*fields.get("subjectAltName", ())]
        pairs += [pair for part in fields.get("subject", ()) for pair in part]
        names = (str(p[1]) for p in pairs if p[0] in ("DNS", "IP Address", "commonName"))
        return connection.getpeercert(binary_form=True), next(names, address.host)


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
