"""Standby, a camera's own tracking, and its tally lamp."""

import pytest

from edgetrack.core.errors import InputError
from edgetrack.core.ptz import Drive, MoveTo, Power, Tally
from edgetrack.drivers.ptz.direct import emergency_stop
from edgetrack.drivers.ptz.probe import probe
from edgetrack.sim.cameras import PtzSpec, Quirks, SimPtz, connect, serve
from edgetrack.sim.closed_loop.rig import Rig
from tests.support.closed_loop import loop_of, walk
from tests.support.ptz_bench import HTTP, Bench

can_sleep = pytest.mark.parametrize("protocol", ["visca", "visca-ip", *HTTP])


@can_sleep
@pytest.mark.parametrize("asks", [True, False])
def test_a_camera_is_woken_at_the_start_and_on_request_but_never_against_a_wish(protocol, asks):
    bench = Bench(protocol, Quirks(standby=True), read_position=asks)
    assert not bench.status.ok and "standby" in bench.status.problem
    bench.run(6)
    bench.run(0.5, Drive(5))
    bench.run(1)
    assert not bench.quirks.standby and bench.status.ok
    bench.quirks.standby = True
    bench.run(10, Drive(5))
    bench.link.plugged = False
    bench.run(2, Drive(5))
    bench.link.plugged = True
    bench.run(10, Drive(5))
    assert bench.quirks.standby and "standby" in bench.status.problem
    bench.submit(Power(on=True))
    bench.run(6, Drive(5))
    assert bench.ptz.driven and bench.status.ok and bench.status.power == "on"


@pytest.mark.parametrize("protocol", ["visca", "visca-ip", "pelco-d", *HTTP])
@pytest.mark.parametrize("settings", [{}, {"read_position": False}, {"send_only": True}])
def test_standby_stops_the_camera_holds_and_is_no_fault(protocol, settings):
    bench = Bench(protocol, Quirks(silent="send_only" in settings), **settings)
    bench.run(1, Drive(5, ttl_s=30))
    for on in (False, True, False):
        bench.do(Power(on), 20)
        assert bench.quirks.standby != on and not bench.ptz.driven
        assert bench.status.power == ("on" if on else "standby") and bench.status.ok


@can_sleep
@pytest.mark.parametrize("after_s", [0.2, 0.5, 1.0])
def test_a_camera_on_its_way_to_standby_is_given_nothing_else_to_do(protocol, after_s):
    bench = Bench(protocol, warm_s=after_s)
    bench.submit(Power(on=False), Tally("program"))
    bench.run(6)
    assert bench.quirks.standby and bench.status.ok and not bench.ptz.lamps["red"]


@can_sleep
def test_a_camera_that_someone_wakes_from_an_ordered_standby_is_left_awake(protocol):
    bench = Bench(protocol)
    bench.do(Power(on=False), 10)
    bench.quirks.standby = False
    bench.run(10)
    assert bench.status.power == "on" and not bench.quirks.standby


@pytest.mark.parametrize("protocol", ["onvif", "uvc"])
def test_a_protocol_without_standby_says_so(protocol):
    bench = Bench(protocol)
    assert "power" not in bench.status.abilities and bench.status.power is None
    with pytest.raises(InputError, match="standby"):
        bench.submit(Power(on=False))


@can_sleep
def test_a_person_is_followed_by_a_camera_that_began_in_standby(protocol):
    class Sleeping(Rig):
        def connect(self, ptz, seed=0):
            return connect(protocol, ptz, Quirks(standby=True))

    loop = loop_of(walk((0, 0, 7), (3, 0, 7), (9, 4, 7), (10, 4, 7)), Sleeping(), style="locked")
    last = loop.run()[-1]
    assert last.view.pan_deg > 25 and last.truth.centre[0] == pytest.approx(0.5, abs=0.07)


@can_sleep
def test_standby_can_be_kept(protocol):
    bench = Bench(protocol, Quirks(standby=True), wake=False, warm_s=10)
    assert bench.quirks.standby and "send wake" in bench.status.problem


def test_a_camera_that_cannot_be_heard_is_woken_all_the_same():
    assert not Bench("visca", Quirks(standby=True, silent=True), warm_s=5).quirks.standby


