"""The console against the real daemon and the simulated camera. `make test-console` runs these."""

from types import SimpleNamespace

import httpx
import pytest
from playwright.sync_api import expect

from edgetrack.sim.live.camera import SimCamera
from edgetrack.sim.scenes import Actor, Outfit, RoomScene, standing
from edgetrack.web.invitations import Invitations
from tests.support.daemon import Daemon
from tests.support.page import (
    examine,
    in_sight,
    never_said,
    open_panel,
    press_by_keys,
    record_words,
    resize,
)
from tests.support.waiting import wait_for
from tests.support.web import downloaded, drag_box, hold_pad_right, on_picture, open_console

FINDER_S = 120
"""The people finder gets only the CPU time that nothing else wants."""


@pytest.fixture(scope="module")
def rig(tmp_path_factory):
    folder = tmp_path_factory.mktemp("rig")
    actors = [Actor(standing(1, 9)), Actor(standing(-0.8, 9), Outfit((150, 104, 48)))]
    with SimCamera(RoomScene(actors, 0), fps=12) as camera:
        tables = {"people": {"enabled": True}, "framing": {"zoom": "off"}, **camera.tables()}
        with Daemon(folder, id="lecture-hall-north", **tables) as daemon:
            yield SimpleNamespace(camera=camera, daemon=daemon, state_dir=folder / "state")


@pytest.fixture
def console(rig, page):
    """Paused, at home, and with nothing selected or changed."""
    daemon, camera = rig.daemon, rig.camera
    camera.line.drop(False)
    wait_for(lambda: daemon.overview()["steering"], "the control line")
    assert daemon.post("set", reset=True, tracking=False)["ok"] and daemon.post("release")["ok"]
    assert daemon.post("home")["ok"]
    wait_for(lambda: abs(camera.view.pan_deg) < 0.1 and not camera.ptz.moving, "home")
    open_console(page, daemon.url)
    record_words(page)
    return page


def now(rig, part):
    return rig.daemon.overview()[part]


def see_both(page):
    expect(page.locator("#people button")).to_have_count(2, timeout=FINDER_S * 1000)


def tap(rig, page, person):
    page.mouse.click(*on_picture(page, *rig.camera.truth()[person].body.centre))
    expect(page.locator(".tap")).to_have_count(0)


def told(page, words):
    expect(page.locator("#toast")).to_contain_text(words)


def test_a_group_is_chosen_marked_and_ended(rig, console):
    open_panel(console, "framing")
    console.get_by_role("button", name="A group").click()
    expect(console.locator("#hint")).to_contain_text("Paused")
    see_both(console)
    console.click("#pause")
    expect(console.locator("#hint")).to_contain_text("add them to the group")
    for person in (0, 1):
        tap(rig, console, person)
    expect(console.locator("#status")).to_have_text("Following 2 people")
    expect(console.locator("#people [data-tone=good]")).to_have_count(2)
    examine(console, "group")
    console.get_by_role("button", name="One person").click()
    expect(console.locator("#people [data-tone=good]")).to_have_count(0)


def test_bare_wall_is_called_an_object(rig, console):
    console.click("#pause")
    drag_box(console, 0.05, 0.1, 0.15, 0.25)
    expect(console.locator("#status")).to_have_text("Following an object")
    expect(console.locator("#activity")).not_to_contain_text("person")


def test_on_a_dead_line_nothing_is_said_to_be_steered_stopped_or_saved(rig, console):
    tap(rig, console, 0)
    told(console, "Press Resume")
    console.click("#pause")
    expect(console.locator("#toast")).to_be_empty(timeout=4000)  # it would last 7 s
    expect(console.locator("#status")).to_have_text("Following")
    rig.camera.line.drop()
    expect(console.locator("#status")).to_have_text("Not steering")
    expect(console.locator("#activity")).to_contain_text("Nothing is being steered")
    examine(console, "dead-line")
    for size in [(320, 568), (390, 720)]:
        resize(console, *size)
        in_sight(console, "#home", "#presets [value='8']", "#stop", "#toggle-setup")
        for words in ("#device", "#status"):
            assert console.locator(words).evaluate("(it) => it.scrollWidth <= it.clientWidth")
    console.click("#stop")
    told(console, "may still be moving")
    for action in ("save", "clear"):
        console.evaluate("document.querySelector('#toast').textContent = ''")
        console.click(f"#preset-{action}")
        console.keyboard.press("5")
        expect(console.locator("#toast[data-tone=bad]")).not_to_be_empty()
    never_said(console, "Stopped", "5 saved", "5 cleared")
    assert not now(rig, "config")["presets"]
    open_panel(console, "health")
    examine(console, "health")


