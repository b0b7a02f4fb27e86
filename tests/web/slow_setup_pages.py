"""Set-up's pages as an installer meets them: behind a token, on a network of the tests' own.

The tests run in order, each on what the last one saved. `make test-console` runs them.
"""

import re
from types import SimpleNamespace

import httpx
import pytest
from playwright.sync_api import expect

from edgetrack.core.tls import Pins
from edgetrack.settings.load import load_settings
from edgetrack.sim.cameras import Quirks, SimPtz, serve
from edgetrack.sim.cameras.onvif.server import PASSWORD, USERNAME
from edgetrack.sim.live.broker import Broker, free_port
from edgetrack.web.invitations import Invitations
from edgetrack.web.tls import own_certificate
from tests.support.daemon import Daemon
from tests.support.installer import Installer, onvif_camera
from tests.support.network import isolated
from tests.support.page import examine, in_sight, never_said, press_by_keys, record_words, resize
from tests.support.waiting import wait_for
from tests.support.web import chosen_browser, drag_box, on_picture

TOKEN = "the-installers-token"


@pytest.fixture(scope="module")
def rig(tmp_path_factory):
    folder = tmp_path_factory.mktemp("rig")
    with isolated(), onvif_camera() as camera, Daemon(folder, people={}) as daemon:
        daemon.configure(web=daemon.tables["web"] | {"token": TOKEN})
        daemon.reload()
        with httpx.Client(base_url=daemon.url, params={"token": TOKEN}, trust_env=False) as http:
            wait_for(lambda: "reloaded" in daemon.log, "the token")
            yield SimpleNamespace(camera=camera, daemon=daemon, http=http, folder=folder)


@pytest.fixture(scope="module")
def browser(rig):
    with chosen_browser() as running:
        yield running


def visit(rig, page, step):
    page.goto(f"{rig.daemon.url}/#token={TOKEN}")
    page.wait_for_selector("#toggle-setup")
    if page.inner_text("#toggle-setup") == "Set-up":
        page.click("#toggle-setup")
    page.click(f"#steps [value={step}]")
    record_words(page)
    return Installer(page, rig.camera, lambda: rig.http.get("/api/state").json())


def step_is(page, step, tone):
    expect(page.locator(f"#steps [value={step}]")).to_have_attribute("data-tone", tone)


def on_phones(page, *selectors):
    for size in [(390, 720), (360, 560), (1280, 760)]:
        resize(page, *size)
        in_sight(page, *selectors)


def tap_the_speaker(rig, page):
    page.mouse.click(*on_picture(page, *rig.camera.truth()[0].body.centre))


def test_only_an_administrator_gets_set_up(rig, page):
    page.goto(rig.daemon.url)
    expect(page.locator("#login")).to_be_visible()
    examine(page, "login")
    page.fill("#login [name=token]", Invitations(rig.folder / "state").invite("Desk", "operator"))
    page.keyboard.press("Enter")
    expect(page.locator("#curtain")).to_contain_text("No video")
    expect(page.locator("#toggle-setup")).to_be_hidden()


def test_a_missing_or_wrong_path_is_called_that(rig, page):
    installer, server = visit(rig, page, "camera"), rig.camera.video.url.split("/")[2]
    on_phones(page, "#search", "#camera-form [name=address]", ".act:visible")
    examine(page, "step-1-empty")
    for address, words in [
        (
            f"http://{server}",
            "answers, but has no video at any of the usual addresses; add the path",
        ),
        (f"{server}/wrong.mjpg", "check the path"),
        (f"http://127.0.0.1:{free_port()}", "no camera answers on port"),
    ]:
        installer.type("camera", address=address)
        installer.tap("Connect")
        installer.expect(words)
    examine(page, "step-1-failed")
    never_said(page, "picture is live")


def test_a_bare_host_name_connects_and_a_reload_or_back_keeps_the_place(rig, page):
    installer, address = visit(rig, page, "camera"), page.locator("#camera-form [name=address]")
    installer.type("camera", address="localhost", username=USERNAME, password=PASSWORD)
    installer.tap("Connect")
    expect(page.locator("#doing")).to_contain_text("Asking localhost")
    page.reload()
    expect(address).to_have_value("localhost")
    installer.expect("The picture is live")
    assert load_settings(rig.daemon.config).camera.source.startswith("rtsp://")
    assert PASSWORD not in page.evaluate("JSON.stringify([{...sessionStorage}, {...localStorage}])")

    installer.tap("Next")
    installer.type("control", port="192.0.2.77")
    page.reload()
    expect(page.locator("#step-control [name=port]")).to_have_value("192.0.2.77")
    on_phones(page, "#control-form [name=port]", ".act:visible", "#status", "#pause", "#stop")
    examine(page, "step-2")
    page.go_back()
    expect(page.locator("#step-camera")).to_be_visible()


