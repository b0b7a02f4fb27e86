"""The real ONVIF client against a loopback camera that checks each request against the WSDL."""

import contextlib
import math
import subprocess
import sys

import pytest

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
from edgetrack.drivers.ptz.onvif.driver import number_presets
from edgetrack.drivers.ptz.onvif.spaces import Spaces, read_spaces
from edgetrack.drivers.ptz.registry import create_driver
from edgetrack.sim.cameras import PtzSpec, Quirks, SimPtz, serve
from edgetrack.sim.cameras.onvif import soap as onvif_soap
from edgetrack.sim.cameras.onvif.firmware import SoapFaultError
from edgetrack.sim.cameras.onvif.server import PASSWORD
from tests.support.ptz_bench import Bench, poll_until


def test_every_action_passes_the_schema_and_does_what_it_does_without_soap():
    def tour(soap):
        bench = Bench("onvif", spec=PtzSpec(pan_range_deg=(-180, 180)), soap=soap, warm_s=0.5)
        places = []
        for action in (
            *(Drive(20, -9, 3), MoveTo(20, 10), MoveBy(-5, 5), ZoomTo(0.3), SavePreset(7)),
            *(Home(), RecallPreset(7), ClearPreset(7)),
        ):
            bench.do(action, 1.2)
            assert bench.status.ok, bench.status.problem
            places.append(bench.ptz.position)
        bench.do(RecallPreset(7), 0.3)
        assert "refused GotoPreset" in bench.status.problem
        bench.driver.close()
        return places, bench.poses

    places, poses = tour(soap=True)
    assert (places, poses) == tour(soap=False)
    assert places[-1] == pytest.approx((15, 15, 0.3), abs=0.01)


@pytest.mark.parametrize(
    "fields",
    [
        "<Velocity/>",
        "<ProfileToken>main</ProfileToken>",
        '<ProfileToken>main</ProfileToken><Velocity><tt:PanTilt x="fast" y="0"/></Velocity>',
        "<ProfileToken>main</ProfileToken><Velocity/><Timeout>1</Timeout>",
    ],
)
def test_the_camera_refuses_what_the_wsdl_forbids(fields):
    def move(fields):
        return onvif_soap.SoapRequest(
            '<s:Envelope xmlns:s="http://www.w3.org/2003/05/soap-envelope" '
            'xmlns:tt="http://www.onvif.org/ver10/schema"><s:Body>'
            f'<ContinuousMove xmlns="{onvif_soap.PTZ}">{fields}</ContinuousMove>'
            "</s:Body></s:Envelope>".encode()
        )

    assert move("<ProfileToken>main</ProfileToken><Velocity/>").operation == "ContinuousMove"
    with pytest.raises(SoapFaultError, match="WellFormed"):
        move(fields)


@contextlib.contextmanager
def camera(quirks=None, **settings):
    with (
        serve("onvif", SimPtz(), quirks, **settings) as served,
        contextlib.closing(create_driver(served.settings)) as driver,
    ):
        yield served, driver


@pytest.mark.parametrize(
    "quirks",
    [
        Quirks(onvif_clock_skew_s=-86_400, onvif_wrong_host=True),
        Quirks(onvif_http_digest=True),
        Quirks(onvif_timeout="refused", onvif_no_stop=True, onvif_no_clock=True),
        Quirks(onvif_https=True, onvif_year_zero=True, onvif_media2_only=True),
        Quirks(onvif_other_port=True, onvif_wrong_host=True, onvif_span=100),
        Quirks(onvif_clock_login=True, onvif_slow_queries_s=4),
    ],
)
def test_awkward_cameras_move_and_stop(quirks):
    with camera(quirks) as (served, driver):
        poll_until(driver, lambda: served.ptz.driven, "motion", Drive(3))
        poll_until(driver, lambda: not served.ptz.driven, "the stop")
        assert not served.server.invalid


