"""Who may ask: the Host and Origin checks, and the token."""

import hmac
import ipaddress
import re
import socket
from contextlib import suppress

from aiohttp import web

from edgetrack.settings.web import WebSettings

_HOST = re.compile(r"(?:\[([0-9a-f:.]+)\]|([a-z0-9_.-]+))(?::\d{1,5})?")
_SOCKET_TOKEN = "token."
"""A browser cannot set headers on a WebSocket, so the token rides as a subprotocol, in hex."""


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
    return offered


class Gate:
    def __init__(self, settings: WebSettings) -> None:
        self._token = settings.read_token()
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

    def check_token(self, request: web.Request) -> web.Response | None:
        if self._token is None:
            return None
        wanted = _bytes(self._token)
        if any(hmac.compare_digest(each, wanted) for each in _offered_tokens(request)):
            return None
        return refusal(401, "the token is missing or wrong; send Authorization: Bearer TOKEN")
