"""An httpx client for cameras, whose small web servers bend the rules of HTTP."""

import http.client
import logging
import ssl
from collections.abc import Iterator
from typing import Any

import httpx

logging.getLogger("httpx").setLevel(logging.WARNING)  # it logs addresses, which hold passwords
_PIECE_BYTES = 1 << 18


class _Body(httpx.SyncByteStream):
    def __init__(
        self, connection: http.client.HTTPConnection, reply: http.client.HTTPResponse
    ) -> None:
        self._connection, self._reply = connection, reply

    def __iter__(self) -> Iterator[bytes]:
        while piece := self._reply.read1(_PIECE_BYTES):
            yield piece

    def close(self) -> None:
        self._reply.close()
        self._connection.close()


class _LenientTransport(httpx.BaseTransport):
    """httpx's own refuses a whole stream for one header such as `Content-Length: -1`."""

    def __init__(self, timeout_s: float, context: ssl.SSLContext | None) -> None:
        self._timeout_s, self._context = timeout_s, context

    def handle_request(self, request: httpx.Request) -> httpx.Response:
        url, host = request.url, request.url.netloc.decode()
        if url.scheme not in ("http", "https"):
            raise httpx.UnsupportedProtocol(url.scheme)
        connection = (
            http.client.HTTPSConnection(host, timeout=self._timeout_s, context=self._context)
            if url.scheme == "https"
            else http.client.HTTPConnection(host, timeout=self._timeout_s)
        )
        sent = {name.decode(): value for name, value in request.headers.raw}
        try:
            connection.request(request.method, url.raw_path.decode(), request.read() or None, sent)
            reply = connection.getresponse()
        except BaseException:
            connection.close()
            raise
        return httpx.Response(
            reply.status,
            headers=httpx.Headers(reply.getheaders(), encoding="latin-1").raw,
            stream=_Body(connection, reply),
            extensions={"fileno": reply.fileno},
        )


def client(timeout_s: float, context: ssl.SSLContext | None, **options: Any) -> httpx.Client:
    """It uses no proxy, and raises OSError or http.client's errors for a failed connection."""
    return httpx.Client(
        transport=_LenientTransport(timeout_s, context),
        headers={"Accept-Encoding": "identity", "Connection": "close"},
        trust_env=False,
        **options,
    )
