"""The page says only what a reply or the state bears out, and shows only what a role may do."""

import asyncio

import pytest
from playwright.sync_api import expect

from edgetrack.core.target import State
from edgetrack.telemetry.messages import Candidate, Candidates, Problem, Rect, Reply
from edgetrack.web.invitations import Invitations
from tests.support.page import in_sight, never_said, open_panel, record_words, resize
from tests.support.waiting import wait_for
from tests.support.web import (
    drag_box,
    hold_pad_right,
    on_picture,
    open_console,
    serving,
)


def answer(device, **fields):
    async def command(verb, _):
        return Reply(request_id=None, verb=verb, **fields)

    device.command = command


def use_preset(page, action):
    page.click(f"#preset-{action}")
    page.keyboard.press("5")


def save_target(page):
    page.fill("#save-target [name=name]", "Ana")
    page.keyboard.press("Enter")


def draw_zone(page):
    page.fill("#new-zone [name=name]", "Screen")
    page.click("#draw-zone")
    drag_box(page, 0.1, 0.1, 0.3, 0.3)


def test_no_success_is_told_of_a_command_that_failed_or_is_in_doubt(console, device):
    device.now.state.state = State.TRACKING
    toast = console.locator("#toast")
    for panel, act, success in [
        ("camera", lambda page: page.click("#stop"), "Stopped."),
        ("camera", lambda page: use_preset(page, "save"), "Preset 5 saved."),
        ("camera", lambda page: use_preset(page, "clear"), "Preset 5 cleared."),
        ("targets", save_target, "Target saved."),
        ("targets", lambda page: page.click("#add-view"), "This view is learned."),
        ("zones", draw_zone, "Zone saved."),
    ]:
        open_panel(console, panel)
        record_words(console)
        for reply, words in [
            ({"ok": False, "error": "add_zone.box: it broke"}, "t broke"),
            ({"ok": True, "data": {"warning": "the disk is full"}}, "The disk is full"),
            ({"ok": True, "data": {"confirmed": False}}, "cannot confirm"),
        ]:
            answer(device, **reply)
            act(console)
            expect(toast).to_contain_text(words)
        never_said(console, success, "dd_zone")
        answer(device, ok=True, data={"confirmed": True})
        act(console)
        expect(toast).to_contain_text(success)


def test_a_group_is_marked_and_a_dead_line_is_not_called_following(console, device):
    boxes = [Rect(x=0.2 * n, y=0.3, w=0.1, h=0.5) for n in range(3)]
    people = [Candidate(id=n, box=box, head=box, confidence=1) for n, box in enumerate(boxes)]
    device.now.candidates = Candidates(frame=1, people=people)
    device.now.state.state, device.now.state.group = State.TRACKING, [0, 2]
    expect(console.locator("#status")).to_have_text("Following 2 people")
    expect(console.get_by_label("in the group")).to_have_count(2)
    device.now.steering = False
    expect(console.locator("#status[data-tone=bad]")).to_have_text("Not steering")


def test_stop_can_be_pressed_through_a_question(console, device):
    open_panel(console, "room")
    console.click("#standby")
    console.click("#stop", force=True)
    expect(console.locator("#toast")).to_contain_text("Stopped")
    assert not device.sent("standby")


def test_a_face_is_stored_only_for_the_one_person_it_was_ticked_for(console, device):
    device.now.state.state = State.TRACKING
    open_panel(console, "targets")
    console.get_by_label("Also store their face").check()
    for _ in range(2):
        expect(console.locator("#add-view")).to_be_enabled()
        save_target(console)
        expect(console.locator("#save-target [name=name]")).to_have_value("")
    assert [each.face for each in device.sent("save_target")] == [True, False]


def test_resume_waits_until_both_ways_of_a_stop_have_arrived(console, device):
    async def command(verb, _):
        arrived.append(verb)
        while len(arrived) == 2:
            await asyncio.sleep(0.01)
        return Reply(request_id=None, verb=verb, ok=True, data={})

    arrived, device.command = [], command
    console.click("#stop")
    expect(console.locator("#pause")).to_be_disabled()
    arrived.append("let go")
    expect(console.locator("#pause")).to_be_enabled()


def test_a_tap_shows_before_the_box_has_answered(console, device):
    async def command(verb, _):
        while not answered:
            await asyncio.sleep(0.01)
        return Reply(request_id=None, verb=verb, ok=True, data={})

    answered, device.command = False, command
    console.mouse.click(*on_picture(console, 0.5, 0.5))
    expect(console.locator(".tap")).to_have_text("Selecting…")
    answered = True
    expect(console.locator(".tap")).to_have_count(0)


