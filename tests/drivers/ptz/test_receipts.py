"""What a driver says became of a command, also on dead lines and with cameras that hang up."""

import contextlib
import math
import time

import pytest

from edgetrack.core.ptz import Drive, MoveBy, MoveTo, Power, RecallPreset, SavePreset, Stop
from edgetrack.drivers.ptz.registry import create_driver
from edgetrack.sim.cameras import COMMAND_KINDS, Quirks, SimPtz, serve
from tests.support.ptz_bench import HTTP, PROTOCOLS, WIRED, Bench, poll_until

LINES = [*((each, {}) for each in PROTOCOLS), ("visca-ip", {"port": "tcp://simulated:5678"})]


def outcome(bench, action, within_s=5):
    receipt = bench.driver.submit(action, bench.now_s)
    bench.run(within_s)
    return receipt


@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_a_sound_camera_confirms(protocol):
    bench = Bench(protocol, warm_s=3)
    bench.run(0.5, Drive(5, 0, 1))
    assert outcome(bench, Stop(), 0.5).outcome == "confirmed"
    for action in (SavePreset(5), MoveTo(10, 5), RecallPreset(5)):
        assert outcome(bench, action, 2).outcome == "confirmed"


@pytest.mark.parametrize(
    ("protocol", "silently"), [*((p, True) for p in WIRED), *((p, False) for p in (*WIRED, *HTTP))]
)
@pytest.mark.parametrize("action", [Stop(), SavePreset(5), Power(on=False)])
def test_nothing_is_confirmed_on_a_dead_line(protocol, silently, action):
    bench = Bench(protocol)
    bench.run(0.5, Drive(5))
    if silently:
        bench.wire.dropping = True
    else:
        bench.link.plugged = False
    receipt = outcome(bench, action, 1.6 if action == Stop() else 5)
    assert receipt.outcome == "failed" and receipt.problem
    assert bench.ptz.driven and bench.status.power != "standby"


@pytest.mark.parametrize("protocol", WIRED)
@pytest.mark.parametrize("send_only", [False, True])
def test_a_camera_that_never_answers_neither_confirms_nor_fails(protocol, send_only):
    bench = Bench(protocol, Quirks(silent=True), send_only=send_only, warm_s=3)
    assert outcome(bench, Stop(), 0.5).outcome == "unconfirmed"
    assert outcome(bench, SavePreset(5)).outcome == "unconfirmed" and 5 in bench.ptz.presets


def test_a_camera_that_answers_only_questions_fails_once_it_is_silent():
    bench = Bench("pelco-d", Quirks(no_ack=True))
    bench.run(1, Drive(5))
    assert outcome(bench, Stop(), 1.6).outcome == "unconfirmed"
    bench.run(1, Drive(5))
    bench.wire.dropping = True
    bench.run(0.5, Drive(5))
    assert outcome(bench, Stop(), 1.6).outcome == "failed"


def test_a_refusal_and_an_overruled_move_are_failures():
    bench = Bench("visca", Quirks(menu_open=True))
    refusal = outcome(bench, SavePreset(5))
    assert refusal.refused and "menu" in refusal.problem
    bench = Bench("visca")
    receipt = bench.driver.submit(RecallPreset(1), bench.now_s)
    bench.do(Stop())
    assert receipt.outcome == "failed" and not receipt.refused and not bench.commands("recall")


def test_a_camera_in_standby_counts_as_stopped():
    bench = Bench("visca", Quirks(standby=True), wake=False)
    assert outcome(bench, Stop(), 1).outcome == "confirmed"


@pytest.mark.parametrize(("protocol", "settings"), LINES)
@pytest.mark.parametrize("obeys", [False, True])
def test_a_camera_that_hangs_up_on_each_kind_is_stopped_and_never_moved_twice(
    protocol, settings, obeys
):
    bench = Bench(protocol, Quirks(obeys_before_hanging_up=obeys), warm_s=3, **settings)
    hang_ups = bench.quirks.hangs_up_on
    for kind in COMMAND_KINDS:
        hang_ups[kind] = 1
        bench.run(0.7, Drive(5))
        bench.do(Stop(), 0.7)
        assert not bench.ptz.driven
        bench.run(3)
        if kind == "move":
            before = bench.ptz.position[0]
            outcome(bench, MoveBy(10, 0))
            assert bench.ptz.position[0] - before < 11
        elif kind == "preset" and protocol != "uvc":
            receipt = outcome(bench, SavePreset(5))
            assert receipt.outcome == "failed" or bench.commands("save")
        elif kind == "power" and "power" in bench.status.abilities:
            outcome(bench, Power(on=True))
        elif kind in ("preset", "power"):
            continue
        assert hang_ups[kind] == 0 and bench.status.ok, kind


@contextlib.contextmanager
def onvif(quirks):
    with (
        serve("onvif", SimPtz(), quirks) as served,
        contextlib.closing(create_driver(served.settings)) as driver,
    ):
        poll_until(driver, lambda: "relative" in driver.status.abilities and driver.idle)
        yield served, driver


def settled(driver, action):
    receipt = driver.submit(action, time.monotonic())
    poll_until(driver, lambda: receipt.outcome)
    return receipt.outcome


@pytest.mark.parametrize("fault", ["hangs up", "never answers"])
def test_onvif_sends_the_zero_velocity_whatever_became_of_stop(fault):
    with onvif(Quirks(onvif_timeout="ignored")) as (served, driver):
        poll_until(driver, lambda: served.ptz.driven, "motion", Drive(3, ttl_s=30))
        if fault == "hangs up":
            served.quirks.hangs_up_on["stop"] = math.inf
        else:
            served.quirks.onvif_stalls_on = ("Stop",)
        assert settled(driver, Stop()) == "confirmed" and not served.ptz.driven


def test_onvif_never_sends_a_relative_move_twice():
    with onvif(Quirks(obeys_before_hanging_up=True)) as (served, driver):
        served.quirks.hangs_up_on["move"] = 1
        assert settled(driver, MoveBy(10, 0)) == "failed"
        poll_until(driver, lambda: driver.status.ok and driver.idle)
        assert [each.kind for each in served.ptz.commands].count("goto") == 1
