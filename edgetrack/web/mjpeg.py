"""The virtual camera's shot, as a stream of JPEGs or as one."""

import asyncio
from contextlib import suppress
from typing import Protocol

from aiohttp import web

from edgetrack.web.access import refusal

STALLED_S = 15.0
"""A viewer that takes no picture for this long loses its place."""
_NO_OUTPUT = 'there is no output; it needs ptz.protocol = "digital"'
_PART = b"--shot\r\nContent-Type: image/jpeg\r\nContent-Length: %d\r\n\r\n%b\r\n"


class ShotFeed(Protocol):
    @property
    def enabled(self) -> bool: ...

    async def next(self) -> bytes | None:
        """Waits for a new picture; None after a while without one."""


class Mjpeg:
    """A slow viewer misses pictures, and holds nobody else up."""

    def __init__(self, feed: ShotFeed | None, max_viewers: int) -> None:
        self._feed, self._limit = feed, max_viewers
        self.transports: set[asyncio.Transport] = set()

    async def still(self, _: web.Request) -> web.Response:
        if self._feed is None or not self._feed.enabled:
            return refusal(404, _NO_OUTPUT)
        if jpeg := await self._feed.next():
            return web.Response(body=jpeg, content_type="image/jpeg")
        return refusal(503, "there is no picture from the camera; /api/state says why")

    async def handle(self, request: web.Request) -> web.StreamResponse:
        feed, transport = self._feed, request.transport
        if feed is None or not feed.enabled:
            return refusal(404, _NO_OUTPUT)
        if transport is None or len(self.transports) >= self._limit:
            return refusal(503, f"{self._limit} viewers are watching; raise web.max_viewers")
        response = web.StreamResponse(
            headers={"Content-Type": "multipart/x-mixed-replace; boundary=shot"}
        )
        self.transports.add(transport)
        try:
            with suppress(ConnectionError, TimeoutError):
                await response.prepare(request)
                while feed.enabled and not transport.is_closing():
                    if jpeg := await feed.next():
                        async with asyncio.timeout(STALLED_S):
                            await response.write(_PART % (len(jpeg), jpeg))
        finally:
            self.transports.discard(transport)
            transport.abort()
        return response

    def drop_all(self) -> None:
        for transport in self.transports:
            transport.abort()
