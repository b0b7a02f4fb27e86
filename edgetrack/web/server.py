"""The daemon's HTTP side: the console's files, commands, pictures, health and metrics."""

import asyncio
import logging
from collections.abc import Container
from pathlib import Path
from typing import get_args

from aiohttp import web
from aiohttp.typedefs import Handler, Middleware

from edgetrack.core.errors import EdgetrackError, InputError
from edgetrack.core.model import respell
from edgetrack.core.secrets import redact
from edgetrack.core.zones import Zone
from edgetrack.settings.people import PeopleSettings
from edgetrack.settings.web import WebSettings, split_address
from edgetrack.telemetry import metrics
from edgetrack.telemetry.commands import MAX_PAYLOAD_BYTES, VERBS
from edgetrack.telemetry.device import Device
from edgetrack.telemetry.messages import Reply, encode
from edgetrack.web.access import Gate, Visitor, refusal
from edgetrack.web.admin import Admin
from edgetrack.web.invitations import Invitations
from edgetrack.web.listener import WebListener, listen
from edgetrack.web.live import Live
from edgetrack.web.mjpeg import Mjpeg, ShotFeed
from edgetrack.web.roles import NEEDED, Role, why_not
from edgetrack.web.setup import Setup, setup_routes
from edgetrack.web.tls import server_context

log = logging.getLogger(__name__)

_BODY_TIMEOUT_S = 5.0
"""A command that trickles in for longer is stale by the time it would run."""
_RECHECK_S = 0.25
"""An open connection outlasts its token by this much. Shorter looks at the disk more often."""
_PAGE = ("/", "/static/{name}")
_TYPES = {
    ".html": "text/html",
    ".css": "text/css",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
}
_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
        "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; "
        "require-trusted-types-for 'script'"
    ),
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
    "Server": "edgetrack",
}


def _console_files() -> dict[str, bytes]:
    """Read once, so that an upgrade on disk cannot pair a new page with the old daemon."""
    folder = Path(__file__).with_name("static")
    found = (file for file in folder.rglob("*") if file.suffix in _TYPES)
    return {str(file.relative_to(folder)): file.read_bytes() for file in found}


def _answer(reply: Reply, status: int) -> web.Response:
    return web.Response(body=encode(reply), status=status, content_type="application/json")


class _Either:
    def __init__(self, *groups: set[asyncio.Transport]) -> None:
        self._groups = groups

    def __contains__(self, transport: object) -> bool:
        return any(transport in group for group in self._groups)


class _Routes:
    def __init__(self, device: Device, live: Live, gate: Gate) -> None:
        self._device, self._live, self._gate = device, live, gate
        self._files = _console_files()

    async def file(self, request: web.Request) -> web.Response:
        name = request.match_info.get("name", "index.html")
        if name not in self._files:
            raise web.HTTPNotFound
        kind = _TYPES[Path(name).suffix]
        return web.Response(body=self._files[name], content_type=kind, charset="utf-8")

    async def session(self, request: web.Request) -> web.Response:
        """Who the page's user is, and the choices that this daemon has for them."""
        offers = {
            "zone_kinds": get_args(Zone.model_fields["kind"].annotation),
            "auto_start": get_args(PeopleSettings.model_fields["auto_start"].annotation),
        }
        return web.json_response({"ok": True, **self._gate.visitor(request)._asdict(), **offers})

    async def healthz(self, _: web.Request) -> web.Response:
        overview = self._device.overview()
        ok = bool(overview.health.ok)
        # Open to all, so it names the parts and leaves the details to /api/state.
        parts = sorted({problem.part for problem in overview.problems})
        return web.json_response({"ok": ok, "problems": parts}, status=200 if ok else 503)

    async def metrics(self, _: web.Request) -> web.Response:
        now = self._device.overview()
        reading = metrics.Reading(
            now.info.id, True, now.info, now.state, now.health, self._live.viewers
        )
        body = metrics.render([reading])
        return web.Response(body=body, headers={"Content-Type": metrics.CONTENT_TYPE})

    async def state(self, _: web.Request) -> web.Response:
        return web.json_response(text=self._device.overview().model_dump_json())

    async def snapshot(self, request: web.Request) -> web.Response:
        width = request.query.get("width")
        if width is not None and not (width.isdecimal() and len(width) < 6 and int(width) >= 16):
            return refusal(400, "width must be a whole number of pixels, from 16 to 99999")
        picture = await self._device.picture(None if width is None else int(width))
        if picture is None:
            return refusal(503, "there is no picture from the camera; /api/state says why")
        return web.Response(
            body=picture.jpeg, content_type="image/jpeg", headers={"X-Frame": str(picture.frame)}
        )

    async def command(self, request: web.Request) -> web.Response:
        verb = request.match_info["verb"]
        if error := self._gate.forbidden(request, verb):
            return _answer(Reply(request_id=None, verb=verb[:60], ok=False, error=error), 403)
        try:
            payload = await asyncio.wait_for(request.read(), _BODY_TIMEOUT_S)
        except web.HTTPRequestEntityTooLarge:
            status, error = 413, f"the payload is over the limit of {MAX_PAYLOAD_BYTES} bytes"
        except TimeoutError:
            status, error = 408, f"the payload did not arrive within {_BODY_TIMEOUT_S:g} s"
        except (ConnectionError, web.RequestPayloadError):
            status, error = 400, "the payload is cut short or wrongly encoded"
        else:
            reply = await self._device.command(verb, payload)
            known = respell(verb, VERBS) in VERBS
            return _answer(reply, 200 if reply.ok else 400 if known else 404)
        return _answer(Reply(request_id=None, verb=verb[:60], ok=False, error=error), status)


