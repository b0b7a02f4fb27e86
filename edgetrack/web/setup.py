"""The set-up page's routes. Like /api/live they are the page's own, and may change."""

import asyncio
import json
from typing import Any, Protocol

from aiohttp import web

from edgetrack.core.errors import InputError
from edgetrack.web.access import refusal

_BODY_TIMEOUT_S = 5.0


class Setup(Protocol):
    """Used from the daemon's event loop. Neither call may wait for a camera."""

    async def describe(self) -> dict[str, Any]:
        """What is set now, without any password, and how the last step is getting on."""

    def begin(self, step: str, fields: dict[str, Any]) -> None:
        """Start a step. Raises InputError for bad fields, EdgetrackError while another runs."""


def setup_routes(setup: Setup | None) -> list[web.RouteDef]:
    async def handle(request: web.Request) -> web.Response:
        if setup is None:
            return refusal(404, "set-up is turned off; web.setup = true turns it on")
        if request.method == "POST":
            setup.begin(request.match_info["step"], await json_fields(request))
        return web.json_response({"ok": True, **await setup.describe()})

    return [web.get("/api/setup", handle), web.post("/api/setup/{step}", handle)]


async def json_fields(request: web.Request) -> dict[str, Any]:
    try:
        fields = json.loads(await asyncio.wait_for(request.read(), _BODY_TIMEOUT_S) or b"{}")
    except (ValueError, RecursionError, TimeoutError, ConnectionError, web.RequestPayloadError):
        fields = None
    if not isinstance(fields, dict):
        raise InputError("the request must hold one whole JSON object")
    return fields