def test_an_edit_is_marked_as_not_saved_and_another_server_has_no_saved_password(rig, page):
    installer = visit(rig, page, "camera")
    password = page.locator("#camera-form [name=password]")
    expect(password).to_have_attribute("placeholder", "Saved")
    step_is(page, "camera", "good")
    examine(page, "step-1")
    installer.type("camera", address="rtsp://192.0.2.8/1")
    installer.expect("These changes are not saved")
    expect(password).to_have_attribute("placeholder", "")
    installer.tap("Skip")
    step_is(page, "camera", "warn")


def test_nobody_is_done_without_control_or_on_a_dead_line(rig, page):
    installer = visit(rig, page, "follow")
    tap_the_speaker(rig, page)
    expect(page.locator("#status")).to_have_text("Not steering")
    installer.expect("Go back to step 2")
    with serve("pelco-d", SimPtz()) as elsewhere:
        page.click("#steps [value=control]")
        page.click("#control-form summary")
        installer.type("control", port=elsewhere.settings.port)
        page.select_option("#control-form [name=protocol]", "pelco-d")
        page.select_option("#control-form [name=baud]", "9600")
        page.check("#control-form [name=send_only]")
        installer.tap("Detect")
        installer.expect("Pelco-D")
        page.click("#steps [value=follow]")
        page.wait_for_selector("#people button", state="attached", timeout=120_000)
        for key in ("n", "Enter"):
            page.keyboard.press(key)
        installer.expect("the picture does not move")
        expect(installer.outcome).to_contain_text("step 2's camera number, baud rate")
        examine(page, "step-7-dead")
        page.click("#release")
    page.click("#steps [value=directions]")
    installer.expect(re.compile("cable|device"))
    installer.tap("Both are right")
    expect(installer.outcome).to_have_attribute("data-tone", "bad")
    page.click("#steps [value=calibrate]")
    installer.tap("Start calibrating")
    expect(installer.outcome).to_have_attribute("data-tone", "bad", timeout=90_000)
    page.click("#steps [value=stage]")
    page.click("#home-view summary")
    page.locator("#home-form input").press_sequentially("9\n")
    expect(installer.outcome).to_have_attribute("data-tone", "bad")
    never_said(page, "You are done", "are right", "is calibrated", "is home", "ptz.baud")


def test_the_search_finds_the_camera_and_a_second_tab_cancels_its_calibration(rig, page):
    installer = visit(rig, page, "camera")
    installer.tap("Search the network")
    page.get_by_role("button", name="Hall A PTZ-20X").click()
    installer.type("camera", username=USERNAME, password=PASSWORD)
    examine(page, "step-1-found")
    installer.tap("Connect")
    installer.expect("The picture is live")
    installer.tap("Next")
    page.click("#control-form summary")
    page.uncheck("#control-form [name=send_only]")
    for name in ("protocol", "baud"):
        page.select_option(f"#control-form [name={name}]", "")
    installer.type("control", port="localhost", username=USERNAME, password=PASSWORD)
    installer.tap("Detect")
    installer.expect("ONVIF on")
    installer.tap("Next")
    on_phones(page, "[data-reverse=pan]", "[data-reverse=tilt]", "#turns-right", "#stop")
    examine(page, "step-3")
    installer.confirm_directions()
    step_is(page, "directions", "good")

    with page.context.browser.new_context() as elsewhere:
        second = visit(rig, elsewhere.new_page(), "broker")
        installer.tap("Start calibrating")
        expect(second.page.locator("#doing")).to_contain_text("%")
        expect(second.page.locator("#status")).to_have_text("Being set up")
        second.tap("Cancel")
        for each in (second, installer):
            each.expect(re.compile("cancelled", re.I))
    never_said(page, "is calibrated")


