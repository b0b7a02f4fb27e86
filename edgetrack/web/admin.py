"""An administrator's routes, but for set-up: the report, backups and invitations."""

import asyncio
from typing import Any
from urllib.parse import urlsplit

import segno
from aiohttp import web

from edgetrack.backup import MAX_BYTES
from edgetrack.core.errors import EdgetrackError, InputError
from edgetrack.settings.web import WebSettings, is_loopback
from edgetrack.telemetry.device import Device
from edgetrack.web.access import refusal
from edgetrack.web.invitations import Invitations
from edgetrack.web.listener import addresses
from edgetrack.web.setup import json_fields

_UPLOAD_S = 120.0


def _download(content: bytes, name: str) -> web.Response:
    saved_as = {"Content-Disposition": f'attachment; filename="{name}"'}
    return web.Response(body=content, content_type="application/zip", headers=saved_as)


def _on_the_box(address: str) -> bool:
    return is_loopback(urlsplit(address).hostname or "localhost")


class Admin:
    def __init__(self, device: Device, settings: WebSettings, invitations: Invitations) -> None:
        self._device, self._settings, self._invitations = device, settings, invitations

    def routes(self) -> list[web.RouteDef]:
        return [
            web.get("/api/report", self._report, allow_head=False),
            web.get("/api/backup", self._backup, allow_head=False),
            web.post("/api/restore", self._restore),
            web.get("/api/invitations", self._list),
            web.post("/api/invitations", self._invite),
            web.post("/api/invitations/revoke", self._revoke),
        ]

    async def _report(self, _: web.Request) -> web.Response:
        try:
            return _download(await self._device.report(), "edgetrack-report.zip")
        except EdgetrackError as error:
            return refusal(503, str(error))

    async def _backup(self, _: web.Request) -> web.Response:
        return _download(await self._device.backup(), "box.edgetrack-backup")

    async def _restore(self, request: web.Request) -> web.Response:
        too_large = refusal(413, f"a backup has at most {MAX_BYTES // 10**6} MB")
        if (request.content_length or 0) > MAX_BYTES:
            return too_large
        try:
            content = await asyncio.wait_for(
                request.clone(client_max_size=MAX_BYTES).read(), _UPLOAD_S
            )
        except web.HTTPRequestEntityTooLarge:
            return too_large
        except (TimeoutError, ConnectionError, web.RequestPayloadError):
            raise InputError("the backup did not arrive whole; try again") from None
        return web.json_response({"ok": True, "notes": await self._device.restore(content)})

    async def _list(self, _: web.Request) -> web.Response:
        return await self._listing()

    async def _invite(self, request: web.Request) -> web.Response:
        fields = await json_fields(request)
        # Only the page knows its address behind a proxy, and only the box its own on the network.
        address = str(fields.get("page", ""))
        try:
            usable = len(address) <= 300 and address.isprintable() and not _on_the_box(address)
        except ValueError:
            usable = False
        if not usable:
            address = f"{addresses(self._settings)[0]}/"
        name, role = fields.get("name", ""), fields.get("role", "")
        token = await asyncio.to_thread(self._invitations.invite, name, role)
        address += f"#token={token}"
        rows = ["".join(map(str, row)) for row in segno.make_qr(address).matrix_iter()]
        return await self._listing(address=address, qr=rows, shared=not _on_the_box(address))

    async def _revoke(self, request: web.Request) -> web.Response:
        name = str((await json_fields(request)).get("name", ""))
        await asyncio.to_thread(self._invitations.revoke, name)
        return await self._listing()

    async def _listing(self, **more: Any) -> web.Response:
        present = await asyncio.to_thread(self._invitations.read)
        listed = [each.model_dump(exclude={"sha256"}) for each in present]
        return web.json_response({"ok": True, "invitations": listed, **more})