def test_presets_are_saved_by_key_named_marked_and_not_replaced_unasked(rig, console):
    ptz = rig.camera.ptz
    console.click("#preset-save")
    examine(console, "preset-armed")
    expect(console.locator("#preset-name")).to_be_hidden()  # by time alone
    console.click("#preset-save")
    console.fill("#preset-name", "Lectern")
    console.keyboard.press("Enter")
    console.keyboard.press("3")
    told(console, "Preset 3 saved")
    expect(console.locator("#presets .saved")).to_have_text("3 Lectern")
    saved = ptz.presets[3]
    hold_pad_right(console)
    wait_for(lambda: rig.camera.view.pan_deg > 3, "a pan")
    console.mouse.up()

    console.click("#preset-save")
    console.keyboard.press("3")
    expect(console.locator("#question")).to_have_text("Preset 3, Lectern is in use. Replace it?")
    examine(console, "question")
    console.locator("#confirm").get_by_role("button", name="Cancel").click()
    console.click("#preset-save")
    for name in ("zones", "camera"):
        open_panel(console, name)
    console.get_by_role("button", name="Preset 3, Lectern").click()
    wait_for(lambda: abs(rig.camera.view.pan_deg) < 0.1, "the recall")
    assert ptz.presets[3] == saved
    examine(console, "camera")

    console.keyboard.press("7")
    told(console, "Preset 7 was not saved")
    console.fill("#other-preset input", "255")
    console.keyboard.press("Enter")
    expect(console.locator("#toast[data-tone=bad]")).to_contain_text("255")
    console.click("#preset-clear")
    console.keyboard.press("3")
    told(console, "Preset 3 cleared")
    expect(console.locator("#presets .saved")).to_have_count(0)


def test_a_start_zone_acts_with_default_settings(rig, console):
    console.click("#pause")
    open_panel(console, "zones")
    console.fill("#new-zone [name=name]", "Stage")
    console.select_option("#new-zone [name=kind]", "start")
    console.click("#draw-zone")
    drag_box(console, 0.1, 0.1, 0.8, 0.85)
    told(console, "automatic start is now on")
    expect(console.locator("#status")).to_have_text("Following", timeout=FINDER_S * 1000)
    examine(console, "zones")
    open_panel(console, "framing")
    expect(console.locator("#auto-start")).to_have_value("zone")
    console.select_option("#auto-start", "off")
    expect(console.locator("#zones")).to_contain_text("Starts nothing")


def test_a_zone_is_saved_as_shown_and_replaced_only_on_request(rig, console):
    def draw(*box):
        console.fill("#new-zone [name=name]", "Screen")
        console.click("#draw-zone")
        drag_box(console, *box)

    open_panel(console, "zones")
    expect(console.locator("#zones-drift")).to_contain_text("Calibrate the camera first")
    expect(console.locator("#zones-hold")).to_be_hidden()
    draw(0.1, 0.5, 0.3, 0)
    told(console, "too thin")
    console.fill("#new-zone [name=name]", "")
    console.click("#cancel-zone")
    expect(console.locator("#draw-zone")).to_be_visible()
    never_said(console, "Zone saved")

    console.fill("#new-zone [name=name]", "Scren")
    console.select_option("#new-zone [name=kind]", "start")
    console.click("#draw-zone")
    console.fill("#new-zone [name=name]", "Screen")
    console.select_option("#new-zone [name=kind]", "ignore")
    drag_box(console, 0.1, 0.1, 0.2, 0.2)
    told(console, "Zone saved")
    (first,) = now(rig, "config")["zones"]
    assert (first["name"], first["kind"]) == ("Screen", "ignore")

    draw(0.6, 0.1, 0.2, 0.2)
    console.locator("#confirm").get_by_role("button", name="Cancel").click()
    assert now(rig, "config")["zones"] == [first]
    draw(0.6, 0.1, 0.2, 0.2)
    console.get_by_role("button", name="Replace").click()
    wait_for(lambda: now(rig, "config")["zones"] != [first], "the new zone")


