"""The real web server in front of a device that only records, and Chromium to look at it."""

import asyncio
import json
import shutil
import threading
from contextlib import contextmanager

import cv2
import httpx
import numpy as np
import pytest

from edgetrack.core.errors import InputError
from edgetrack.settings.framing import FramingSettings
from edgetrack.settings.web import WebSettings
from edgetrack.telemetry.commands import parse_command, read_payload
from edgetrack.telemetry.device import Overview, Picture
from edgetrack.telemetry.messages import Config, Reply, Status
from edgetrack.web.server import start_web
from tests.support.fleet import health, info


class RecordingDevice:
    def __init__(self):
        self.now = Overview(
            info=info("hall-a"),
            state=Status(state="idle", mode="auto", target_id=None),
            config=Config(framing=FramingSettings(), zones=[], saved_targets=[]),
            health=health(),
            target=None,
            candidates=None,
            problems=[],
            zone_boxes={},
        )
        self.jpeg = cv2.imencode(".jpg", np.full((180, 320, 3), 90, np.uint8))[1].tobytes()
        self.pictures = 0
        self.commands = []

    def overview(self):
        return self.now

    async def command(self, verb, payload):
        try:
            self.commands.append((verb, parse_command(verb, read_payload(payload))))
        except InputError as error:
            return Reply(request_id=None, verb=verb, ok=False, error=str(error))
        return Reply(request_id=None, verb=verb, ok=True, data={})

    async def picture(self, max_width=None):
        self.pictures += 1
        return self.jpeg and Picture(self.pictures, self.jpeg)

    def sent(self, verb):
        return [command for name, command in self.commands if name == verb]


@contextmanager
def serving(device, listen="127.0.0.1:0", **settings):
    """Yields an HTTP client for the server, which runs on a thread."""
    loop = asyncio.new_event_loop()
    listener = loop.run_until_complete(start_web(device, WebSettings(listen=listen, **settings)))
    thread = threading.Thread(target=loop.run_forever, daemon=True)
    thread.start()
    try:
        with httpx.Client(base_url=listener.url, verify=False, trust_env=False, timeout=30) as http:
            yield http
    finally:
        asyncio.run_coroutine_threadsafe(listener.close(), loop).result(30)
        asyncio.run_coroutine_threadsafe(asyncio.sleep(0.1), loop).result(30)
        loop.call_soon_threadsafe(loop.stop)
        thread.join()
        loop.close()


async def next_update(socket):
    """Asks as the console does; gives the picture's bytes, or None, and the overview."""
    await socket.send_json({"next": True})
    picture = None
    while isinstance(data := (await socket.receive(30)).data, bytes):
        picture = data
    return picture, json.loads(data)["overview"]


@contextmanager
def chromium():
    from playwright.sync_api import sync_playwright

    program = shutil.which("chromium")
    if program is None:
        pytest.skip("Chromium is not installed")
    flags = ["gpu", "quic", "background-networking", "component-update", "sync"]
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(
            executable_path=program, args=[f"--disable-{flag}" for flag in flags]
        )