def test_an_armed_preset_ends_with_escape_another_panel_or_time(page, device):
    def time_passes():
        page.evaluate("longTimers.pop()()")

    page.add_init_script(
        "const real = setTimeout; window.longTimers = [];"
        "setTimeout = (act, ms) => { if (ms > 10000) longTimers.push(act); return real(act, ms); }"
    )
    with serving(device) as http:
        open_console(page, http.base_url)
        endings = [
            lambda: page.keyboard.press("Escape"),
            lambda: [open_panel(page, name) for name in ("zones", "camera")],
            time_passes,
        ]
        for end in endings:
            page.click("#preset-save")
            end()
            page.keyboard.press("3")
        wait_for(lambda: len(device.sent("preset")) == len(endings), "the recalls")
    assert {each.action for each in device.sent("preset")} == {"recall"}


def test_on_a_phone_with_a_problem_the_name_status_and_presets_can_be_read(console, device):
    device.now.info.id = "lecture-hall-north"
    device.now.state = device.now.state.model_copy(
        update={"state": State.TRACKING, "tally": "program"}
    )
    device.now.problems = [Problem(part="speed", text="the box is slow")]
    expect(console.locator("#health-chip")).to_have_text("1 problem")
    console.evaluate(
        "document.querySelector('#toggle-setup').style.cssText = 'display: block !important'"
    )
    for size in [(320, 568), (390, 720)]:
        resize(console, *size)
        in_sight(
            console, "#home", "#presets [value='8']", "#preset-save", "#stop", "#tally", "#pad"
        )
        for words in ("#device", "#status"):
            assert console.locator(words).evaluate("(it) => it.scrollWidth <= it.clientWidth")


@pytest.mark.parametrize(
    "blocked",
    ["new Real(`wss://${location.host}/blocked`)", "null.forbidden"],
    ids=["refused", "forbidden"],
)
def test_without_a_websocket_the_picture_a_tap_the_pad_and_stop_work(page, device, blocked):
    page.add_init_script(f"const Real = WebSocket; WebSocket = function () {{ return {blocked}; }}")
    with serving(device, token="word", tls=True, max_viewers=1) as http:
        open_console(page, f"{http.base_url}/#token=word")
        wait_for(lambda: int(page.get_attribute("#picture", "data-frame")) > 3, "more pictures")
        page.mouse.click(*on_picture(page, 0.25, 0.5))
        assert wait_for(lambda: device.sent("select"))[0].frame > 3
        hold_pad_right(page)
        wait_for(lambda: len(device.sent("move")) >= 2, "the move to be renewed")
        page.keyboard.press("s")
        expect(page.locator("#toast")).to_contain_text("Stopped")
        wait_for(lambda: len(device.sent("stop")) == 2, "both stops")
        assert device.commands[-1][0] == "stop" and device.sent("move")[-1].pan == 0
        assert http.get("/api/next?token=word&page=other").status_code == 429


def test_each_role_sees_what_it_may_do_and_a_revoked_phone_is_locked(page, device, tmp_path):
    viewer = Invitations(tmp_path).invite("Foyer", "viewer")
    with serving(device, state_dir=tmp_path, token="word") as http:
        open_console(page, f"{http.base_url}/#token=word")
        open_panel(page, "admin")
        page.fill("#invite [name=name]", "foyer")
        page.keyboard.press("Enter")
        expect(page.locator("#toast")).to_contain_text("invited already")
        expect(page.locator("#invited")).to_be_hidden()
        page.fill("#invite [name=name]", "<b>Ana")
        page.keyboard.press("Enter")
        address = (
            page.locator("#invited input").input_value().replace(":0/", f":{http.base_url.port}/")
        )
        record_words(page)
        page.evaluate("() => { document.execCommand = () => false; }")
        page.get_by_label("Copy: The console").click()
        expect(page.locator("#toast")).to_contain_text("copy it yourself")
        never_said(page, "Copied")
        page.keyboard.press("Escape")
        expect(page.locator("#invitations strong")).to_have_text(["Foyer", "<b>Ana"])

        phone = page.context.new_page()
        open_console(phone, address)
        expect(phone.locator("#tabs button:visible")).to_have_text(
            ["Camera", "Framing", "Targets", "Zones", "Room", "Health"]
        )
        open_panel(phone, "health")
        expect(phone.locator("#report")).to_be_hidden()
        assert http.post("/api/invitations/revoke?token=word", json={"name": "<b>Ana"}).is_success
        expect(phone.locator("#login-note")).to_contain_text("revoked")

        phone.fill("#login [name=token]", viewer)
        phone.keyboard.press("Enter")
        expect(phone.locator("#hint")).to_contain_text("not steer")
        expect(phone.locator("button:visible")).to_have_text(["Healthy", "Room", "Health"])
        phone.mouse.click(*on_picture(phone, 0.5, 0.5))
        phone.keyboard.press("h")
        expect(phone.locator(".tap")).to_have_count(0)
        expect(phone.locator("#toast")).to_be_empty()