def test_the_rest_ends_in_a_picture_that_follows(rig, page):
    installer = visit(rig, page, "calibrate")
    installer.calibrate()
    on_phones(page, "#aim", "#unasked", "#next", "#picture")
    expect(page.locator("#setup #pad")).to_have_count(0)
    page.keyboard.press("b")
    page.keyboard.press("Enter")
    installer.expect("The stage is drawn")
    press_by_keys(page, "#unasked", "Space")
    wait_for(lambda: rig.http.get("/api/state").json()["config"]["people"]["auto_start"] != "off")
    press_by_keys(page, "#unasked", "Space")
    step_is(page, "control", "good")
    press_by_keys(page, "#home-view summary")
    press_by_keys(page, "#home-form input", "9")
    page.keyboard.press("Enter")
    installer.expect("This view is home")
    page.reload()
    expect(page.locator("#home-view summary")).to_contain_text("home is preset 9")
    examine(page, "step-5")
    page.click("#steps [value=calibrate]")
    examine(page, "step-4")
    page.click("#steps [value=follow]")
    examine(page, "step-7")
    page.click("#stop")
    page.get_by_role("button", name="Resume").click()
    expect(page.locator("#pause")).to_have_text("Pause")
    installer.follow()
    page.click("#stop")


def test_what_rested_on_the_camera_asks_to_be_done_again(rig, page):
    def turn(degrees):
        page.click("#steps [value=camera]")
        page.locator("#camera-form details").evaluate("(it) => it.open = true")
        page.select_option("#camera-form [name=rotate]", degrees)
        installer.tap("Connect")
        installer.expect("The picture is live")

    installer, resting = visit(rig, page, "camera"), ("directions", "calibrate", "stage")
    for degrees, tone in [("0", "good"), ("180", "warn"), ("0", "good")]:
        turn(degrees)
        for step in resting:
            step_is(page, step, tone)
    page.click("#steps [value=control]")
    page.click("#fixed")
    installer.expect("Draw it again")
    drag_box(page, 0.2, 0.2, 0.6, 0.6)
    installer.expect("since home was saved")
    page.click("#steps [value=follow]")
    installer.tap("Finish")
    expect(page.locator("#shot")).to_be_visible()
    expect(page.locator("#outline")).to_be_visible()
    expect(page.locator("#shot-addresses input")).to_have_value(re.compile("output.mjpg$"))


def test_a_brokers_refusal_is_told_and_its_own_certificate_can_be_trusted(rig, page, tmp_path):
    (acl := tmp_path / "acl").write_text("topic readwrite edgetrack/#\n")
    pem = own_certificate(tmp_path)
    options = f"certfile {pem}\nkeyfile {pem}\nallow_anonymous true\nacl_file {acl}"
    installer = visit(rig, page, "broker")
    on_phones(page, "#broker-form [name=host]", "#broker-form [name=port]", ".act:visible")
    with Broker(tmp_path, options) as broker:
        installer.type("broker", host="127.0.0.1", port=str(broker.port))
        page.check("#broker-form [name=tls]")
        installer.tap("Connect")
        installer.expect("press Trust it")
        never_said(page, "Using", "mqtt.")
        examine(page, "step-6-certificate")
        installer.tap("Trust it")
        installer.expect("which Home Assistant needs")
        page.uncheck("#broker-form [name=home_assistant]")
        installer.tap("Connect")
        installer.expect("Using 127.0.0.1")
        examine(page, "step-6")
        installer.tap("Stop using a broker")
        expect(page.locator("#no-broker")).to_be_hidden()


def test_a_cameras_changed_certificate_is_refused_until_it_is_trusted(rig, page):
    installer, pins = visit(rig, page, "control"), Pins(rig.folder / "state/certificates.json")
    with serve("onvif", SimPtz(), Quirks(onvif_https=True)) as line:
        pins.put(peer := line.settings.port.split("/")[2], "AA:BB")
        installer.type("control", port=line.settings.port, username=USERNAME, password=PASSWORD)
        installer.tap("Detect")
        installer.expect("has changed since it was pinned")
        assert pins.read()[peer] == "AA:BB"
        shown = page.inner_text("#certificate code")
        installer.tap("Trust it")
        installer.expect("ONVIF on https")
        assert pins.read()[peer] == shown


def test_while_the_tracker_first_compiles_the_stage_says_to_wait(rig, page, tmp_path):
    cold = {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    daemon = Daemon(tmp_path, environment=cold, camera={"source": rig.camera.video.url})
    daemon.launch()
    try:
        wait_for(daemon.overview, "the console")
        page.goto(f"{daemon.url}/#setup=stage")
        page.wait_for_selector("#curtain", state="hidden")
        page.wait_for_selector("#step-stage")
        record_words(page)
        drag_box(page, 0.2, 0.2, 0.6, 0.6)
        expect(page.locator("#outcome")).to_contain_text("Wait, then draw again")
        never_said(page, "is drawn")
    finally:
        daemon.stop()
