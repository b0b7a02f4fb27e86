"""USB cameras."""

import ctypes
import fcntl
import struct

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError

from edgetrack.calibration.procedure import calibrate
from edgetrack.core.errors import InputError
from edgetrack.core.ptz import ClearPreset, Drive, Home, MoveTo, RecallPreset, SavePreset, Stop
from edgetrack.drivers.ptz.digital.course import Course
from edgetrack.drivers.ptz.digital.driver import DigitalDriver
from edgetrack.drivers.ptz.probe import probe
from edgetrack.drivers.ptz.uvc import codec
from edgetrack.settings.output import OutputSettings
from edgetrack.settings.ptz import PtzSettings
from edgetrack.settings.root import Settings
from edgetrack.sim.cameras import PtzSpec, Quirks, SimPtz, serve, true_model
from edgetrack.sim.cameras.uvc.firmware import UvcFirmware
from edgetrack.sim.closed_loop.feed import SimFeed
from edgetrack.sim.closed_loop.rig import Rig
from edgetrack.sim.scenes import RoomScene
from tests.support.cli import run_cli
from tests.support.ptz_bench import Bench

DEGREES = PtzSpec(uvc="whole degrees")


@pytest.mark.skipif(struct.calcsize("P") != 8, reason="the numbers are a 64-bit kernel's")
def test_the_ioctl_numbers_are_the_kernels():
    calls = (codec.query(1), codec.get(1), codec.put({1: 0}), codec.put({1: 0, 2: 0}))
    numbers = [each.number for each in (*calls, codec.logitech_home(1))]
    assert numbers == [0xC0445624, 0xC008561B, 0xC008561C, 0xC0205648, 0xC0107521]


@given(
    st.integers(-500_000, 0), st.integers(1, 500_000), st.integers(1, 7200), st.floats(-1e7, 1e7)
)
def test_a_snapped_value_is_one_that_the_control_takes(low, high, step, value):
    snapped = codec.Control(low, high, step, 0).snap(value)
    assert low <= snapped <= high and (snapped - low) % step == 0
    assert abs(snapped - min(max(value, low), high)) <= step


@pytest.mark.parametrize("kind", ["whole degrees", "crawls left"])
@pytest.mark.parametrize("quirks", [{}, {"uvc_cached": True}, {"uvc_junk": True}])
def test_a_camera_with_positions_only_glides_at_the_asked_speed(kind, quirks):
    bench = Bench("uvc", Quirks(**quirks), PtzSpec(uvc=kind))
    model = bench.driver.model
    bench.run(3, Drive(-12, 0))
    bench.do(Stop(), 2)
    assert bench.view.pan_deg == pytest.approx(-3 * model.pan_speeds_dps[11], abs=1.5)
    assert bench.view.tilt_deg == 0 and not bench.ptz.moving and bench.status.ok


def test_short_slow_bursts_add_up_to_a_step():
    bench = Bench("uvc", spec=DEGREES)
    for _ in range(10):
        bench.run(0.4, Drive(1))
        bench.run(0.3, Drive())
    assert bench.view.pan_deg == 2


def test_a_glide_starts_from_where_a_remote_control_left_the_camera():
    bench = Bench("uvc", spec=DEGREES)
    bench.ptz.place(40, 10)
    bench.run(2)
    bench.run(0.5, Drive(8))
    assert 41 < bench.view.pan_deg < 46 and bench.view.tilt_deg == 10


def test_a_slow_motor_does_not_run_on_to_a_target_far_ahead():
    bench = Bench("uvc", spec=PtzSpec(uvc="whole degrees", speed_scale=0.2))
    bench.run(2, Drive(28))
    stopped_at = bench.view.pan_deg
    bench.do(Stop())
    assert bench.view.pan_deg == pytest.approx(stopped_at, abs=1.5)


def test_a_process_that_was_frozen_makes_no_jump():
    bench = Bench("uvc", spec=DEGREES)
    bench.run(0.2, Drive(14, ttl_s=50))
    bench.now_s += 5
    bench.run(0.1)
    bench.do(Stop())
    assert bench.view.pan_deg < 12


def test_a_reading_that_ignores_moves_by_speed_is_not_believed():
    bench = Bench("uvc", Quirks(uvc_cached=True))
    began_s = bench.now_s
    bench.run(3, Drive(9))
    assert not [p for p in bench.poses if p.time_s > began_s + 0.05 and p.pan_deg is not None]
    assert "position" not in bench.status.abilities and bench.status.problem is None
    with pytest.raises(InputError, match="does not report"):
        bench.submit(SavePreset(1))


