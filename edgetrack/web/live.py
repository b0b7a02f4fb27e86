"""The console's WebSocket: state and pictures out, commands in.

Down go {"overview": ...}, {"reply": ..., "tag": N} and pictures (an 8-byte big-endian frame
number, then the JPEG). Up come {"verb": ..., "fields": ..., "tag": N} and {"next": true}, which
asks for one more picture and overview. Nothing is sent unasked, so a stalled viewer holds one
update at most and causes no encoding.

A page whose WebSocket is refused asks /api/next for each update instead: the overview, a line
break, and the picture if there is one.
"""

import asyncio
import json
import logging
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

from aiohttp import WSCloseCode, WSMsgType, web

from edgetrack.settings.web import WebSettings
from edgetrack.telemetry.commands import MAX_PAYLOAD_BYTES
from edgetrack.telemetry.device import Device
from edgetrack.telemetry.messages import Reply
from edgetrack.web.access import Gate, refusal

log = logging.getLogger(__name__)

PROTOCOL = "edgetrack"
CLOSE_FULL = 4001
HEARTBEAT_S = 10.0
"""A silent viewer loses its place after one and a half times this. Shorter drops poor Wi-Fi."""
POLLER_S = 3.0
"""A page without a WebSocket keeps its place for this long after it last asked."""
MAX_PENDING_COMMANDS = 16
_MOVE_S = 0.5


class UpdateFeed:
    """Makes each update once, on a common beat, for whoever is waiting for one."""

    def __init__(self, device: Device, settings: WebSettings) -> None:
        self._device = device
        self._settings = settings
        self._coming: asyncio.Task[tuple[str, bytes | None]] | None = None

    async def next(self) -> tuple[str, bytes | None]:
        if self._coming is None:
            self._coming = asyncio.create_task(self._make())
        return await asyncio.shield(self._coming)

    async def _make(self) -> tuple[str, bytes | None]:
        period_s = 1 / self._settings.picture_fps
        await asyncio.sleep(period_s - time.monotonic() % period_s)
        self._coming = None
        picture = await self._device.picture(self._settings.picture_width)
        state = f'{{"overview":{self._device.overview().model_dump_json()}}}'
        return state, None if picture is None else picture.frame.to_bytes(8, "big") + picture.jpeg


class Viewer:
    """One open console."""

    def __init__(
        self,
        socket: web.WebSocketResponse,
        device: Device,
        feed: UpdateFeed,
        forbidden: Callable[[str], str | None],
    ) -> None:
        self._forbidden = forbidden
        self._socket = socket
        self._device = device
        self._feed = feed
        self._asked = asyncio.Event()
        self._commands: set[asyncio.Task[None]] = set()
        self._driving_until_s = 0.0

    async def run(self) -> None:
        sender = asyncio.create_task(self._send_updates())
        try:
            async for message in self._socket:
                if message.type is not WSMsgType.TEXT or not self._take(message.data):
                    break
        finally:
            sender.cancel()
            if time.monotonic() < self._driving_until_s:
                # A task, so that it runs after any move that has been taken but not yet begun.
                await asyncio.create_task(self._device.command("move", b"{}"))

    def _take(self, text: str) -> bool:
        """False for what no console would send."""
        try:
            message = json.loads(text)
        except (ValueError, RecursionError):
            return False
        if not isinstance(message, dict):
            return False
        if message.get("next"):
            self._asked.set()
            return True
        verb, fields = message.get("verb"), message.get("fields", {})
        if not isinstance(verb, str) or not isinstance(fields, dict):
            return False
        if len(self._commands) >= MAX_PENDING_COMMANDS:
            return False
        error = self._forbidden(verb)
        if verb == "move" and not error:
            fields["duration_s"] = _MOVE_S
            moving = any(fields.get(axis) for axis in ("pan", "tilt", "zoom"))
            self._driving_until_s = time.monotonic() + 2 * _MOVE_S if moving else 0.0
        # Side by side, so that a stop never waits behind a slow select.
        task = asyncio.create_task(self._command(verb, fields, message.get("tag"), error))
        self._commands.add(task)
        task.add_done_callback(self._commands.discard)
        return True

    async def _command(
        self, verb: str, fields: dict[str, Any], tag: object, error: str | None
    ) -> None:
        if error:
            reply = Reply(request_id=None, verb=verb[:60], ok=False, error=error)
        else:
            reply = await self._device.command(verb, json.dumps(fields).encode())
        with suppress(ConnectionError):
            await self._socket.send_json({"reply": reply.model_dump(mode="json"), "tag": tag})

    async def _send_updates(self) -> None:
        try:
            while True:
                await self._asked.wait()
                self._asked.clear()
                state, picture = await self._feed.next()
                if picture is not None:
                    await self._socket.send_bytes(picture)
                await self._socket.send_str(state)
        except ConnectionError:
            pass
        except Exception:
            log.exception("a console's update failed")
            await self._socket.close(code=WSCloseCode.INTERNAL_ERROR)


class Live:
    """All open consoles."""

    def __init__(self, device: Device, settings: WebSettings, gate: Gate) -> None:
        self._device, self._gate = device, gate
        self._limit = settings.max_viewers
        self._feed = UpdateFeed(device, settings)
        self.transports: set[asyncio.Transport] = set()
        self._polled_s: dict[str, float] = {}

    @property
    def viewers(self) -> int:
        since_s = time.monotonic() - POLLER_S
        self._polled_s = {page: at_s for page, at_s in self._polled_s.items() if at_s > since_s}
        return len(self.transports) + len(self._polled_s)

    async def poll(self, request: web.Request) -> web.Response:
        page = request.query.get("page", "")[:64]
        if self.viewers >= self._limit and page not in self._polled_s:
            return refusal(429, str(self._limit))
        self._polled_s[page] = time.monotonic()
        state, picture = await self._feed.next()
        return web.Response(body=b"%b\n%b" % (state.encode(), picture or b""))

    async def handle(self, request: web.Request) -> web.StreamResponse:
        socket = web.WebSocketResponse(
            protocols=[PROTOCOL],
            heartbeat=HEARTBEAT_S,
            timeout=1,
            max_msg_size=MAX_PAYLOAD_BYTES,
            compress=False,
        )
        await socket.prepare(request)
        transport = request.transport
        if transport is None:
            return socket
        if self.viewers >= self._limit:
            await socket.close(code=CLOSE_FULL, message=str(self._limit).encode())
            return socket
        self.transports.add(transport)
        try:
            forbidden = partial(self._gate.forbidden, request)
            await Viewer(socket, self._device, self._feed, forbidden).run()
        finally:
            self.transports.discard(transport)
            # A polite close would wait for a stalled viewer to read what is queued.
            if transport.get_write_buffer_size():
                transport.abort()
        return socket

    def drop_all(self) -> None:
        for transport in self.transports:
            transport.abort()
