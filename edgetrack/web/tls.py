"""HTTPS for the console: the administrator's certificate, or one that the box makes for itself."""

import contextlib
import datetime
import hashlib
import logging
import re
import socket
import ssl
from collections.abc import Iterable
from ipaddress import ip_address
from pathlib import Path

from edgetrack.core.errors import InputError
from edgetrack.core.storage import write_whole
from edgetrack.settings.secret import credential_path
from edgetrack.settings.web import WebSettings
from edgetrack.web.listener import hosts

log = logging.getLogger(__name__)
OWN_FILE = "console.pem"
_VALID = datetime.datetime(1970, 1, 2), datetime.datetime(2120, 1, 1)
"""A box may start with no clock, and an expiry would need a visit."""
_CERTIFICATE = re.compile(r"-----BEGIN CERTIFICATE-----.*?-----END CERTIFICATE-----", re.DOTALL)


def _self_signed(reached_at: Iterable[str]) -> bytes:
    """A key and its certificate, in PEM."""
    from cryptography import x509
    from cryptography.hazmat.primitives import hashes, serialization
    from cryptography.hazmat.primitives.asymmetric import ec
    from cryptography.x509.oid import ExtendedKeyUsageOID

    host = re.sub(r"[^a-z0-9.-]", "-", socket.gethostname().lower())[:50]
    key = ec.generate_private_key(ec.SECP256R1())
    name = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, f"edgetrack on {host}")])
    names: list[x509.GeneralName] = []
    for each in sorted({host, f"{host}.local", "localhost", "127.0.0.1", "::1", *reached_at}):
        try:
            names.append(x509.IPAddress(ip_address(each)))
        except ValueError:
            names.append(x509.DNSName(each))
    certificate = (
        x509.CertificateBuilder(name, name, key.public_key(), x509.random_serial_number(), *_VALID)
        .add_extension(x509.SubjectAlternativeName(names), critical=False)
        .add_extension(x509.BasicConstraints(ca=False, path_length=None), critical=True)
        .add_extension(x509.ExtendedKeyUsage([ExtendedKeyUsageOID.SERVER_AUTH]), False)
        .sign(key, hashes.SHA256())
    )
    pem, plain = serialization.Encoding.PEM, serialization.NoEncryption()
    key_pem = key.private_bytes(pem, serialization.PrivateFormat.PKCS8, plain)
    return key_pem + certificate.public_bytes(pem)


def _load(certificate: Path, key: Path | None) -> ssl.SSLContext:
    def refuse_to_prompt() -> str:
        raise InputError(f"the key in {key or certificate} is encrypted; give an unencrypted one")

    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(certificate, key, refuse_to_prompt)
    return context


def _reached_at(settings: WebSettings) -> set[str]:
    return {each.partition("%")[0].lower() for each in hosts(settings)} - {"0.0.0.0", "::"}


def own_certificate(state_dir: Path, reached_at: Iterable[str] = ()) -> Path:
    """Made on first use and then kept, so that a browser's exception for it lasts."""
    path = state_dir / OWN_FILE
    try:
        _load(path, None)
    except (ssl.SSLError, FileNotFoundError, NotADirectoryError) as error:
        if isinstance(error, ssl.SSLError):
            log.warning("%s is damaged, so a new certificate takes its place", path)
        write_whole(path, _self_signed(reached_at), mode=0o640)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    return path


def name_addresses(settings: WebSettings, state_dir: Path) -> bool:
    """Renews the box's own certificate if it lacks an address of the console, and says so.

    The daemon never does: an address that comes and goes would have every browser warn again.
    """
    from cryptography import x509

    wanted = _reached_at(settings)
    path = own_certificate(state_dir, wanted)
    extensions = x509.load_pem_x509_certificate(path.read_bytes()).extensions
    listed = extensions.get_extension_for_class(x509.SubjectAlternativeName).value
    named = {str(each.value) for each in listed}
    if wanted <= named:
        return False
    write_whole(path, _self_signed(named | wanted), mode=0o640)
    return True


def given_context(settings: WebSettings) -> ssl.SSLContext | None:
    """From `cert_file`, if that is set. It writes nothing, so `check` can call it."""
    if settings.cert_file is None:
        return None
    certificate = credential_path(settings.cert_file)
    key = settings.key_file and credential_path(settings.key_file)
    for name, path in (("cert_file", certificate), ("key_file", key or certificate)):
        try:
            path.open("rb").close()
        except OSError as error:
            raise InputError(f"web.{name}: cannot read {path}: {error.strerror}") from None
    try:
        return _load(certificate, key)
    except ssl.SSLError as error:
        if error.reason in ("KEY_VALUES_MISMATCH", "NO_CERTIFICATE_ASSIGNED"):
            cause = f"the key in {key or certificate} is not the one of {certificate}"
        elif error.reason is not None:
            cause = f"{certificate}: {error.reason.lower().replace('_', ' ')}"
        elif not _CERTIFICATE.search(certificate.read_text("latin-1")):
            cause = f"{certificate} holds no certificate in PEM form"
        else:
            cause = f"{key or certificate} holds no key in PEM form; web.key_file names the key"
        raise InputError(f"web.cert_file: {cause}") from None


def server_context(settings: WebSettings, state_dir: Path) -> ssl.SSLContext | None:
    if not settings.tls or settings.cert_file is not None:
        return given_context(settings)
    return _load(own_certificate(state_dir, _reached_at(settings)), None)


def served_certificate(settings: WebSettings, state_dir: Path) -> bytes | None:
    """In DER, as it is on disk now; None without TLS, or if it cannot be read."""
    path = credential_path(settings.cert_file) if settings.cert_file else state_dir / OWN_FILE
    with contextlib.suppress(OSError, ValueError):
        if settings.uses_tls and (found := _CERTIFICATE.search(path.read_text("latin-1"))):
            return ssl.PEM_cert_to_DER_cert(found[0])
    return None


def fingerprint(certificate: bytes) -> str:
    """SHA-256, as browsers show it."""
    return hashlib.sha256(certificate).digest().hex(":").upper()