def test_a_camera_with_one_speed_uses_logitechs_presets():
    bench = Bench("uvc", spec=PtzSpec(uvc="one speed"))
    assert "one-speed" in bench.driver.notes["speeds"]
    bench.run(1, Drive(-3))
    bench.do(Stop(), 0.5)
    place = bench.view.pan_deg
    bench.do(SavePreset(8), 0.5)
    bench.do(Home(), 2)
    assert place < -15 and bench.view.pan_deg == 0
    bench.do(RecallPreset(8), 2)
    assert bench.view.pan_deg == place
    for action, cause in ((MoveTo(0, 0), "no positions"), (SavePreset(9), "1 to 8")):
        with pytest.raises(InputError, match=cause):
            bench.submit(action)


def test_presets_outlive_the_driver(tmp_path):
    file = tmp_path / "presets.json"
    first = Bench("uvc", presets_file=file)
    first.ptz.place(30, -10, 0.4)
    first.do(SavePreset(4), 0.5)
    bench = Bench("uvc", presets_file=file)
    bench.do(RecallPreset(4))
    assert bench.ptz.position == (30, -10, 0.4)
    bench.do(ClearPreset(4), 0.5)
    bench.do(RecallPreset(4), 0.5)
    assert "preset 4 has not been saved" in bench.status.problem


@pytest.mark.parametrize("protocol", ["uvc", "digital"])
def test_a_cut_presets_file_is_a_problem_with_a_cure_and_is_kept(tmp_path, protocol):
    file = tmp_path / "presets.json"
    file.write_text('{"format": "edgetr')
    if protocol == "uvc":
        bench = Bench("uvc", presets_file=file)
        driver = bench.driver
    else:
        driver = DigitalDriver(PtzSettings(), OutputSettings(), Course(), file)
    assert not driver.status.ok and "presets.json is damaged" in driver.status.problem
    assert "save the presets again" in driver.status.problem
    driver.submit(SavePreset(1), 1.5)
    if protocol == "uvc":
        bench.run(1)
    assert driver.status.ok and driver.status.presets == {1}
    assert (tmp_path / "presets.json.unreadable").read_text() == '{"format": "edgetr'


def test_the_port_is_the_video_device_by_default(tmp_path):
    tables = {"state_dir": str(tmp_path), "ptz": {"protocol": "uvc"}}
    ptz = Settings.model_validate({**tables, "camera": {"source": "/dev/video3"}}).ptz
    assert (ptz.port, ptz.presets_file) == ("/dev/video3", tmp_path / "ptz-presets.json")
    with pytest.raises(ValidationError, match="not a video device"):
        Settings.model_validate({**tables, "camera": {"source": "rtsp://camera"}})


def test_the_command_line_keeps_presets_in_the_state_folder(tmp_path):
    with serve("uvc", SimPtz(pan_deg=12)) as served:
        config = tmp_path / "edgetrack.toml"
        config.write_text(
            f'state_dir = "{tmp_path}"\n[ptz]\nprotocol = "uvc"\nport = "{served.settings.port}"\n'
        )
        assert "pan 12.00" in run_cli("ptz", "preset", "2", "--save", "--config", config).stdout
    assert str(12 * 3600) in (tmp_path / "ptz-presets.json").read_text()


def test_the_kernel_is_handed_a_pointer_to_both_axes(monkeypatch):
    firmware = UvcFirmware(SimPtz(pan_deg=12), Quirks())

    def ioctl(descriptor, number, argument):
        behind = b""
        if number & 0xFF == 0x48:
            _, count, *_, pointer = struct.unpack("IIIiIP", argument)
            behind = ctypes.string_at(pointer, 20 * count)
        argument[:] = firmware.ioctl(number, bytes(argument) + behind)

    monkeypatch.setattr(fcntl, "ioctl", ioctl)
    found = probe(PtzSettings(protocol="uvc", port="/dev/null"))
    assert found.ok and "pan 12.00" in found.message
    assert {command.values for command in firmware.ptz.commands} == {(0, 0, None)}
    firmware.ranges.clear()
    assert "no pan or tilt control" in probe(PtzSettings(protocol="uvc", port="/dev/null")).message


@pytest.mark.parametrize(("name", "cause"), [("none", "no such device"), ("file", "not a video")])
def test_what_is_no_camera_is_named(tmp_path, name, cause):
    (tmp_path / "file").touch()
    found = probe(PtzSettings(protocol="uvc", port=str(tmp_path / name)))
    assert not found.ok and cause in found.message


def test_a_camera_that_turns_in_whole_degrees_is_calibrated():
    rig = Rig("uvc", DEGREES, fps=12, width=320)
    ptz = SimPtz(rig.spec, 5, -5, 0.2)
    found = calibrate(rig.connect(ptz), SimFeed(RoomScene(), ptz, rig)).calibration
    true = true_model("uvc", ptz)
    assert found.tilt_speeds_dps == pytest.approx(true.tilt_speeds_dps, rel=0.02)
    assert found.zoom_speeds_per_s == pytest.approx(true.zoom_speeds_per_s, rel=0.1)
    assert found.hfov_by_zoom[0][1] == pytest.approx(48, rel=0.03)
    assert found.delay_s == pytest.approx(0.18, abs=0.05) and ptz.position == (5, -5, 0.2)
