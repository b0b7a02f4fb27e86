"""Heads and lines that misbehave as they do in the field, in simulated time."""

from itertools import pairwise

import pytest

from edgetrack.core.ptz import Drive, MoveBy, MoveTo, RecallPreset, SavePreset, Stop
from edgetrack.sim.cameras import PtzSpec, Quirks
from tests.support.ptz_bench import PROTOCOLS, WIRED, Bench

wired = pytest.mark.parametrize("protocol", WIRED)
visca = pytest.mark.parametrize("protocol", ["visca", "visca-ip"])
RAW_UDP = {"port": "udp://simulated:1259"}
RAW_TCP = {"port": "socket://simulated:5678"}


def assert_steers(bench, *, located=True):
    """It starts promptly, stops promptly, and tells the truth about where it is."""
    for drive in (Drive(6, 3), Drive(-9, -1)):
        bench.run(0.25, drive)
        assert bench.ptz.motors[0].wanted * drive.pan > 0
        bench.run(1, drive)
    bench.do(Stop(), 0.3)
    assert not bench.ptz.driven
    bench.run(2)
    if located:
        assert bench.last("pan_deg") == pytest.approx(bench.view.pan_deg, rel=0.07, abs=0.1)
        assert bench.status.ok and bench.status.problem is None


@wired
def test_a_camera_that_never_replies_is_steered_and_reported(protocol):
    bench = Bench(protocol, Quirks(silent=True))
    assert_steers(bench, located=False)
    assert bench.status.connected and not bench.status.ok and bench.status.answering is False
    assert "send_only" in bench.status.problem and "position" not in bench.status.abilities


@wired
def test_in_send_only_mode_silence_is_fine_and_nothing_is_asked(protocol):
    bench = Bench(protocol, Quirks(silent=True), send_only=True)
    assert_steers(bench, located=False)
    assert bench.status.ok
    assert not [frame for frame in bench.written() if "81 09" in frame or "01 00 51" in frame]


@wired
def test_a_camera_that_boots_later_than_the_box_is_found(protocol):
    bench = Bench(protocol, Quirks(silent=True), warm_s=30)
    bench.quirks.silent = False
    bench.run(4)
    assert_steers(bench)


@pytest.mark.parametrize("protocol", PROTOCOLS)
@pytest.mark.parametrize("silent", [False, True])
def test_lost_stops_are_made_good(protocol, silent):
    bench = Bench(protocol, Quirks(silent=silent, lost_stops=2))
    bench.run(0.5, Drive(5))
    bench.do(Stop(), 0.7 if protocol == "panasonic" else 0.4)
    assert bench.quirks.lost_stops == 0 and not bench.ptz.driven


@wired
@pytest.mark.parametrize(("silent", "limit_s"), [(False, 0.5), (True, 8)])
def test_a_stop_outlasts_a_line_that_loses_everything_for_long(protocol, silent, limit_s):
    bench = Bench(protocol, Quirks(silent=silent))
    bench.run(0.5, Drive(1))
    bench.wire.dropping = True
    bench.run(30)
    assert bench.ptz.driven and not bench.status.ok
    bench.wire.dropping = False
    bench.run(limit_s)
    assert not bench.ptz.driven


@wired
def test_a_stop_is_repeated_for_as_long_as_a_talkative_camera_fails_to_confirm_it(protocol):
    bench = Bench(protocol)
    bench.run(0.5, Drive(1))
    bench.quirks.lost_stops = 1000
    bench.do(RecallPreset(9), 20)
    assert bench.ptz.driven
    bench.quirks.lost_stops = 0
    bench.run(0.5)
    assert not bench.ptz.driven


@wired
def test_a_confirmed_stop_is_not_repeated_at_someone_elses_remote_control(protocol):
    bench = Bench(protocol)
    bench.run(0.5, Drive(5))
    bench.run(1.5)
    bench.ptz.drive(3.0, 0.0, 0.0)
    bench.run(10, Drive())
    assert bench.ptz.driven


@wired
def test_any_first_reply_settles_a_command_and_none_is_needed(protocol):
    bench = Bench(protocol, Quirks(no_ack=True))
    assert_steers(bench)
    bench.do(RecallPreset(1))
    assert len(bench.commands("recall")) == 1


@visca
def test_speed_zero_is_never_sent(protocol):
    assert_steers(Bench(protocol, Quirks(rejects_speed_zero=True)))