def test_escape_in_a_field_stops_and_shot_sizes_are_dark_with_zoom_by_hand(rig, console):
    console.click("#pause")
    expect(console.locator("#pause")).to_have_text("Pause")
    console.focus("#other-preset input")
    console.keyboard.press("Escape")
    told(console, "Stopped")
    assert now(rig, "state")["mode"] == "paused"
    open_panel(console, "framing")
    lit = console.locator("[data-setting=shot] [aria-pressed=true]")
    expect(lit).to_have_count(0)
    examine(console, "framing")
    console.get_by_role("button", name="Wide").click()
    expect(lit).to_have_text("Wide")
    assert now(rig, "config")["framing"]["zoom"] == "auto"


def test_every_job_by_keyboard(rig, console):
    def panel(name):
        press_by_keys(console, f"#tabs [data-panel={name}]")

    def type_into(selector, text):
        press_by_keys(console, selector, key=None)
        console.keyboard.type(text)

    def agree():
        press_by_keys(console, "#confirm .primary")

    see_both(console)
    for key in ("n", "Enter", "p"):
        console.keyboard.press(key)
    expect(console.locator("#status")).to_have_text("Following")
    panel("targets")
    type_into("#save-target [name=name]", "Ana\n")
    told(console, "Target saved")
    type_into("#save-target [name=name]", "Ana\n")
    expect(console.locator("#question")).to_contain_text("exists already")
    agree()
    expect(console.locator("#save-target [name=name]")).to_have_value("")
    examine(console, "targets")
    press_by_keys(console, "#release")
    press_by_keys(console, "[aria-label='Follow Ana']")
    expect(console.locator("#status")).to_contain_text("Ana")
    press_by_keys(console, "[aria-label='Forget Ana']")
    agree()
    expect(console.locator("#saved li")).to_have_count(0)

    panel("framing")
    press_by_keys(console, "[data-setting=style] [value=locked]")
    press_by_keys(console, "#auto-start", "End")
    wait_for(lambda: now(rig, "config")["people"]["auto_start"] != "off", "automatic start")
    assert now(rig, "config")["framing"]["style"] == "locked"

    panel("zones")
    type_into("#new-zone [name=name]", "Door\n")
    for key in ("ArrowLeft", "Enter"):
        console.keyboard.press(key)
    press_by_keys(console, "[aria-label='Remove Door']")
    agree()
    expect(console.locator("#zones li")).to_have_count(0)

    panel("camera")
    start_deg = rig.camera.view.pan_deg
    console.keyboard.down("ArrowLeft")
    wait_for(lambda: rig.camera.view.pan_deg < start_deg - 10, "a pan")
    console.keyboard.up("ArrowLeft")
    press_by_keys(console, "#preset-save")
    press_by_keys(console, "#presets [value='2']")
    told(console, "Preset 2 saved")

    panel("admin")
    type_into("#invite [name=name]", "Keys\n")
    press_by_keys(console, "#invited .copy button")
    told(console, "Copied")
    examine(console, "invited")
    console.keyboard.press("Escape")
    examine(console, "admin")
    press_by_keys(console, "[aria-label='Revoke Keys']")
    agree()
    expect(console.locator("#invitations li")).to_have_count(0)
    panel("health")
    assert downloaded(console, lambda: press_by_keys(console, "#report"))[1].startswith(b"PK")
    console.keyboard.press("?")
    examine(console, "keys")


def test_two_operators_see_each_other_and_a_stop_ends_the_others_hold(rig, console):
    token = Invitations(rig.state_dir).invite("Balcony", "operator")
    with console.context.browser.new_context() as elsewhere:
        other = elsewhere.new_page()
        other.add_init_script("WebSocket = null")  # one of them by plain requests
        open_console(other, f"{rig.daemon.url}/#token={token}")
        other.click("#pause")
        tap(rig, other, 0)
        for page in (console, other):
            expect(page.locator("#status")).to_have_text("Following")
        hold_pad_right(console)
        expect(other.locator("#status")).to_have_text("Manual control")
        other.click("#stop")
        told(other, "Stopped")
        expect(console.locator("#pad")).not_to_have_class("held")
        expect(console.locator("#pause")).to_have_text("Resume")
        wait_for(lambda: not rig.camera.ptz.moving, "the stop", 3)
        assert rig.camera.view.pan_deg < rig.camera.ptz.spec.pan_range_deg[1] - 1


