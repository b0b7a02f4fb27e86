"""Panasonic AW and Canon XC."""

import contextlib
from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st

from edgetrack.core.ptz import Drive, MoveBy, MoveTo, SavePreset, Stop, Tally
from edgetrack.drivers.ptz.canon import codec as canon
from edgetrack.drivers.ptz.panasonic import codec as panasonic
from edgetrack.drivers.ptz.probe import probe
from edgetrack.drivers.ptz.registry import create_driver
from edgetrack.sim.cameras import PtzSpec, Quirks, SimPtz, serve
from edgetrack.sim.cameras.http.firmware import HttpReply
from tests.support.ptz_bench import HTTP, Bench, poll_until

both = pytest.mark.parametrize("protocol", HTTP)


@pytest.mark.parametrize(
    ("path", "command"),
    [
        (panasonic.drive(0, 0), "PTS5050"),
        (panasonic.drive(-60, 49), "PTS0199"),
        (panasonic.zoom(-1), "Z49"),
        (panasonic.move_to(round(175 * 121.36), round(90 * 121.36)), "APCD2F55556"),
        (panasonic.move_to(-99_999, -99_999, 1.0), "APS2D098E381D2"),
        (panasonic.move_by(0, 0), "RPC80008000"),
        (panasonic.zoom_to(0), "AXZ555"),
        (panasonic.preset("recall", 100), "R99"),
        (panasonic.preset("save", 1), "M00"),
    ],
)
def test_panasonic_requests_are_as_documented(path, command):
    assert path == f"/cgi-bin/aw_ptz?cmd=%23{command}&res=1"


def test_canon_requests_and_replies_are_as_documented():
    assert canon.drive(pan=(-3, 625), tilt=(0, 10), zoom=(1, 8)) == (
        "/-wvhttp-01-/control.cgi?pan=left&pan.speed.dir=625&pan.speed.mode.dir=manual"
        "&tilt=stop&zoom=tele&zoom.speed.dir=8"
    )
    body = "c.1.pan:=-1053\r\nc.1.tilt==500\nc.1.zoom==?\nc.1.type:=CR-N500\n"
    assert canon.read_numbers(body) == {"pan": -1053, "tilt": 500}
    assert canon.read_status({"livescope-status": "509 Standby"}) == 509


@given(st.integers(-21_000, 21_000), st.integers(-3600, 25_000))
def test_a_panasonic_position_reads_back(pan, tilt):
    sent = panasonic.move_to(pan, tilt).split("%23A")[1].split("&")[0]
    assert panasonic.read_position("a" + sent) == (pan, tilt)


@given(
    st.lists(
        st.sampled_from(["aPC", "gz", "eR", "c.1.pan:=", "\n", "F", "9", "-"])
        | st.text("0aZ:=?\r\0²٣")
    ).map("".join)
)
def test_no_reply_breaks_a_parser(body):
    assert 0 <= (panasonic.read_zoom(body) or 0) <= 1
    assert all(abs(each) <= 0x8000 for each in panasonic.read_position(body) or ())
    assert all(abs(each) < 10**7 for each in canon.read_numbers(body).values())
    assert canon.read_status({"livescope-status": body}) >= 0 <= (panasonic.read_error(body) or 0)