@visca
def test_a_full_buffer_delays_the_newest_move_but_does_not_lose_it(protocol):
    bench = Bench(protocol, Quirks(min_gap_s=0.1))
    for step in range(1, 21):
        bench.run(0.02, Drive(step))
    bench.run(0.2, Drive(-1))
    assert bench.ptz.motors[0].wanted < 0
    bench.submit(SavePreset(3))
    assert_steers(bench)
    assert 3 in bench.ptz.presets


def test_a_models_own_gaps_are_kept():
    bench = Bench("visca-ip", model="ptzoptics-20x", **RAW_TCP)
    for step in range(200):
        bench.run(0.01, Drive(step % 9 + 1, 0, step % 3))
    for kind, gap_s in ((1, 0.1), (9, 0.15)):
        times = [time_s for time_s, frame in bench.wire.log if frame[1] == kind]
        assert min(b - a for a, b in pairwise(times)) >= gap_s - 1e-6


@visca
def test_reused_sockets_and_stray_completions_do_no_harm(protocol):
    bench = Bench(protocol, Quirks(reuses_sockets=True))
    bench.do(MoveTo(60, 0, speed=0.2), 0.5)
    assert_steers(bench)


@pytest.mark.parametrize("protocol", ["visca", "pelco-d"])
def test_replies_may_be_cut_and_joined_anywhere(protocol):
    assert_steers(Bench(protocol, Quirks(ragged_replies=True)))


@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_unanswered_inquiries_leave_the_position_unknown_and_the_camera_steerable(protocol):
    bench = Bench(protocol, Quirks(no_position=True))
    assert_steers(bench, located=False)
    assert bench.status.ok and not bench.poses and "position" not in bench.status.abilities


@wired
@pytest.mark.parametrize("late_s", [0.5, 0.7])
def test_a_late_reply_is_not_taken_for_the_next_inquirys(protocol, late_s):
    bench = Bench(protocol, Quirks(late_s=late_s))
    for _ in range(3):
        bench.quirks.late_replies = 2
        bench.run(3, Drive(8))
    pans = [pose for pose in bench.poses if pose.pan_deg]
    assert len(pans) > 10
    for pose in pans:
        assert pose.pan_deg == pytest.approx(bench.ptz.view_at(pose.time_s).pan_deg, abs=0.5)


@wired
def test_a_camera_that_takes_four_frames_to_reply_is_still_steered(protocol):
    bench = Bench(protocol, spec=PtzSpec(latency_s=0.16), warm_s=4)
    bench.run(2, Drive(5))
    assert bench.ptz.driven
    bench.run(0.6)
    assert not bench.ptz.driven
    bench.run(3)
    assert bench.status.ok and bench.last("pan_deg") == pytest.approx(bench.view.pan_deg, abs=0.1)


@pytest.mark.parametrize("settings", [{}, RAW_UDP, RAW_TCP])
def test_over_ip_the_address_in_a_reply_is_ignored(settings):
    assert_steers(Bench("visca-ip", Quirks(wrong_header=True), **settings))


def test_on_a_chain_only_the_set_address_counts():
    assert_steers(Bench("visca", address=5))
    assert not Bench("visca", Quirks(wrong_header=True), warm_s=3).status.ok


@pytest.mark.parametrize("check", [True, False])
@pytest.mark.parametrize("sequence", ["stuck", "missing"])
def test_replies_without_a_usable_sequence_number_are_accepted(sequence, check):
    assert_steers(Bench("visca-ip", Quirks(reply_sequence=sequence), check_sequence=check))


def test_a_camera_that_remembers_an_earlier_sequence_is_reset_and_stopped_at_once():
    bench = Bench("visca-ip", warm_s=0)
    bench.wire.write(bytes.fromhex("0100 0009 00001000 81 01 06 01 05 05 02 03 ff"), 0)
    bench.run(0.15)
    assert bench.commands("drive") and not bench.ptz.driven
    assert_steers(bench)


@visca
def test_a_lost_reply_never_makes_a_relative_move_run_twice(protocol):
    bench = Bench(protocol)
    bench.quirks.silent = True
    bench.do(MoveBy(10, 0), 1.4)
    assert len(bench.commands("goto")) == 1


@wired
def test_a_lost_preset_is_sent_again(protocol):
    bench = Bench(protocol)
    bench.wire.dropping = True
    bench.do(RecallPreset(1), 0.1)
    bench.wire.dropping = False
    bench.run(2)
    assert len(bench.commands("recall")) == 1


@wired
def test_a_velocity_does_not_wait_for_the_reply_to_a_preset_that_it_overrules(protocol):
    bench = Bench(protocol)
    bench.wire.dropping = True
    bench.do(RecallPreset(1), 0.1)
    bench.wire.dropping = False
    bench.run(0.1, Drive(5))
    assert bench.ptz.driven
    bench.run(2)
    assert not bench.commands("recall")


