"""What every driver promises, judged by the simulated camera in simulated time."""

import math
import random
from itertools import pairwise

import pytest

from edgetrack.core.errors import InputError
from edgetrack.core.ptz import (
    ClearPreset,
    Drive,
    Home,
    MoveBy,
    MoveTo,
    RecallPreset,
    SavePreset,
    Stop,
    ZoomTo,
)
from edgetrack.drivers.ptz.registry import create_driver, driver_on
from edgetrack.settings.ptz import PtzSettings
from edgetrack.sim.cameras import PtzSpec, Quirks, true_model
from tests.support.ptz_bench import HTTP, PROTOCOLS, WIRED, Bench

every_protocol = pytest.mark.parametrize("protocol", PROTOCOLS)
wired = pytest.mark.parametrize("protocol", WIRED)
EXACT = PtzSpec(pan_range_deg=(-180, 180))
"""The camera whose ONVIF positions the generic profile guesses right."""


@every_protocol
@pytest.mark.parametrize("sign", [1, -1])
def test_steps_give_the_heads_speeds_rightwards_upwards_and_inwards(protocol, sign):
    bench = Bench(protocol)
    bench.ptz.place(0, 0, 0.5)
    bench.run(0.6)
    bench.run(1, Drive(9 * sign, 4 * sign, 2 * sign))
    true = true_model(protocol, bench.ptz)
    speeds = (true.pan_speeds_dps[8], true.tilt_speeds_dps[3], true.zoom_speeds_per_s[1])
    before = bench.ptz.position
    bench.run(2, Drive(9 * sign, 4 * sign, 2 * sign))
    seen = [(b - a) * sign / 2 for a, b in zip(before, bench.ptz.position, strict=True)]
    assert seen == pytest.approx(speeds, rel=0.025)


@every_protocol
def test_a_velocity_that_is_not_renewed_ends_by_itself(protocol):
    bench = Bench(protocol)
    bench.run(1, Drive(5, 5, 1))
    asked_s = bench.now_s
    bench.run(1)
    assert (
        0.28 < bench.ptz.stopped_at_s - asked_s < 0.45 + (protocol == "panasonic") * 0.13
    )  # zoom has its own
    assert Stop() in [each.action for each in bench.sent if each.time_s > asked_s]


@every_protocol
def test_a_long_velocity_outlasts_the_cameras_own_time_out(protocol):
    bench = Bench(protocol)
    bench.do(Drive(1, ttl_s=20), 19)
    times = [each.time_s for each in bench.commands("drive")]
    assert bench.ptz.driven and max(b - a for a, b in pairwise(times)) < 0.6


@wired
def test_stop_is_the_first_thing_on_every_opening(protocol):
    bench = Bench(protocol)
    stop = "ff 01 00 00 00 00 01" if protocol == "pelco-d" else "81 01 06 01 01 01 03 03 ff"
    assert bench.written()[0].endswith(stop)
    bench.run(0.5, Drive(5))
    bench.link.plugged = False
    bench.run(2, Drive(5))
    assert not bench.status.connected and "unplugged" in bench.status.problem
    bench.link.plugged, back_s = True, bench.now_s
    bench.run(1.2, Drive(5))
    assert bench.written(back_s)[0].endswith(stop)
    assert bench.ptz.driven and bench.status.ok


@pytest.mark.parametrize("protocol", [*WIRED, *HTTP])
def test_a_move_asked_for_during_an_outage_does_not_run_long_after(protocol):
    bench = Bench(protocol)
    bench.link.plugged = False
    bench.do(RecallPreset(1), 10)
    bench.link.plugged = True
    bench.run(2)
    assert bench.status.ok and not bench.commands("recall")


@every_protocol
def test_only_the_newest_of_many_velocities_goes_out(protocol):
    bench = Bench(protocol)
    bench.submit(*(Drive(step) for step in range(1, 11)))
    bench.run(0.25)
    (only,) = bench.commands("drive")
    assert only.values[0] == pytest.approx(true_model(protocol, bench.ptz).pan_speeds_dps[9], 0.01)


@every_protocol
def test_sent_tells_when_the_camera_got_the_command(protocol):
    bench = Bench(protocol, spec=PtzSpec(latency_s=0))
    bench.run(0.25, Drive(3, -2))
    assert bench.sent[-1].action == Drive(3, -2)
    assert bench.sent[-1].time_s == pytest.approx(bench.commands("drive")[0].time_s, abs=0.01)


@every_protocol
def test_poses_tell_where_the_camera_was_at_their_time(protocol):
    bench = Bench(protocol, spec=EXACT)
    bench.run(3, Drive(12, 6))
    pans = [pose for pose in bench.poses if pose.pan_deg]
    assert len(pans) >= (4 if protocol == "panasonic" else 10)
    for pose in pans:
        assert pose.pan_deg == pytest.approx(bench.ptz.view_at(pose.time_s).pan_deg, abs=0.4)