def _guard(gate: Gate, *, public_metrics: bool) -> Middleware:
    async def end_when_revoked(request: web.Request, visitor: Visitor) -> None:
        while gate.visitor(request) == visitor:
            await asyncio.sleep(_RECHECK_S)
        if request.transport:
            request.transport.abort()

    @web.middleware
    async def guard(request: web.Request, handler: Handler) -> web.StreamResponse:
        await asyncio.sleep(0)  # pipelined requests must not keep the loop
        resource = request.match_info.route.resource
        route = resource.canonical if resource else None
        if (refused := gate.check_site(request, page=route in _PAGE)) is not None:
            return refused
        if NEEDED.get(route or "") is Role.ANYONE or (public_metrics and route == "/metrics"):
            return await handler(request)
        visitor = gate.visitor(request)
        if visitor.role is Role.ANYONE:
            return gate.unknown(request)
        if route and (error := why_not(visitor.role, route)):
            return refusal(403, error)
        watch = asyncio.create_task(end_when_revoked(request, visitor)) if visitor.name else None
        try:
            return await handler(request)
        except EdgetrackError as failure:
            return refusal(400 if isinstance(failure, InputError) else 409, redact(str(failure)))
        finally:
            if watch:
                watch.cancel()

    return guard


def create_app(
    device: Device,
    settings: WebSettings,
    state_dir: Path,
    setup: Setup | None = None,
    shots: ShotFeed | None = None,
) -> tuple[web.Application, Container[object]]:
    """Also gives the connections of those who are watching."""
    invitations = Invitations(state_dir)
    gate = Gate(settings, invitations)
    live, mjpeg = Live(device, settings, gate), Mjpeg(shots, settings.max_viewers)

    async def add_headers(_: web.Request, response: web.StreamResponse) -> None:
        response.headers.update(_HEADERS)

    async def drop_viewers(_: web.Application) -> None:
        live.drop_all()
        mjpeg.drop_all()

    routes = _Routes(device, live, gate)
    guard = _guard(gate, public_metrics=settings.public_metrics)
    app = web.Application(middlewares=[guard], client_max_size=MAX_PAYLOAD_BYTES + 1)
    app.on_response_prepare.append(add_headers)
    app.on_shutdown.append(drop_viewers)
    app.add_routes(
        [
            web.get("/", routes.file),
            web.get("/static/{name:.+}", routes.file),
            web.get("/healthz", routes.healthz),
            web.get("/metrics", routes.metrics),
            web.get("/snapshot.jpg", routes.snapshot),
            web.get("/output.jpg", mjpeg.still),
            web.get("/output.mjpg", mjpeg.handle, allow_head=False),
            web.get("/api/state", routes.state),
            web.get("/api/session", routes.session),
            web.get("/api/next", live.poll),
            web.get("/api/live", live.handle),
            web.post("/api/cmd/{verb}", routes.command),
            *Admin(device, settings, invitations).routes(),
            *setup_routes(setup if settings.setup else None),
        ]
    )
    return app, _Either(live.transports, mjpeg.transports)


async def start_web(
    device: Device,
    settings: WebSettings,
    state_dir: Path,
    setup: Setup | None = None,
    shots: ShotFeed | None = None,
) -> WebListener:
    """Serve from the running event loop until the result is closed."""
    tls = await asyncio.to_thread(server_context, settings, state_dir)
    host, port = split_address(settings.listen)
    app, viewers = create_app(device, settings, state_dir, setup, shots)
    listener = await listen(app, host, port, "web.listen", viewers, tls)
    log.info("the console is at %s/", listener.url)
    return listener