def test_sonys_form_resends_under_the_same_number_so_that_it_runs_once():
    bench = Bench("visca-ip")
    bench.quirks.silent = True
    bench.do(RecallPreset(1), 0.2)
    bench.quirks.silent = False
    bench.run(2)
    first, second = (frame for frame in bench.written() if "04 3f" in frame)
    assert first == second and len(bench.commands("recall")) == 1


@pytest.mark.parametrize("settings", [{}, RAW_UDP, RAW_TCP])
def test_if_clear_is_skipped_over_ip(settings):
    bench = Bench("visca-ip", Quirks(if_clear_unflips=True), **settings)
    assert not bench.ptz.reversed and not [f for f in bench.written() if f.startswith("88")]


def test_a_serial_chain_is_numbered_and_cleared_after_the_stop():
    bench = Bench("visca", Quirks(if_clear_unflips=True))
    assert [f for f in bench.written() if f[:2] == "88"] == ["88 30 01 ff", "88 01 00 01 ff"]
    assert bench.ptz.reversed


@pytest.mark.parametrize("protocol", [each for each in PROTOCOLS if each != "uvc"])
def test_an_open_menu_is_reported_and_commands_are_not_retried_for_ever(protocol):
    bench = Bench(protocol, Quirks(menu_open=True))
    bench.run(3, Drive(5))
    assert "menu" in bench.status.problem
    asked_s = bench.now_s
    bench.do(RecallPreset(1))
    if protocol in WIRED:
        assert sum("04 3f" in f or "01 00 07" in f for f in bench.written(asked_s)) == 1
    bench.quirks.menu_open = False
    assert_steers(bench)


@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_a_ceiling_mount_reverses_speeds_and_positions(protocol):
    bench = Bench(protocol, spec=PtzSpec(ceiling=True), mount="ceiling")
    bench.run(1, Drive(9, 9))
    assert min(bench.view.pan_deg, bench.view.tilt_deg) > 0
    assert min(bench.last("pan_deg"), bench.last("tilt_deg")) > 0


@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_one_axis_can_be_inverted_alone(protocol):
    bench = Bench(protocol, invert_tilt=True)
    bench.run(1, Drive(9, 9))
    assert bench.view.tilt_deg < 0 < bench.view.pan_deg and bench.last("tilt_deg") > 0


def test_a_connection_that_dies_silently_is_replaced():
    bench = Bench("visca-ip", warm_s=4, **RAW_TCP)
    bench.run(0.5, Drive(5))
    bench.quirks.dead_connection = True
    bench.run(2.2)
    assert not bench.ptz.driven
    assert_steers(bench)


@pytest.mark.parametrize("protocol", ["visca", "pelco-d"])
def test_an_adapters_echo_is_not_taken_for_a_reply(protocol):
    assert_steers(Bench(protocol, Quirks(echo=True)))
    assert Bench(protocol, Quirks(echo=True, silent=True), warm_s=3).status.answering is False


@pytest.mark.parametrize("baud", [2400, 9600])
@pytest.mark.parametrize("offset", range(0, 30, 3))
def test_on_two_wires_a_stop_does_not_run_into_a_reply(baud, offset):
    bench = Bench("pelco-d", Quirks(half_duplex=True, echo=True), baud=baud)
    bench.run(1 + offset / 100, Drive(5))
    asked_s = bench.now_s
    bench.do(Stop(), 1)
    first_s = next(t for t, frame in bench.wire.log if t >= asked_s and frame[3] == 0)
    assert bench.ptz.stopped_at_s < first_s + 0.05 < asked_s + 0.15


@pytest.mark.parametrize("timeout", ["obeyed", "ignored", "refused"])
def test_onvif_moves_end_whatever_the_camera_does_with_timeout(timeout):
    assert_steers(Bench("onvif", Quirks(onvif_timeout=timeout)))


def test_an_onvif_camera_stops_by_itself_when_the_driver_dies():
    bench = Bench("onvif")
    bench.run(0.5, Drive(5))
    bench.ptz.advance(bench.now_s + 1.1)
    assert bench.commands("drive") and not bench.ptz.driven


def test_onvif_stops_without_stop():
    assert_steers(Bench("onvif", Quirks(onvif_no_stop=True, onvif_timeout="ignored")))


def test_onvif_move_status_is_not_believed():
    assert_steers(Bench("onvif", Quirks(onvif_stuck_status=True)))