@every_protocol
@pytest.mark.parametrize("mount", ["upright", "ceiling"])
def test_position_moves_arrive_and_are_reported(protocol, mount):
    spec = PtzSpec(pan_range_deg=(-180, 180), ceiling=mount == "ceiling")
    bench = Bench(protocol, spec=spec, mount=mount)
    bench.do(MoveTo(-40, 12))
    bench.do(MoveBy(15, -20, speed=0.3))
    bench.do(ZoomTo(0.75))
    assert (bench.view.pan_deg, bench.view.tilt_deg) == pytest.approx((-25, -8), abs=0.1)
    reported = [bench.last(axis) for axis in ("pan_deg", "tilt_deg", "zoom")]
    assert reported == pytest.approx([-25, -8, 0.75], abs=0.1)
    assert bench.ptz.zoom_at(bench.now_s) == pytest.approx(0.75, abs=0.001)


@every_protocol
def test_presets_are_saved_recalled_and_cleared_and_home_goes_home(protocol):
    bench = Bench(protocol)
    bench.ptz.place(30, -10, 0.4)
    bench.do(SavePreset(4), 1)
    bench.do(Home())
    assert bench.ptz.position[:2] == (0, 0)
    bench.submit(RecallPreset(4))
    bench.run(4, Drive())  # standing still is no reason to abandon it
    assert bench.ptz.position == (30, -10, 0.4)
    bench.do(ClearPreset(4), 1)
    assert list(bench.ptz.presets) == [1]


@every_protocol
@pytest.mark.parametrize("silent", [False, True])
def test_recalling_an_empty_preset_leaves_no_velocity_behind(protocol, silent):
    bench = Bench(protocol, Quirks(silent=silent))
    bench.run(0.5, Drive(8, 0, 1, ttl_s=30))
    bench.quirks.lost_stops = 1
    bench.do(RecallPreset(9), 1.2)
    assert not bench.ptz.driven


@every_protocol
@pytest.mark.parametrize("stubborn", [False, True])
def test_stop_ends_a_position_move_and_drops_the_queued_ones(protocol, stubborn):
    bench = Bench(protocol, Quirks(moves_need_cancel=stubborn))
    bench.submit(ZoomTo(1))
    bench.do(MoveTo(160, 0), 0.6)
    bench.submit(MoveBy(-90, 0), Stop())
    bench.run(0.7)
    assert not bench.ptz.moving
    assert 5 < bench.view.pan_deg < 90 and bench.ptz.position[2] < 0.6


@pytest.mark.parametrize("protocol", ["visca", "visca-ip"])
def test_a_velocity_takes_over_from_a_position_move_that_needs_cancelling(protocol):
    bench = Bench(protocol, Quirks(moves_need_cancel=True))
    bench.do(MoveTo(160, 0, speed=0.1), 0.5)
    bench.run(0.3, Drive(-5))
    assert bench.ptz.motors[0].wanted < 0 and bench.status.ok


@pytest.mark.parametrize("protocol", ["visca", "visca-ip"])
def test_a_new_driver_stops_moves_that_fill_both_sockets(protocol):
    bench = Bench(protocol, Quirks(moves_need_cancel=True))
    bench.submit(ZoomTo(1))
    bench.do(MoveTo(160, 0, speed=0.1), 0.5)
    bench.driver = driver_on(bench.link, bench.driver.settings)
    bench.run(0.4)
    assert not bench.ptz.moving


@every_protocol
def test_closing_stops_the_camera(protocol):
    bench = Bench(protocol)
    bench.run(0.5, Drive(5, 5, 3, ttl_s=30))
    bench.quirks.lost_stops = 1
    bench.driver.close()
    bench.ptz.advance(bench.ptz.time_s + 0.05)
    assert not bench.ptz.driven and not bench.status.connected


@pytest.mark.parametrize("no_ack", [False, True])
@pytest.mark.parametrize(
    ("protocol", "baud"), [("visca", 9600), ("visca", 2400), ("pelco-d", 9600), ("pelco-d", 2400)]
)
def test_positions_and_ever_changing_velocities_share_the_line(protocol, baud, no_ack):
    def rates(**settings):
        quirks = Quirks(no_ack=no_ack, half_duplex=protocol == "pelco-d")
        bench = Bench(protocol, quirks, baud=baud, warm_s=3, **settings)
        for frame in range(300):
            bench.run(0.03, Drive(frame % 7 + 1, 1))
        return len(bench.commands("drive")) / 9, sum(p.time_s > 3 for p in bench.poses) / 9

    (drives, poses), (drives_alone, _) = rates(), rates(read_position=False)
    assert poses >= 1.3 and drives >= 0.75 * drives_alone


@pytest.mark.parametrize("number", [0, 21, 33, 34, 65, 95, 97, 99, 256, -1])
@pytest.mark.parametrize("action", [RecallPreset, SavePreset, ClearPreset])
def test_pelco_presets_that_may_start_a_function_are_refused(action, number):
    bench = Bench("pelco-d", warm_s=0)
    with pytest.raises(InputError, match=f"preset {number} "):
        bench.submit(action(number))


