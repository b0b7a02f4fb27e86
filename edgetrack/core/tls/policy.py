"""Decides whether a server is trusted."""

import ipaddress
import logging
import re
import ssl
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

from edgetrack.core.errors import EdgetrackError, InputError
from edgetrack.core.tls import contexts
from edgetrack.core.tls.pins import AUTHORITY, Pins, peer_name
from edgetrack.core.tls.relays import relayed

log = logging.getLogger(__name__)
_PEM = re.compile(f"{ssl.PEM_HEADER}.*?{ssl.PEM_FOOTER}", re.DOTALL)
_unsaved: dict[tuple[Path | None, str], str] = {}
"""Pins that no file could take hold until this process ends."""


class CertificateError(EdgetrackError):
    def __init__(self, message: str, peer: str = "", fingerprint: str = "") -> None:
        super().__init__(message)
        self.peer, self.fingerprint = peer, fingerprint


@dataclass(frozen=True, slots=True)
class Policy:
    table: str
    """Of the settings, for messages."""
    ca_file: Path | None = None
    verify: bool | None = None
    """False checks nothing; True pins nothing."""
    pins_file: Path | None = None
    pins: Literal["anywhere", "on private networks"] = "anywhere"
    """Where a certificate that nobody vouches for is taken at first contact."""

    def own(self) -> frozenset[str]:
        """The fingerprints of the certificates in `ca_file`; InputError if it is unusable."""
        if (path := self.ca_file) is None:
            return frozenset()
        key = f"{self.table}.ca_file"
        try:
            texts = _PEM.findall(path.read_text("latin-1"))
            contexts.by_authority(path)
            return frozenset(contexts.fingerprint(ssl.PEM_cert_to_DER_cert(t)) for t in texts)
        except (ssl.SSLError, ValueError):
            raise InputError(f"{key}: {path} holds no certificate in PEM form") from None
        except OSError as error:
            raise InputError(f"{key}: cannot read {path}: {error.strerror}") from None

    def pinned(self, peer: str) -> str | None:
        saved = Pins(self.pins_file).read() if self.pins_file else {}
        return saved.get(peer) or _unsaved.get((self.pins_file, peer))

    def pin(self, peer: str, fingerprint: str) -> None:
        if self.pins_file is not None:
            try:
                return Pins(self.pins_file).put(peer, fingerprint)
            except EdgetrackError as error:
                log.warning("%s; the certificate of %s is pinned until a restart", error, peer)
        _unsaved[self.pins_file, peer] = fingerprint
        return None


@dataclass(frozen=True, slots=True)
class Trust:
    """One decision, in the forms that Python and FFmpeg take. Each connection checks it again."""

    context: ssl.SSLContext
    options: dict[str, str] = field(default_factory=dict)
    exactly: tuple[str, int, str] | None = None
    """Host, port and fingerprint, where it is one certificate that is trusted."""

    def url(self, url: str) -> str:
        """For FFmpeg, together with `options`."""
        return url if self.exactly is None else relayed(url, *self.exactly)


def trust(host: str, port: int, policy: Policy, timeout_s: float) -> Trust:
    """Shakes hands and sends nothing. Raises CertificateError, or OSError if there is no TLS."""
    if policy.verify is False:
        return Trust(contexts.unchecked(), {"tls_verify": "0"})
    options = {"tls_verify": "1"}
    if bundle := policy.ca_file or ssl.get_default_verify_paths().cafile:
        options["ca_file"] = str(bundle)
    peer, own = peer_name(host, port), policy.own()
    pinning = policy.verify is None and not own
    pinned = policy.pinned(peer) if pinning else None
    shown, numeric = contexts.shake_hands(host, port, contexts.unchecked(), timeout_s)
    exact = Trust(contexts.exact({shown}), options, (host, port, shown))
    if shown in own or shown == pinned:
        return exact
    try:
        context = contexts.by_authority(policy.ca_file)
        contexts.shake_hands(host, port, context, timeout_s)
    except (ssl.SSLError, ConnectionError) as error:  # old cameras hang up on modern ciphers
        why = getattr(error, "verify_message", "its TLS is out of date").rstrip(".")
    else:
        if pinning and pinned != AUTHORITY:
            policy.pin(peer, AUTHORITY)
        return Trust(context, options)
    far = policy.pins != "anywhere" and ipaddress.ip_address(numeric).is_global
    if pinning and pinned is None and not far:
        policy.pin(peer, shown)
        log.info("pinned the certificate of %s, with SHA-256 %s", peer, shown)
        return exact
    accept = f"accept it with `edgetrack trust {peer}`"
    if not pinning:
        cause = f"is not trusted ({why}); name it, or its issuer's, in {policy.table}.ca_file"
    elif pinned is None:
        cause = f"is not trusted ({why}); check this box's clock, or if it is your own, {accept}"
    else:
        cause = (
            f"has changed since it was pinned ({why}), so nothing was sent to it. If the device "
            f"was reset, replaced or given a new certificate, {accept}; if not, something is "
            "posing as it"
        )
    raise CertificateError(f"the certificate of {peer} {cause}", peer, shown)
