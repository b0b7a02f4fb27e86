"""Opens a stream over HTTP, with the strongest log-in that the camera offers."""

import contextlib
import re
import ssl

import httpx

from edgetrack.core.errors import EdgetrackError
from edgetrack.drivers import camera_http
from edgetrack.drivers.video.address import Address
from edgetrack.drivers.video.network.challenges import challenges, digest_algorithm

_STRONGEST_FIRST = ("SHA-512", "SHA-256", "SHA", "MD5")
_TRIES = 2  # the second is for a nonce that has gone stale


def _offers(response: httpx.Response) -> list[str]:
    return challenges(response.headers.get_list("WWW-Authenticate"))


def _digests(offers: list[str]) -> list[str]:
    return [each for name in _STRONGEST_FIRST for each in offers if digest_algorithm(each) == name]


def _prepare_next_request(response: httpx.Response) -> None:
    if response.status_code == 401 or response.has_redirect_location:
        response.stream.close()  # type: ignore[union-attr]  # httpx would wait for its end
    response.request.headers.pop("Authorization", None)  # an answer holds for one address
    response.request.headers.encoding = "utf-8"  # of a user's name
    if digests := _digests(offers := _offers(response)):  # httpx answers the first
        del response.headers["WWW-Authenticate"]
        ranked = [("WWW-Authenticate", each) for each in dict.fromkeys(digests + offers)]
        response.headers.update(httpx.Headers(ranked, response.headers.encoding))


def _get(client: httpx.Client, url: httpx.URL, auth: httpx.Auth | None = None) -> httpx.Response:
    return client.send(client.build_request("GET", url), stream=True, auth=auth)


def _log_in(client: httpx.Client, refusal: httpx.Response, address: Address) -> httpx.Response:
    offers, login = _offers(refusal), (address.user or "", address.password)
    if _digests(offers):
        with contextlib.suppress(httpx.ProtocolError, NotImplementedError, KeyError, ValueError):
            return _get(client, refusal.url, httpx.DigestAuth(*login))
    if any(offer.lower().startswith("basic") for offer in offers):
        return _get(client, refusal.url, httpx.BasicAuth(*login))
    kinds = (f"{each.split()[0]} {digest_algorithm(each) or ''}".strip()[:30] for each in offers)
    raise EdgetrackError(
        f"cannot open {address}: its log-in ({', '.join(kinds) or 'unnamed'}) is not "
        "supported; set the camera's web authentication to Digest with MD5 or SHA-256"
    )


def open_stream(
    address: Address, timeout_s: float, context: ssl.SSLContext | None
) -> httpx.Response:
    """Logs in to the address's own host and port only, wherever that redirects to."""
    hooks = {"response": [_prepare_next_request]}
    client = camera_http.client(timeout_s, context, follow_redirects=True, event_hooks=hooks)
    url, tried = httpx.URL(address.without_login), list[httpx.URL]()
    response = _get(client, url)
    while response.status_code == 401 and address.user is not None:
        stale = any(re.search(r'stale="?true', each, re.IGNORECASE) for each in _offers(response))
        spent = tried.count(response.url) >= (_TRIES if stale else 1)  # more could lock the account
        if spent or response.url.netloc != url.netloc or len(tried) > client.max_redirects:
            break
        tried.append(response.url)
        response = _log_in(client, response, address)
    return response
