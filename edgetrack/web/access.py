"""Who may ask: the Host and Origin checks, and whose token a request has."""

import hmac
import ipaddress
import re
import socket
from contextlib import suppress
from typing import NamedTuple

from aiohttp import web

from edgetrack.core.model import respell
from edgetrack.settings.web import WebSettings, is_loopback
from edgetrack.telemetry.commands import VERBS
from edgetrack.web.invitations import Invitations
from edgetrack.web.roles import Role, why_not

_HOST = re.compile(r"(?:\[([0-9a-f:.]+)\]|([a-z0-9_.-]+))(?::(\d{1,5}))?")
_FORWARDED = re.compile(r"forwarded|via|x-forwarded-.+|x-real-ip|cf-connecting-ip", re.IGNORECASE)
_SOCKET_TOKEN = "token."
"""A browser cannot set headers on a WebSocket, so the token rides as a subprotocol, in hex."""


class Visitor(NamedTuple):
    role: Role
    name: str | None = None
    """Of their invitation."""


def refusal(status: int, error: str) -> web.Response:
    headers = {"WWW-Authenticate": "Bearer"} if status == 401 else None
    return web.json_response({"ok": False, "error": error}, status=status, headers=headers)


def _bytes(text: str) -> bytes:
    return text.encode(errors="surrogateescape")


def _offered_tokens(request: web.Request) -> list[bytes]:
    offered = [_bytes(request.query.get("token", ""))]
    scheme, _, value = request.headers.get("Authorization", "").partition(" ")
    if scheme.lower() == "bearer":
        offered.append(_bytes(value.strip()))
    for protocol in request.headers.get("Sec-WebSocket-Protocol", "").split(",")[:2]:
        with suppress(ValueError):
            offered.append(bytes.fromhex(protocol.strip().removeprefix(_SOCKET_TOKEN)))
    return [each for each in offered if each]


def _is_forwarded(request: web.Request) -> bool:
    """A proxy need not say so. It then passes on a Host of its own, or speaks HTTP/1.0."""
    if request.version < (1, 1) or any(map(_FORWARDED.fullmatch, request.headers)):
        return True
    host = _HOST.fullmatch(request.headers.get("Host", "").lower())
    ours = request.transport and request.transport.get_extra_info("sockname")
    if not (host and ours):
        return True
    name = (host[1] or host[2]).removesuffix(".")
    port = int(host[3] or (443 if request.secure else 80))
    return not is_loopback(name) or port != ours[1]


class Gate:
    def __init__(self, settings: WebSettings, invitations: Invitations) -> None:
        self._token, self._invitations = settings.read_token(), invitations
        self._proxy_guards = settings.guarded_by_proxy
        self._names = {"localhost", *settings.allowed_hosts}
        if self._token is not None:
            # Only with a token: anyone on the LAN can make these names resolve to their own site.
            own = socket.gethostname().lower()
            self._names |= {own, f"{own}.local", settings.listen.lower().rpartition(":")[0]}

    def _knows(self, host: str) -> bool:
        """A site that re-points its own DNS name at this box still sends that name as Host."""
        match = _HOST.fullmatch(host)
        if match is None:
            return False
        name = (match[1] or match[2]).removesuffix(".")
        with suppress(ValueError):
            ipaddress.ip_address(name)
            return True
        return name in self._names or any(
            name.endswith(each[1:]) for each in self._names if each.startswith("*.")
        )

    def check_site(self, request: web.Request, *, page: bool = False) -> web.Response | None:
        """Refuses what another web site makes the operator's browser ask.

        The `page`'s own files hold nothing private, and must load for it to show a refusal.
        """
        host = request.headers.get("Host", "localhost").lower()
        if not self._knows(host):
            return refusal(
                403,
                "the name in the Host header is not allowed; use the box's IP address, "
                "or add the name to web.allowed_hosts",
            )
        if page:
            return None
        origin = request.headers.get("Origin")
        foreign = origin is not None and origin.lower() not in (f"http://{host}", f"https://{host}")
        # An <img> or <script> on another site sends no Origin.
        embedded = request.headers.get("Sec-Fetch-Site") in ("cross-site", "same-site")
        if foreign:
            return refusal(
                403,
                f"requests from another origin are refused: the Origin header ({origin!s:.100}) "
                f"does not match the Host header ({host}). A proxy must pass Host on with its "
                "port; in nginx that is `proxy_set_header Host $http_host;`",
            )
        if embedded:
            return refusal(403, "requests from another origin are refused")
        return None

    def visitor(self, request: web.Request) -> Visitor:
        """Asked again for as long as a connection lasts, since its token may be revoked."""
        offered = _offered_tokens(request)
        for token in offered:
            if self._token is not None and hmac.compare_digest(token, _bytes(self._token)):
                return Visitor(Role.ADMIN)
            if invited := self._invitations.holder_of(token):
                return Visitor(Role(invited.role), invited.name)
        # A revoked token must not gain by being taken for none.
        revoked = offered and self._invitations.path.exists()
        if (
            self._token is None
            and not revoked
            and (self._proxy_guards or not _is_forwarded(request))
        ):
            return Visitor(Role.ADMIN)
        return Visitor(Role.ANYONE)

    def forbidden(self, request: web.Request, verb: str) -> str | None:
        """Why the verb is not for this visitor. A word that is no verb is left to the daemon."""
        verb = respell(verb, VERBS)
        return why_not(self.visitor(request).role, verb) if verb in VERBS else None

    def unknown(self, request: web.Request) -> web.Response:
        """The answer to a visitor with no role."""
        if self._token is None and not _offered_tokens(request):
            return refusal(
                401,
                "a request through a proxy or a tunnel needs a token; `edgetrack console --invite` "
                "makes one. If the proxy has a log-in of its own, set web.guarded_by_proxy = true",
            )
        return refusal(401, "the token is missing or wrong; send Authorization: Bearer TOKEN")