@pytest.mark.parametrize("no_stop", [False, True])
@pytest.mark.parametrize("timeout", ["ignored", "refused"])
def test_a_camera_that_takes_pan_and_zoom_only_apart_gets_two_calls(no_stop, timeout):
    quirks = Quirks(onvif_separate_zoom=True, onvif_no_stop=no_stop, onvif_timeout=timeout)
    bench = Bench("onvif", quirks)
    bench.run(0.5, Drive(9, 0, 2))
    assert [motor.wanted > 0 for motor in bench.ptz.motors] == [True, False, True]
    bench.run(0.3, Drive(9))
    assert [motor.wanted > 0 for motor in bench.ptz.motors] == [True, False, False]
    bench.run(0.3, Drive(9, 0, 2))
    bench.run(0.6)
    assert not bench.ptz.driven and bench.status.ok


@pytest.mark.parametrize("span", [100, 255])
def test_other_ranges_give_the_same_speeds_and_positions(span):
    def tour(span):
        bench = Bench("onvif", Quirks(onvif_span=span), soap=span == 100, warm_s=0.5)
        for action in (Drive(20, -9, 3, ttl_s=0.5), MoveBy(-5, 5), ZoomTo(0.3), MoveTo(20, 10)):
            bench.do(action, 1.2)
            yield from (*bench.ptz.position, bench.last("pan_deg"), bench.last("zoom"))
        bench.driver.close()

    assert list(tour(span)) == pytest.approx(list(tour(1)), abs=0.01)


def test_empty_and_endless_ranges_are_not_used():
    endless = {"Min": -math.inf, "Max": math.inf}
    listed = {
        "ContinuousPanTiltVelocitySpace": [{"URI": "a", "XRange": endless, "YRange": endless}],
        "ContinuousZoomVelocitySpace": [{"URI": "b", "XRange": {"Min": 0, "Max": 0}}],
    }
    assert read_spaces({"Spaces": listed}, {}) == Spaces(zooms=False)


def test_slow_queries_delay_no_move_and_a_preset_waits_for_its_token():
    bench = Bench("onvif", Quirks(onvif_slow_queries_s=5), warm_s=0.5)
    bench.run(0.12, Drive(20))
    assert bench.ptz.driven
    bench.do(Stop(), 0.05)
    assert not bench.ptz.driven
    bench.do(RecallPreset(1), 26)
    assert len(bench.commands("recall")) == 1 and bench.status.ok and bench.last("pan_deg") == 0


def test_a_clock_that_jumps_is_measured_again():
    with camera() as (served, driver):
        poll_until(driver, lambda: "position" in driver.status.abilities)
        served.quirks.onvif_clock_skew_s = 3600
        poll_until(driver, lambda: served.ptz.driven, "motion", Drive(3))


def test_garbled_replies_are_a_status_and_pass():
    with camera() as (served, driver):
        poll_until(driver, lambda: "position" in driver.status.abilities)
        served.garble(0.05)
        poll_until(driver, lambda: not driver.status.ok, "the fault to be seen", Drive(3))
        served.garble(0)
        poll_until(driver, lambda: served.ptz.driven and driver.status.ok, "motion", Drive(3))


@pytest.mark.parametrize("digest", [False, True])
def test_a_wrong_password_is_named_and_not_hammered(digest):
    with camera(Quirks(onvif_http_digest=digest), password="hunter2") as (_, driver):
        poll_until(driver, lambda: "login" in driver.status.problem)
        assert "hunter2" not in driver.status.problem and driver.failure.retry_s >= 10


def test_the_password_can_come_from_a_file(tmp_path):
    (tmp_path / "secret").write_text(PASSWORD + "\n")
    with camera(password=None, password_file=tmp_path / "secret") as (_, driver):
        poll_until(driver, lambda: driver.status.ok)


def test_an_unknown_profile_is_answered_with_the_known_ones():
    with camera(onvif_profile="other") as (_, driver):
        poll_until(driver, lambda: "it has main" in driver.status.problem)


def test_presets_are_numbered_by_name_before_token():
    presets = (("1", "5"), ("2", "Lectern"), ("abc", "Preset 3"), ("x", "Board"))
    assert number_presets(presets) == {5: "1", 2: "2", 3: "abc"}


def test_other_protocols_do_not_load_the_onvif_client():
    code = (
        "import sys, edgetrack.drivers.ptz.direct, edgetrack.sim.cameras, edgetrack.cli.camera.ptz;"
        "sys.exit(bool({'onvif', 'zeep', 'aiohttp', 'numba', 'cv2'} & set(sys.modules)))"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
