"""OBSBOT and Insta360 cameras: their stream, their signs and their own tracking."""

import pytest

from edgetrack.core.ptz import Drive, MoveBy, MoveTo, Stop, VideoOpened
from edgetrack.sim.cameras import PtzSpec, Quirks, SimPtz, serve
from tests.support.cli import run_cli
from tests.support.ptz_bench import Bench

OBSBOT = PtzSpec(uvc_model="obsbot")


@pytest.mark.parametrize("controls", ["speeds", "crawls left"])
def test_an_obsbot_turns_right_by_speed_by_position_and_by_distance(controls):
    bench = Bench("uvc", spec=PtzSpec(uvc=controls, uvc_model="obsbot"))
    bench.run(1, Drive(12))
    bench.run(1)
    assert bench.view.pan_deg > 5 and bench.last("pan_deg") == pytest.approx(
        bench.view.pan_deg, abs=1
    )
    bench.do(MoveTo(30, 0))
    bench.do(MoveBy(10, 0))
    assert bench.view.pan_deg == pytest.approx(40)


@pytest.mark.parametrize("model", ["obsbot", "link 2 pro"])
def test_their_own_tracking_is_ended_once_there_is_video(model):
    bench = Bench(
        "uvc", Quirks(own_tracking=True, uvc_no_stream=True), PtzSpec(uvc_model=model), warm_s=4
    )
    assert bench.quirks.own_tracking
    bench.quirks.uvc_no_stream = False
    bench.do(VideoOpened(), 0.5)
    assert not bench.quirks.own_tracking


def test_a_stop_that_fell_between_two_streams_is_repeated():
    bench = Bench("uvc", spec=OBSBOT)
    bench.run(0.5, Drive(5))
    bench.quirks.uvc_no_stream = True
    bench.do(Stop(), 3)
    bench.quirks.uvc_no_stream = False
    bench.run(1)
    assert bench.ptz.driven
    bench.do(VideoOpened(), 0.1)
    assert not bench.ptz.driven


@pytest.mark.parametrize(("after", "pan_deg"), [((), 30), ((Stop(),), 0)])
def test_a_move_just_before_the_video_is_made_unless_it_was_stopped(after, pan_deg):
    bench = Bench("uvc", Quirks(uvc_no_stream=True), OBSBOT)
    bench.do(MoveTo(30, 0), 2)
    bench.quirks.uvc_no_stream = False
    bench.submit(VideoOpened(), *after)
    bench.run(3)
    assert bench.view.pan_deg == pytest.approx(pan_deg)


def test_the_ptz_command_opens_a_stream_to_move_and_to_stop():
    with serve("uvc", SimPtz(OBSBOT), Quirks(uvc_no_stream=True)) as served:
        camera = ("--protocol", "uvc", "--port", served.settings.port)
        assert run_cli("ptz", "move", "--pan", 0.3, *camera).returncode == 0
        assert served.ptz.position[0] > 3 and not served.ptz.driven
        with served.ptz.lock:
            served.ptz.drive(2.0, 0.0, 0.0)
        assert run_cli("ptz", "stop", *camera).stdout == "stopped\n" and not served.ptz.driven