def test_raising_the_preset_limit_does_not_free_the_special_ones():
    bench = Bench("pelco-d", max_preset=128)
    bench.do(SavePreset(100), 1)
    assert 100 in bench.ptz.presets
    with pytest.raises(InputError, match="scans"):
        bench.submit(RecallPreset(99))


def test_a_pelco_camera_without_positions_is_not_sent_to_one():
    bench = Bench("pelco-d", Quirks(no_position=True))
    assert "absolute" not in bench.status.abilities
    for action in (MoveTo(1, 1), MoveBy(1, 1), ZoomTo(0.5)):
        with pytest.raises(InputError, match="reports no"):
            bench.submit(action)


@pytest.mark.parametrize(
    "action",
    [
        MoveTo(math.nan, 0),
        MoveBy(0, 1e308),
        MoveTo(0, 0, 0),
        ZoomTo(2),
        Drive(1, ttl_s=math.inf),
    ],
)
def test_senseless_actions_are_refused(action):
    with pytest.raises(InputError):
        Bench("visca", warm_s=0).submit(action)


@every_protocol
def test_steps_and_angles_beyond_the_camera_are_clamped(protocol):
    bench = Bench(protocol)
    bench.run(0.5, Drive(500, -500, 500))
    assert bench.ptz.motors[0].wanted == true_model(protocol, bench.ptz).pan_speeds_dps[-1]
    bench.do(MoveTo(3000, -3000), 6)
    assert not bench.ptz.moving and bench.status.ok
    assert bench.view.tilt_deg < (-29 if protocol == "panasonic" else -80)


@pytest.mark.parametrize("model", ["generic", "sony-brc-x1000"])
def test_five_nibble_heads_are_recognised_and_count_leftwards(model):
    spec = PtzSpec(five_nibbles=True, counts_per_deg=235.9)
    bench = Bench("visca", spec=spec, model=model)
    bench.do(MoveTo(160, -20))
    assert (bench.view.pan_deg, bench.view.tilt_deg) == pytest.approx((160, -20), abs=0.01)
    assert bench.last("pan_deg") == pytest.approx(160, abs=0.01)


def test_guessed_degrees_are_flagged_and_still_lead_back_to_the_same_place():
    bench = Bench("visca", spec=PtzSpec(counts_per_deg=51.2))
    bench.ptz.place(20, 5)
    bench.run(1)
    seen = MoveTo(bench.last("pan_deg"), bench.last("tilt_deg"))
    assert not bench.status.angles_exact and seen.pan_deg > 70
    bench.ptz.place(0, 0)
    bench.do(seen)
    assert bench.view.pan_deg == pytest.approx(20, abs=0.05)
    assert Bench("visca", pan_counts_per_deg=51.2).status.angles_exact


def test_a_fixed_camera_reports_no_motion_and_refuses_to_go_anywhere():
    driver = create_driver(PtzSettings())
    driver.submit(Drive(5), 0)
    assert driver.poll(0) == [] and driver.status.ok and not driver.status.abilities
    with pytest.raises(InputError, match="no PTZ camera"):
        driver.submit(Home(), 0)


@wired
@pytest.mark.parametrize(("silent", "seed"), [(True, 4), *((False, n) for n in range(8, 18))])
def test_no_mix_of_commands_and_line_faults_leaves_the_camera_running(protocol, silent, seed):
    chance = random.Random(seed)
    bench = Bench(protocol, Quirks(silent=silent, echo=seed % 2 == 0), seed=seed)
    others = [Stop(), Home(), RecallPreset(7), SavePreset(2), Drive()]
    for _ in range(6):
        for _ in range(6):
            bench.wire.dropping = chance.random() < 0.2
            bench.wire.garble_rate = chance.choice([0, 0, 0.05, 0.5])
            bench.link.plugged = chance.random() > 0.1
            drive = Drive(*(chance.randint(-4, 4) for _ in range(3)))
            bench.do(chance.choice([drive, chance.choice(others)]), chance.uniform(0.02, 0.5))
        bench.wire.dropping, bench.wire.garble_rate, bench.link.plugged = False, 0, True
        # A camera that cannot confirm a stop is left alone while it may be on its way to a preset.
        bench.run(16 if silent else 1.2)
        assert not bench.ptz.driven
    bench.run(6)
    assert bench.status.ok != silent


@wired
def test_a_camera_that_talks_nonsense_is_still_steered(protocol):
    chance, bench = random.Random(1), Bench(protocol)
    real_replies = ["90 41 ff", "90 5f ff", "90 62 41 ff", "90 60 03 ff", "90 38 ff", "ff 01 00 01"]
    real_replies += ["90 50 00 00 00 00 00 00 00 00 00 ff", "0200 0002 00000001 0f01"]
    bench.link.read = lambda now_s: [
        chance.choice([chance.randbytes(9), bytes.fromhex(chance.choice(real_replies))])
    ]
    for _ in range(300):
        bench.do(chance.choice([Drive(3, 1, 2), Drive(-2), Home(), Stop(), SavePreset(2)]), 0.1)
    bench.run(0.6, Drive(4))
    assert bench.ptz.motors[0].wanted > 0
    bench.do(Stop(), 0.5)
    assert not bench.ptz.driven
