"""The page in Chromium, against a device that records what it is told."""

import asyncio
import re
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
from playwright.sync_api import expect

from edgetrack.core.target import Activity
from edgetrack.core.zones import Zone
from edgetrack.telemetry.messages import Candidate, Candidates, Problem, Rect
from tests.support.waiting import wait_for
from tests.support.web import (
    IN_FIREFOX,
    RecordingDevice,
    downloaded,
    hold_pad_right,
    on_picture,
    open_console,
    serving,
)

BOX = Rect(x=0.2, y=0.3, w=0.1, h=0.5)


def last(device, verb):
    return wait_for(lambda: device.sent(verb), verb)[-1]


def test_a_box_goes_with_the_frame_that_was_on_screen(console, device):
    console.mouse.move(*on_picture(console, 0.6, 0.8))
    console.mouse.down()
    shown = int(console.get_attribute("#picture", "data-frame"))
    wait_for(lambda: device.pictures > shown + 2)
    console.mouse.move(*on_picture(console, 0.4, 0.2))
    console.mouse.up()
    select = last(device, "select")
    assert select.frame == shown
    assert select.box.as_box() == pytest.approx((0.4, 0.2, 0.2, 0.6), abs=0.01)


def test_the_pad_stops_on_release_and_when_the_window_loses_focus(console, device):
    for let_go in (console.mouse.up, lambda: console.evaluate("dispatchEvent(new Event('blur'))")):
        device.commands.clear()
        hold_pad_right(console)
        wait_for(lambda: len(device.sent("move")) >= 2, "the move to be renewed")
        assert last(device, "move").pan > 0 and last(device, "move").tilt == 0
        let_go()
        wait_for(lambda: last(device, "move").pan == 0, "the end of the move")


def test_everything_works_from_the_keyboard(console, device):
    person = Candidate(id=7, box=BOX, head=BOX, confidence=1)
    device.now.candidates = Candidates(frame=1, people=[person])
    console.wait_for_selector("#people button")
    for key in ["n", "Enter", "p", "3", "h", "b", "Shift+ArrowRight", "Enter"]:
        console.keyboard.press(key)
    wait_for(lambda: len(device.commands) == 5)
    assert [verb for verb, _ in device.commands] == ["select", "pause", "preset", "home", "select"]
    assert device.sent("select")[0].candidate == 7
    assert last(device, "select").box.w == pytest.approx(0.18)

    console.keyboard.down("ArrowUp")
    assert last(device, "move").tilt > 0
    console.keyboard.press("Escape")
    console.keyboard.down("ArrowUp")  # still held, so it repeats
    expect(console.locator("#toast")).to_contain_text("Stopped")
    assert device.sent("stop") and last(device, "move").tilt == 0

    console.get_by_role("button", name="Zones").press("Enter")
    console.get_by_label("Zone name").press_sequentially("shop 1\n")
    console.keyboard.press("Enter")
    assert last(device, "set").add_zone.name == "shop 1"
    assert len(device.sent("preset")) == 1


def test_names_stay_text(console, device):
    names = ["<script>alert(1)</script>", "=1+1", '"><img src=x>', "__proto__"]
    device.now.config.saved_targets = names
    device.now.config.zones = [Zone(name=name, kind="ignore", pan_deg=(0, 1)) for name in names]
    device.now.zone_boxes = dict.fromkeys(names, BOX)
    device.now.state.waiting_for = device.now.info.id = names[0]
    device.now.problems = [Problem(part=names[2], text=names[0])]
    for place in ("#saved strong", "#zones strong", "#zone-boxes span"):
        expect(console.locator(place)).to_have_text(names)
    for place in ("#status", "#device", "#problems"):
        expect(console.locator(place)).to_contain_text(names[0])
    assert console.locator("body script, main img").count() == 0
    console.get_by_role("button", name="Targets").click()
    console.get_by_label("Forget =1+1").click()
    console.locator("#confirm .primary").click()
    assert last(device, "forget_target").name == "=1+1"


def test_a_lost_connection_is_shown_and_a_held_pad_does_not_drive_on_after_it(page, device):
    with serving(device) as http:
        open_console(page, http.base_url)
        hold_pad_right(page)
        last(device, "move")
    expect(page.locator("#curtain")).to_contain_text("Disconnected")
    expect(page.locator("#pause")).to_be_disabled()
    assert last(device, "move").pan == 0
    back = RecordingDevice()
    with serving(back, listen=f"127.0.0.1:{http.base_url.port}"):
        wait_for(lambda: back.pictures > 4, "the page to come back")
        back.jpeg = None
        back.now.problems = [Problem(part="camera", text="check its cable")]
        expect(page.locator("#curtain")).to_contain_text("No videoCheck its cable")
    assert not back.commands