@pytest.mark.parametrize("protocol", ["visca", *HTTP])
def test_the_probe_fails_in_standby_and_neither_it_nor_a_stop_wakes_the_camera(protocol):
    with serve(protocol, SimPtz(), Quirks(standby=True)) as served:
        assert not emergency_stop(served.settings)
        found = probe(served.settings)
        served.ptz.advance(served.ptz.time_s + 3)
        assert not found.ok and "standby" in found.message and served.quirks.standby


def test_the_probe_fails_on_refusals_from_a_camera_that_tells_no_more():
    with serve("visca", SimPtz(), Quirks(standby=True, no_position=True), read_position=False) as s:
        found = probe(s.settings)
    assert not found.ok and "refuses commands" in found.message


@can_sleep
def test_own_tracking_is_switched_off_whenever_it_is_found_on(protocol):
    bench = Bench(protocol, Quirks(own_tracking=True), warm_s=4)
    assert not bench.quirks.own_tracking and bench.status.ok
    bench.quirks.own_tracking = True
    bench.run(13, Drive(1))
    assert not bench.quirks.own_tracking
    left = Bench(protocol, Quirks(own_tracking=True), stop_own_tracking=False, warm_s=3)
    assert left.quirks.own_tracking and "auto tracking" in left.status.problem


@pytest.mark.parametrize(
    ("dialect", "model"),
    [("ptzoptics", "ptzoptics-20x"), ("aver", "aver"), ("preset 81", "simpltrack")],
)
def test_a_makers_own_command_goes_only_to_that_makers_cameras(dialect, model):
    for named, stays_on in ((model, False), ("generic", True)):
        bench = Bench(
            "visca", Quirks(own_tracking=True, visca_dialect=dialect), model=named, warm_s=3
        )
        assert bench.quirks.own_tracking == stays_on


def test_own_tracking_that_cannot_be_ended_stays_a_problem_with_a_cure():
    bench = Bench("panasonic", Quirks(own_tracking=True, tracking_is_read_only=True), warm_s=15)
    assert not bench.status.ok and "end it in its menu" in bench.status.problem


def test_an_insta360s_own_tracking_is_switched_off():
    bench = Bench("uvc", Quirks(own_tracking=True), PtzSpec(uvc="whole degrees"))
    assert not bench.quirks.own_tracking


@pytest.mark.parametrize("protocol", ["pelco-d", "onvif"])
def test_a_camera_that_moves_by_itself_is_reported_but_not_one_that_was_sent(protocol):
    bench = Bench(protocol, spec=PtzSpec(speed_scale=0.2), warm_s=3)
    bench.do(MoveTo(150, 0), 7)
    assert bench.ptz.moving and bench.status.problem is None
    bench.run(10)
    bench.ptz.drive(-3.0, 0.0, 0.0)
    bench.run(6)
    assert "own auto tracking" in bench.status.problem
    bench.ptz.drive(0.0, 0.0, 0.0)
    bench.run(6)
    assert bench.status.problem is None


@pytest.mark.parametrize(
    ("protocol", "model", "green"),
    [
        ("visca", "generic", False),
        ("visca-ip", "sony-fr7", True),
        ("visca", "ptzoptics-20x", False),
        ("panasonic", "generic", True),
        ("canon", "generic", True),
    ],
)
def test_the_lamp_follows_the_tally_during_a_move(protocol, model, green):
    bench = Bench(protocol, model=model)
    for state in ("program", "preview", "off", "program"):
        bench.submit(Tally(state))
        bench.run(1, Drive(3))
        assert bench.ptz.lamps == {
            "red": state == "program",
            "green": green and state == "preview",
        }
        assert bench.ptz.driven
    bench.ptz.lamps["red"] = False  # as a Sony does by itself
    bench.run(7)
    assert bench.ptz.lamps["red"] and bench.status.ok


@pytest.mark.parametrize("protocol", ["pelco-d", "onvif", "uvc"])
def test_a_protocol_without_a_lamp_says_so(protocol):
    bench = Bench(protocol)
    assert "tally" not in bench.status.abilities
    with pytest.raises(InputError, match="tally"):
        bench.submit(Tally("program"))


def test_a_camera_that_cannot_be_asked_is_seen_to_wake_however_late():
    bench = Bench("canon", Quirks(standby=True, no_position=True), wake=False, warm_s=30)
    assert "standby" in bench.status.problem
    bench.quirks.standby = False
    bench.run(1.5)
    assert bench.status.ok
