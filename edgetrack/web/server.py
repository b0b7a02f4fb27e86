"""The daemon's HTTP side: the console's files, commands, pictures, health and metrics."""

import asyncio
import logging
from importlib.resources import files
from pathlib import Path

from aiohttp import web
from aiohttp.typedefs import Handler

from edgetrack.core.errors import EdgetrackError
from edgetrack.core.model import respell
from edgetrack.settings.web import WebSettings, split_address
from edgetrack.telemetry import metrics
from edgetrack.telemetry.commands import MAX_PAYLOAD_BYTES, VERBS
from edgetrack.telemetry.device import Device
from edgetrack.telemetry.messages import Reply, encode
from edgetrack.web.access import Gate, refusal
from edgetrack.web.listener import Listener, listen
from edgetrack.web.live import Live
from edgetrack.web.mjpeg import Mjpeg, ShotFeed
from edgetrack.web.setup import Setup, setup_routes
from edgetrack.web.tls import server_context

log = logging.getLogger(__name__)

_BODY_TIMEOUT_S = 5.0
"""A command that trickles in for longer is stale by the time it would run."""
_TYPES = {"html": "text/html", "css": "text/css", "js": "text/javascript", "svg": "image/svg+xml"}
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


def _file_handler(name: str, content: bytes) -> Handler:
    kind = _TYPES[name.rpartition(".")[2]]

    async def handle(_: web.Request) -> web.Response:
        return web.Response(body=content, content_type=kind, charset="utf-8")

    return handle


def _console_files() -> dict[str, Handler]:
    """Read once, so that an upgrade on disk cannot pair a new page with the old daemon."""
    handlers = {}
    for file in (files("edgetrack.web") / "static").iterdir():
        if file.name.rpartition(".")[2] in _TYPES:
            path = "/" if file.name == "index.html" else f"/static/{file.name}"
            handlers[path] = _file_handler(file.name, file.read_bytes())
    return handlers


def _answer(reply: Reply, status: int) -> web.Response:
    return web.Response(body=encode(reply), status=status, content_type="application/json")


class _Either:
    def __init__(self, *groups: set[asyncio.Transport]) -> None:
        self._groups = groups

    def __contains__(self, transport: object) -> bool:
        return any(transport in group for group in self._groups)


class _Routes:
    def __init__(self, device: Device, live: Live) -> None:
        self._device = device
        self._live = live

    async def healthz(self, _: web.Request) -> web.Response:
        overview = self._device.overview()
        ok = bool(overview.health.ok)
        # Open to all, so it names the parts and leaves the details to /api/state.
        parts = sorted({problem.part for problem in overview.problems})
        return web.json_response({"ok": ok, "problems": parts}, status=200 if ok else 503)

    async def metrics(self, _: web.Request) -> web.Response:
        now = self._device.overview()
        reading = metrics.Reading(
            now.info.id, True, now.info, now.state, now.health, len(self._live.transports)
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

    async def report(self, _: web.Request) -> web.Response:
        try:
            bundle = await self._device.report()
        except EdgetrackError as error:
            return refusal(503, str(error))
        saved_as = {"Content-Disposition": 'attachment; filename="edgetrack-report.zip"'}
        return web.Response(body=bundle, content_type="application/zip", headers=saved_as)

    async def command(self, request: web.Request) -> web.Response:
        verb = request.match_info["verb"]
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


def _create_app(
    device: Device, settings: WebSettings, live: Live, setup: Setup | None, mjpeg: Mjpeg
) -> web.Application:
    gate, console = Gate(settings), _console_files()
    public = {*console, "/healthz", *(["/metrics"] if settings.public_metrics else [])}

    @web.middleware
    async def guard(request: web.Request, handler: Handler) -> web.StreamResponse:
        refused = gate.check_site(request, page=request.path in console)
        if refused is None and request.path not in public:
            refused = gate.check_token(request)
        return await handler(request) if refused is None else refused

    async def add_headers(_: web.Request, response: web.StreamResponse) -> None:
        response.headers.update(_HEADERS)

    async def drop_viewers(_: web.Application) -> None:
        live.drop_all()
        mjpeg.drop_all()

    routes = _Routes(device, live)
    app = web.Application(middlewares=[guard], client_max_size=MAX_PAYLOAD_BYTES + 1)
    app.on_response_prepare.append(add_headers)
    app.on_shutdown.append(drop_viewers)
    app.add_routes(
        [
            *(web.get(path, handler) for path, handler in console.items()),
            web.get("/healthz", routes.healthz),
            web.get("/metrics", routes.metrics),
            web.get("/snapshot.jpg", routes.snapshot),
            web.get("/output.mjpg", mjpeg.handle, allow_head=False),
            web.get("/api/state", routes.state),
            web.get("/api/report", routes.report, allow_head=False),
            web.get("/api/live", live.handle),
            web.post("/api/cmd/{verb}", routes.command),
            *setup_routes(setup if settings.setup else None),
        ]
    )
    return app


async def start_web(
    device: Device,
    settings: WebSettings,
    state_dir: Path | None = None,
    setup: Setup | None = None,
    shots: ShotFeed | None = None,
) -> Listener:
    """Serve from the running event loop until the result is closed."""
    tls = await asyncio.to_thread(server_context, settings, state_dir)
    host, port = split_address(settings.listen)
    live = Live(device, settings)
    mjpeg = Mjpeg(shots, settings.max_viewers)
    app = _create_app(device, settings, live, setup, mjpeg)
    viewers = _Either(live.transports, mjpeg.transports)
    listener = await listen(app, host, port, "web.listen", viewers, tls)
    log.info("the console is at %s/", listener.url)
    return listener
