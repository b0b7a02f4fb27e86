"""The real web server in front of a device that only records, and Chromium to look at it."""

import asyncio
import json
import os
import shutil
import tempfile
from concurrent.futures import Future, ThreadPoolExecutor, as_completed
from contextlib import contextmanager
from pathlib import Path

import cv2
import httpx
import numpy as np
import pytest

from edgetrack.core.errors import InputError
from edgetrack.settings.framing import FramingSettings
from edgetrack.settings.web import WebSettings
from edgetrack.telemetry.commands import parse_command, read_payload
from edgetrack.telemetry.device import ConsolePicture, Overview
from edgetrack.telemetry.messages import Config, Reply, Status
from edgetrack.web.server import start_web
from tests.support.fleet import health, info
from tests.support.waiting import wait_for

IN_FIREFOX = os.environ.get("EDGETRACK_BROWSER") == "firefox"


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
        return self.jpeg and ConsolePicture(self.pictures, self.jpeg)

    async def report(self):
        return b"PK the bundle"

    async def backup(self):
        return b"PK the backup"

    async def restore(self, content):
        if not content.startswith(b"PK"):
            raise InputError("that is no backup")
        return [f"It had {len(content)} bytes."]

    def sent(self, verb):
        return [command for name, command in self.commands if name == verb]


@contextmanager
def serving(device, listen="127.0.0.1:0", state_dir=None, setup=None, shots=None, **settings):
    """Yields an HTTP client for the server, which runs on a thread."""
    started, ended = Future(), Future()

    async def run():
        web = WebSettings(listen=listen, **settings)
        listener = await start_web(device, web, state_dir or Path(scratch), setup, shots)
        started.set_result(listener.url)
        await asyncio.wrap_future(ended)
        await listener.close()

    with tempfile.TemporaryDirectory() as scratch, ThreadPoolExecutor(1) as thread:
        running = thread.submit(asyncio.run, run())
        url = next(as_completed([started, running])).result()
        try:
            with httpx.Client(base_url=url, verify=False, trust_env=False, timeout=30) as http:
                yield http
        finally:
            ended.set_result(None)
        running.result()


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


@contextmanager
def firefox():
    from playwright.sync_api import sync_playwright

    off = ["toolkit.telemetry.enabled", "datareporting.policy.dataSubmissionEnabled"]
    off += ["network.captive-portal-service.enabled", "network.connectivity-service.enabled"]
    off += ["dom.push.connection.enabled", "app.normandy.enabled", "browser.region.update.enabled"]
    with tempfile.TemporaryDirectory() as downloads, sync_playwright() as playwright:
        browser = playwright.firefox.launch(
            downloads_path=downloads,
            channel="moz-firefox",
            executable_path=shutil.which("firefox-esr"),
            firefox_user_prefs=dict.fromkeys(off, False),
        )
        browser.downloads = Path(downloads)
        yield browser


def downloaded(page, act):
    """The name and the content of the file that `act` makes the browser save."""
    if not IN_FIREFOX:
        with page.expect_download() as download:
            act()
        return download.value.suggested_filename, download.value.path().read_bytes()
    folder = page.context.browser.downloads  # Playwright hears of no download there

    def whole():
        found = list(folder.iterdir())
        return (
            len(found) == 1 and found[0].suffix != ".part" and found[0].stat().st_size and found[0]
        )

    act()
    content = (file := wait_for(whole, "the download", 90)).read_bytes()
    file.unlink()
    return file.name, content


def chosen_browser():
    return firefox() if IN_FIREFOX else chromium()


def open_console(page, url):
    page.goto(str(url))
    page.wait_for_selector("#curtain", state="hidden")


def on_picture(page, x, y):
    """The page coordinates of a place given in fractions of the frame."""
    area = page.locator("#picture").bounding_box()
    return area["x"] + x * area["width"], area["y"] + y * area["height"]


def drag_box(page, x, y, w, h):
    page.mouse.move(*on_picture(page, x, y))
    page.mouse.down()
    page.mouse.move(*on_picture(page, x + w, y + h), steps=2)
    page.mouse.up()


def hold_pad_right(page):
    pad = page.locator("#pad").bounding_box()
    page.mouse.move(pad["x"] + 0.95 * pad["width"], pad["y"] + pad["height"] / 2)
    page.mouse.down()
