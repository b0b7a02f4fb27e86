"""The three ways in which a connection checks a certificate: not at all, exactly, by authority."""

import hashlib
import socket
import ssl
import warnings
from collections.abc import Collection
from pathlib import Path

_LEGACY_SERVER_CONNECT = 0x4


def fingerprint(certificate: bytes | None) -> str:
    """SHA-256 of its DER form, as browsers and `openssl x509 -fingerprint` write it."""
    return hashlib.sha256(certificate or b"").digest().hex(":").upper()


def unchecked() -> ssl.SSLContext:
    """It takes the old protocol versions and short keys that cameras are left with."""
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    context.check_hostname, context.verify_mode = False, ssl.CERT_NONE
    with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
        context.minimum_version = ssl.TLSVersion.TLSv1
    context.set_ciphers("DEFAULT:@SECLEVEL=0")
    context.options |= _LEGACY_SERVER_CONNECT
    return context


def exact(fingerprints: Collection[str]) -> ssl.SSLContext:
    """Names and dates are left aside: a camera's own certificate seldom has either right."""

    def check(certificate: bytes | None) -> None:
        if fingerprint(certificate) not in fingerprints:
            error = ssl.SSLCertVerificationError(1, "its certificate has changed")
            error.verify_code, error.verify_message = 1, "it has changed"
            raise error

    class Socket(ssl.SSLSocket):
        def do_handshake(self, block: bool = False) -> None:
            super().do_handshake(block)
            check(self.getpeercert(binary_form=True))

    class Stream(ssl.SSLObject):
        def do_handshake(self) -> None:
            super().do_handshake()
            check(self.getpeercert(binary_form=True))

    context = unchecked()
    context.sslsocket_class, context.sslobject_class = Socket, Stream
    return context


def by_authority(ca_file: Path | None) -> ssl.SSLContext:
    """Without a file, the system's authorities."""
    context = ssl.create_default_context(cafile=ca_file)
    # Few cameras' certificates would pass the strict check, nor those of Mosquitto's own recipe.
    context.verify_flags &= ~ssl.VERIFY_X509_STRICT
    context.verify_flags |= ssl.VERIFY_X509_PARTIAL_CHAIN
    return context


def shake_hands(host: str, port: int, context: ssl.SSLContext, timeout_s: float) -> tuple[str, str]:
    """The certificate's fingerprint, and the server's numeric address. Nothing else is sent."""
    with (
        socket.create_connection((host, port), timeout_s) as plain,
        context.wrap_socket(plain, server_hostname=host) as connection,
    ):
        return fingerprint(connection.getpeercert(binary_form=True)), connection.getpeername()[0]


def presented(host: str, port: int, timeout_s: float) -> str:
    """The fingerprint of whatever certificate the server shows."""
    return shake_hands(host, port, unchecked(), timeout_s)[0]