@pytest.mark.parametrize(("protocol", "gap_s"), [("panasonic", 0.13), ("canon", 0.03)])
def test_moves_stops_and_questions_all_keep_the_gap(protocol, gap_s):
    bench = Bench(protocol)
    for step in range(300):
        bench.submit(Stop() if step % 23 == 0 else Tally(("off", "program")[step // 100 % 2]))
        bench.run(0.02, Drive(step % 9 + 1, 0, step % 3))
    times = [time_s for time_s, _ in bench.link.firmware.log]
    assert len(times) > 40 and min(b - a for a, b in pairwise(times)) >= gap_s - 1e-6


@both
def test_stop_is_the_first_request_on_every_opening(protocol):
    bench = Bench(protocol)
    bench.run(0.5, Drive(5))
    bench.link.plugged = False
    bench.run(2, Drive(5))
    bench.link.plugged, log = True, bench.link.firmware.log
    first = [log[0][1]]
    log.clear()
    bench.run(1.5, Drive(5))
    assert [*first, log[0][1]] == [bench.driver.stop_path] * 2 and bench.ptz.driven


@both
@pytest.mark.parametrize("offset", range(0, 100, 9))
def test_a_camera_that_hangs_on_queries_gets_its_stop_in_time(protocol, offset):
    bench = Bench(protocol)
    bench.quirks.hangs_on_queries = True
    bench.run(1 + offset / 100, Drive(5))
    asked_s = bench.now_s
    bench.do(Stop(), 10)
    assert 0 < bench.ptz.stopped_at_s - asked_s < 0.17 and bench.status.ok


@both
@pytest.mark.parametrize("halt", [Stop(), Drive()])
def test_a_move_that_arrives_after_its_stop_is_stopped_again(protocol, halt):
    bench = Bench(protocol, read_position=False, warm_s=3)
    bench.link.delay_s = 1.3
    bench.run(0.05, Drive(5))
    bench.do(halt, 1.6)
    assert bench.commands("drive") and not bench.ptz.driven


@both
def test_older_firmware_does_everything_too(protocol):
    bench = Bench(protocol, Quirks(old_firmware=True))
    for action in (MoveTo(20, 10), MoveBy(-5, 5), SavePreset(3), Tally("program")):
        bench.do(action, 2.5)
    assert bench.ptz.presets[3] == pytest.approx((15, 15, 0), abs=0.02)
    bench.run(0.3, Drive(0, 0, 7))
    assert bench.ptz.motors[2].wanted > 0.3 and bench.ptz.lamps["red"] and bench.status.ok


def test_a_canon_error_that_comes_with_status_200_is_reported():
    bench = Bench("canon")
    bench.link.firmware._command = lambda *_: HttpReply(200, "", (("livescope-status", "301"),))
    bench.run(0.3, Drive(5))
    assert not bench.status.ok and "another client has control" in bench.status.problem


def test_a_canon_tells_its_travel_and_view_and_turns_as_fast_when_zoomed_in():
    bench = Bench("canon", spec=PtzSpec(tilt_range_deg=(-30, 90), wide_hfov_deg=65))
    model = bench.driver.model
    assert model.tilt_range_deg == (-30, 90) and model.hfov_by_zoom[0] == pytest.approx((0, 65))
    bench.ptz.place(0, 0, 1)
    bench.run(0.3, Drive(20))
    assert bench.ptz.motors[0].wanted == pytest.approx(model.pan_speeds_dps[19], abs=0.01)


@pytest.mark.parametrize(("protocol", "login"), [("panasonic", "digest"), ("canon", "basic")])
def test_over_real_http_it_logs_in_and_stops_while_a_query_hangs(protocol, login):
    with (
        serve(protocol, SimPtz(), Quirks(http_login=login, hangs_on_queries=True)) as served,
        contextlib.closing(create_driver(served.settings)) as driver,
    ):
        poll_until(driver, lambda: served.ptz.driven and driver.inquiry, "a query", Drive(3))
        poll_until(driver, lambda: not served.ptz.driven, "the stop")
        assert driver.status.ok


@pytest.mark.parametrize("login", ["digest", "basic"])
def test_a_wrong_or_missing_login_is_named(login):
    with serve("canon", SimPtz(), Quirks(http_login=login), password="hunter2") as served:
        wrong = probe(served.settings)
        missing = probe(served.settings.model_copy(update={"username": ""}))
    assert not wrong.ok and "refused the login" in wrong.message
    assert not missing.ok and "wants a login" in missing.message


def test_the_probe_tells_a_camera_from_another_makers_and_from_nothing():
    with serve("canon", SimPtz(pan_deg=12)) as served:
        assert probe(served.settings).message.endswith("answers; pan 12.00, tilt 0.00, zoom 0.00")
        other = probe(served.settings.model_copy(update={"protocol": "panasonic"}))
    assert not other.ok and "not as a Panasonic" in other.message
    assert probe(served.settings).message.endswith("Connection refused")
