"""The part that touches aiohttp. Each request has a connection to itself, as cameras want."""

import asyncio
import base64
import os
import ssl

import aiohttp
from yarl import URL

from edgetrack.core import tls
from edgetrack.core.errors import EdgetrackError
from edgetrack.drivers.ptz.http.response import TIMEOUT_S, HttpResponse
from edgetrack.drivers.ptz.links import LinkError
from edgetrack.settings.ptz import PtzSettings

_CONNECT_S = 0.9
"""Under the kernel's first resend, so a move whose connection was lost cannot arrive late."""
_HANDSHAKE_S = 3.0
_DISTRUST_S = 2.0
"""Between looks at a certificate that was refused."""
_MOST_BYTES = 256 * 1024


def reason(error: BaseException) -> str:
    if isinstance(error, TimeoutError):
        return "it does not answer"
    if isinstance(error, aiohttp.ClientConnectorCertificateError):
        return "its certificate has changed"
    if isinstance(error, aiohttp.ClientConnectorError):
        error = error.os_error
    if type(error).__module__ == "builtins" and (number := getattr(error, "errno", None)):
        return os.strerror(number)
    words = getattr(error, "strerror", None) or getattr(error, "message", None) or error
    return " ".join(str(words).split())[:160] or type(error).__name__


async def checked_context(settings: PtzSettings) -> ssl.SSLContext:
    """Raises LinkError for a camera that cannot be reached or is not trusted."""
    scheme, host, number = settings.endpoint
    if scheme != "https":  # where an answer in the clear points to, a check would prove nothing
        return tls.unchecked()
    try:
        found = await asyncio.to_thread(tls.trust, host, number, settings.policy, _HANDSHAKE_S)
    except EdgetrackError as error:
        raise LinkError(str(error), retry_s=_DISTRUST_S) from error
    except (OSError, UnicodeError) as error:
        raise LinkError(f"cannot reach {settings.shown_port}: {reason(error)}") from None
    return found.context


async def once(
    request: aiohttp.ClientRequest, send: aiohttp.ClientHandlerType
) -> aiohttp.ClientResponse:
    """The libraries repeat a request that was cut off, so a relative move would run twice."""
    try:
        return await send(request)
    except aiohttp.ClientConnectorError:
        raise
    except (aiohttp.ClientOSError, aiohttp.ServerDisconnectedError) as error:
        raise aiohttp.ClientError(reason(error)) from None


class HttpClient:
    """Lives on one event loop."""

    def __init__(self, settings: PtzSettings, password: str, context: ssl.SSLContext) -> None:
        scheme, host, number = settings.endpoint
        self._port = settings.shown_port
        self._base = str(URL.build(scheme=scheme, host=host, port=number))
        user = settings.username.replace(":", "")
        self._basic = f"Basic {base64.b64encode(f'{user}:{password}'.encode()).decode()}"
        self._has_login = bool(user)
        self._headers: dict[str, str] = {}
        digest = [aiohttp.DigestAuthMiddleware(user, password)] if user else []
        self._session = aiohttp.ClientSession(
            connector=aiohttp.TCPConnector(ssl=context, force_close=True),
            middlewares=(*digest, once),
            timeout=aiohttp.ClientTimeout(sock_connect=_CONNECT_S),
        )

    async def get(self, path: str) -> HttpResponse:
        """Raises LinkError if the camera cannot be reached."""
        try:
            async with asyncio.timeout(TIMEOUT_S):
                return await self._get(path)
        except (aiohttp.ClientConnectorError, aiohttp.ConnectionTimeoutError) as error:
            raise LinkError(f"cannot reach {self._port}: {reason(error)}") from None
        except (aiohttp.ClientError, OSError, ValueError) as error:
            return HttpResponse(0, reason(error))

    async def _get(self, path: str) -> HttpResponse:
        url, sent = URL(self._base + path, encoded=True), self._headers
        async with self._session.get(url, headers=sent, allow_redirects=False) as reply:
            offers = " ".join(reply.headers.getall("WWW-Authenticate", ())).lower()
            body = b""
            while len(body) < _MOST_BYTES and (piece := await reply.content.readany()):
                body += piece
        only_basic = "basic" in offers and "digest" not in offers
        if reply.status == 401 and only_basic and self._has_login and not sent:
            self._headers = {"Authorization": self._basic}
            return await self._get(path)
        headers = {name.lower(): value for name, value in reply.headers.items()}
        return HttpResponse(reply.status, body.decode(errors="replace").strip(), headers)

    async def close(self) -> None:
        await self._session.close()
