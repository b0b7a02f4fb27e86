"""Answers an HTTP server's challenges with the strongest scheme that it offers."""

import base64
import re
import urllib.request
from collections.abc import Iterable
from email.message import Message
from typing import IO, Any
from urllib.parse import urlsplit

from edgetrack.core.errors import EdgetrackError
from edgetrack.drivers.video.address import Address

_STRONGEST_FIRST = ("SHA-512", "SHA-256", "SHA", "MD5")
_TRIES = 2  # the second is for a nonce that has gone stale


def challenges(headers: Iterable[str]) -> list[str]:
    """One string a challenge, however the WWW-Authenticate headers group them."""
    found: list[str] = []
    for item in (item for header in headers for item in urllib.request.parse_http_list(header)):
        if re.match(r"[\w-]+(\s+[^\s=]|$)", item):
            found.append(item)
        elif found and item:
            found[-1] += f", {item}"
    return found


def digest_algorithm(challenge: str) -> str | None:
    """In capitals and without "-sess"; None for another scheme than Digest."""
    if not challenge.lower().startswith("digest "):
        return None
    named = re.search(r'[\s,]algorithm\s*=\s*"?([\w-]+)', challenge, re.IGNORECASE)
    return named[1].upper().removesuffix("-SESS") if named else "MD5"


def _digest(challenge: str, url: str, user: str, password: str) -> str | None:
    import httpx  # only here, as it takes memory that most cameras do not need

    flow = httpx.DigestAuth(user, password).auth_flow(httpx.Request("GET", url))
    headers = [(b"WWW-Authenticate", challenge.encode("latin-1"))]
    try:
        request = flow.send(httpx.Response(401, headers=headers, request=next(flow)))
    except (httpx.ProtocolError, NotImplementedError, KeyError, ValueError):
        return None
    return request.headers["Authorization"].encode().decode("latin-1")


def authorization(offers: list[str], url: str, user: str, password: str) -> str | None:
    """None if no offer can be answered."""
    for algorithm in _STRONGEST_FIRST:
        for offer in offers:
            if digest_algorithm(offer) == algorithm and (
                answer := _digest(offer, url, user, password)
            ):
                return answer
    if any(offer.lower().startswith("basic") for offer in offers):
        return "Basic " + base64.b64encode(f"{user}:{password}".encode()).decode()
    return None


class LoginHandler(urllib.request.BaseHandler):
    """Logs in to the address's own host and port only, wherever that redirects to."""

    def __init__(self, address: Address) -> None:
        self._address = address
        self._tried: list[str] = []

    def http_error_401(
        self, request: urllib.request.Request, body: IO[bytes], _: int, __: str, headers: Message
    ) -> Any:
        address, url = self._address, request.full_url
        ours = urlsplit(url).netloc.lower() == urlsplit(address.without_login).netloc.lower()
        if address.user is None or not ours:
            return None
        offers = challenges(headers.get_all("WWW-Authenticate", []))
        stale = any(re.search(r'stale="?true', offer, re.IGNORECASE) for offer in offers)
        if self._tried.count(url) >= (_TRIES if stale else 1):  # more could lock the account
            return None
        self._tried.append(url)
        body.close()
        answer = authorization(offers, url, address.user, address.password)
        if answer is None:
            kinds = (f"{o.split()[0]} {digest_algorithm(o) or ''}".strip()[:30] for o in offers)
            raise EdgetrackError(
                f"cannot open {address}: its log-in ({', '.join(kinds) or 'unnamed'}) is not "
                "supported; set the camera's web authentication to Digest with MD5 or SHA-256"
            )
        request.add_unredirected_header("Authorization", answer)
        return self.parent.open(request, timeout=request.timeout)