def test_a_booking_is_started_ended_and_drawn_and_the_camera_sleeps_and_wakes(rig, console):
    open_panel(console, "room")
    press_by_keys(console, "#start-booking input", key=None)
    console.keyboard.type("<b>Optics\n")
    expect(console.locator("#bookings")).to_contain_text("Now: <b>Optics")
    see_both(console)
    tap(rig, console, 0)
    if now(rig, "state")["mode"] == "paused":
        console.click("#pause")
    wait_for(lambda: now(rig, "health")["followed_s"] > 2, "some following")
    for button in ("#end-booking", "#confirm .primary"):
        press_by_keys(console, button)
    expect(console.locator("#bookings li")).to_have_count(0)
    expect(console.locator("#history li", has_text="<b>Optics")).to_contain_text("% followed")
    examine(console, "room")
    for button in ("#standby", "#confirm .primary"):
        press_by_keys(console, button)
    expect(console.locator("#status")).to_have_text("Standby")
    examine(console, "standby")
    press_by_keys(console, "#curtain button")
    expect(console.locator("#curtain")).to_be_hidden()


def test_a_backup_is_restored_and_another_file_is_not(rig, page, tmp_path):
    def restore(path):
        page.set_input_files("#backup-file", path)
        page.click("#confirm .primary")

    with Daemon(tmp_path, camera=rig.camera.tables()["camera"]) as daemon:
        assert daemon.post("set", shot="close")["ok"]
        open_console(page, daemon.url)
        open_panel(page, "admin")
        name, content = downloaded(page, lambda: page.click("#backup"))
        (backup := tmp_path / name).write_bytes(content)
        assert daemon.post("set", shot="wide")["ok"]
        record_words(page)
        restore(daemon.config)
        expect(page.locator("#restored")).to_contain_text("Not restored")
        never_said(page, "Restored.")
        restore(backup)
        expect(page.locator("#restored")).to_contain_text("Restored.")
        close = page.locator("[data-setting=shot] [value=close]")
        expect(close).to_have_attribute("aria-pressed", "true", timeout=90_000)


def test_a_fixed_cameras_shot_is_outlined_shown_and_given_to_obs(rig, page, tmp_path):
    tables = {"camera": rig.camera.tables()["camera"], "ptz": {"protocol": "digital"}}
    web = {"listen": rig.daemon.tables["web"]["listen"].replace("127.0.0.1", "127.0.0.2")}
    with Daemon(tmp_path, web=web, output={"size": "640x360"}, **tables) as daemon:
        token = Invitations(tmp_path / "state").invite("Office", "admin")
        open_console(page, f"{daemon.url}/#token={token}")
        whole = page.locator("#picture").bounding_box()["width"]
        page.keyboard.down("+")
        wait_for(lambda: page.locator("#outline").bounding_box()["width"] < 0.7 * whole, "a zoom")
        page.keyboard.up("+")
        open_panel(page, "shot")
        expect(page.locator("#shot")).to_have_attribute("width", "640")
        expect(page.locator("#shot-addresses input")).to_have_value(f"{daemon.url}/output.mjpg")
        examine(page, "shot")
        page.click("#invite-viewer")
        page.keyboard.type("OBS\n")
        address = page.get_by_label("The shot, for OBS", exact=True).input_value()
        with httpx.stream("GET", address, trust_env=False) as stream:
            assert next(stream.iter_bytes()).startswith(b"--shot")
        steering = address.replace("output.mjpg", "api/cmd/home")
        assert httpx.post(steering, trust_env=False).status_code == 403
        open_console(page, address.replace("output.mjpg", ""))
        open_panel(page, "shot")
        expect(page.locator("#shot-addresses input")).to_have_value(address)
        examine(page, "viewer")