def test_the_token_is_asked_for_and_stop_works_beyond_the_viewer_limit(page, device):
    with serving(device, token="sésame+1", max_viewers=1) as http:
        page.goto(str(http.base_url))
        page.get_by_placeholder("Token").press_sequentially("no\n")
        expect(page.locator("#login-note")).to_contain_text("refused")
        assert device.pictures == 0
        page.get_by_placeholder("Token").fill("sésame+1")
        page.keyboard.press("Enter")
        expect(page.locator("#curtain")).to_be_hidden()
        second = page.context.new_page()
        second.goto(f"{http.base_url}/#token=sésame+1")
        expect(second.locator("#curtain")).to_contain_text("allows 1 at once")
        assert "token" not in second.url
        second.click("#stop")
        last(device, "stop")


def test_a_page_on_another_origin_can_neither_command_nor_read(page, device):
    attempts = """async (url) => {
        await fetch(`${url}/api/cmd/home`, {method: "POST", mode: "no-cors"}).catch(() => {});
        const worked = (thing, event) => new Promise((resolve) => {
            thing[event] = () => resolve(true);
            thing.onerror = () => resolve(false);
        });
        return [
            await worked(Object.assign(new Image(), {src: `${url}/snapshot.jpg`}), "onload"),
            await worked(new WebSocket(`${url.replace("http", "ws")}/api/live`), "onopen"),
        ];
    }"""
    other_site = ThreadingHTTPServer(
        ("127.0.0.1", 0), BaseHTTPRequestHandler
    )  # serves an error page
    threading.Thread(target=other_site.serve_forever, args=(0.05,), daemon=True).start()
    with other_site, serving(device) as http:
        page.goto(f"http://127.0.0.1:{other_site.server_port}/")
        assert page.evaluate(attempts, str(http.base_url)) == [False, False]
        other_site.shutdown()
    assert (device.commands, device.pictures) == ([], 0)


def test_on_a_phone_the_picture_and_stop_stay_in_sight(console, device):
    device.now.info.id = device.now.state.waiting_for = "a-very-long-name-" * 3
    expect(console.locator("#status")).to_contain_text("long")
    for width, height in [(320, 568), (390, 844), (844, 390)]:
        console.set_viewport_size({"width": width, "height": height})
        for part in ("#stop", "#pause", "#picture", "#health-chip"):
            expect(console.locator(part)).to_be_in_viewport(ratio=0.99)
        assert console.evaluate("document.documentElement.scrollWidth") <= width


@pytest.mark.skipif(IN_FIREFOX, reason="only Chromium can be sent touches")
def test_touch_steers_and_a_daemon_that_falls_silent_ends_the_hold(console, device):
    async def no_answer(_):
        await asyncio.Event().wait()

    def touch(kind, *points):
        fingers = [{"x": x, "y": y} for x, y in points]
        screen.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": fingers})

    screen = console.context.new_cdp_session(console)
    touch("touchStart", on_picture(console, 0.25, 0.75))
    touch("touchEnd")
    point = last(device, "select").point
    assert (point.x, point.y) == pytest.approx((0.25, 0.75), abs=0.01)
    zoom = console.get_by_label("Zoom in").bounding_box()
    touch("touchStart", (zoom["x"] + 20, zoom["y"] + 20))
    wait_for(lambda: len(device.sent("move")) >= 2 and last(device, "move").zoom > 0, "the zoom")
    device.picture = no_answer
    expect(console.locator("#curtain")).to_contain_text("Disconnected")
    wait_for(lambda: last(device, "move").zoom == 0, "the end of the zoom")


def test_the_report_is_downloaded_with_the_token(page, device):
    with serving(device, token="word") as http:
        open_console(page, f"{http.base_url}/#token=word")
        page.click("#health-chip")
        name, content = downloaded(page, lambda: page.click("#report"))
        assert name.startswith("edgetrack-hall-a-") and content == b"PK the bundle"
        expect(page.locator("#toggle-setup")).to_be_hidden()  # this server offers none


def test_it_says_what_the_camera_is_doing_and_why(page, device):
    with serving(device) as http:
        open_console(page, http.base_url)
        for activity in Activity:
            news = {"activity": activity, "reason": f"<b>case {activity.name}"}
            device.now.state = device.now.state.model_copy(update=news)
            words = rf"^[A-Z][a-z ]+: <b>case {activity.name}\.$"
            expect(page.locator("#activity")).to_have_text(re.compile(words))
            assert (activity is Activity.HALTED) == (page.inner_text("#status") == "Halted")
