"""One Prometheus endpoint for every device on a broker."""

import asyncio
import signal

from aiohttp import web
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily

from edgetrack.telemetry import metrics
from edgetrack.telemetry.fleet.watch import Watch
from edgetrack.web.listener import listen


def render(watch: Watch) -> bytes:
    report, connected = watch.report(), watch.connected
    # Without the broker nothing is known, and calling every device offline would be an alert storm.
    rows = report.devices if connected else []
    return metrics.render(
        [metrics.Reading(row.id, row.online, row.info, row.state, row.health) for row in rows],
        GaugeMetricFamily(
            "edgetrack_fleet_broker_connected", "1 while the broker is heard.", value=connected
        ),
        CounterMetricFamily(
            "edgetrack_fleet_ignored_messages_total",
            "Messages that were not what their topic should carry.",
            value=report.ignored_messages,
        ),
    )


def serve_fleet(watch: Watch, host: str, port: int) -> None:
    """Until SIGINT or SIGTERM."""
    asyncio.run(_serve(watch, host, port))


async def _serve(watch: Watch, host: str, port: int) -> None:
    async def scrape(_: web.Request) -> web.Response:
        response = web.Response(body=render(watch), headers={"Content-Type": metrics.CONTENT_TYPE})
        response.enable_compression()
        return response

    async def healthz(_: web.Request) -> web.Response:
        return web.json_response({"ok": watch.connected}, status=200 if watch.connected else 503)

    app = web.Application()
    app.add_routes([web.get("/metrics", scrape), web.get("/healthz", healthz)])
    ended = asyncio.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        asyncio.get_running_loop().add_signal_handler(number, ended.set)
    listener = await listen(app, host, port, "the address after --serve")
    print(f"serving the fleet of {watch.broker} at {listener.url}/metrics", flush=True)
    try:
        await ended.wait()
    finally:
        await listener.close()
