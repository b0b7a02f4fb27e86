"""The simulated camera itself, fed bytes written out by hand."""

import ast
from pathlib import Path

import pytest

import edgetrack.sim.cameras
from edgetrack.sim.cameras import PtzSpec, Quirks, SimPtz
from edgetrack.sim.cameras.line.wire import SimWire
from edgetrack.sim.cameras.lockstep import simulated_settings


def test_the_camera_accelerates_and_remembers_where_it_was():
    ptz = SimPtz(PtzSpec(accel_dps2=100))
    ptz.drive(50.0, 0.0, 0.0)
    ptz.advance(2)
    assert ptz.view_at(0.3).pan_deg == pytest.approx(4.5)
    assert ptz.view_at(1.5).pan_deg == pytest.approx(62.5)


def test_an_end_stop_holds_the_camera_but_the_velocity_stays_in_force():
    ptz = SimPtz(pan_deg=160)
    ptz.drive(50.0, 0.0, 1.0)
    view = ptz.view_at(5)
    assert view.pan_deg == 170 and view.hfov_deg == pytest.approx(2.55, abs=0.01)
    assert ptz.driven and not ptz.moving


def test_old_history_is_forgotten():
    ptz = SimPtz()
    ptz.drive(0.5, 0.0, 0.0)
    for second in range(1, 100):
        ptz.advance(second)
    assert ptz.view_at(40).pan_deg == pytest.approx(20, abs=0.01)
    assert ptz.view_at(0).pan_deg > 10


def test_a_command_takes_its_time_on_the_wire():
    ptz = SimPtz(PtzSpec(latency_s=0, speed_scale=3))
    wire = SimWire(simulated_settings("pelco-d", baud=2400), ptz, Quirks())
    wire.write(bytes.fromhex("ff 01 00 04 3f 00 44"), 1)
    assert wire.read(1.04) == [] and wire.read(1.05) == [bytes.fromhex("ff 01 00 44")]
    (command,) = ptz.commands
    assert command.time_s == pytest.approx(1 + 70 / 2400) and command.values == (-252, 0, 0)


@pytest.mark.parametrize(
    ("quirks", "sent", "replies"),
    [
        (Quirks(), "81 01 06 01 00 00 03 03 ff", "90 41 ff 90 51 ff"),
        (Quirks(), "81 01 06 01 19 01 02 03 ff", "90 60 02 ff"),
        (Quirks(), "82 01 06 04 ff", ""),
        (Quirks(), "81 09 06 12 ff", "90 50 0f 0e 07 00 00 00 09 00 ff"),
        (Quirks(rejects_speed_zero=True), "81 01 06 01 00 00 03 03 ff", "90 60 02 ff"),
        (Quirks(no_ack=True), "81 01 04 07 00 ff", "90 50 ff"),
        (Quirks(menu_open=True), "81 01 06 04 ff", "90 61 41 ff"),
        (Quirks(min_gap_s=1), "81 01 04 07 00 ff" * 2, "90 41 ff 90 51 ff 90 60 03 ff"),
        (Quirks(wrong_header=True), "81 21 ff", "80 38 ff a0 61 05 ff"),
        (Quirks(echo=True, silent=True), "81 01 06 04 ff", "81 01 06 04 ff"),
    ],
)
def test_visca_replies(quirks, sent, replies):
    wire = SimWire(simulated_settings("visca"), SimPtz(pan_deg=-27.78, tilt_deg=10), quirks)
    wire.write(bytes.fromhex(sent), 0)
    assert b"".join(wire.read(1)).hex(" ") == replies


def test_the_camera_shares_no_code_with_the_drivers():
    for path in Path(edgetrack.sim.cameras.__file__).parent.rglob("*.py"):
        nodes = ast.walk(ast.parse(path.read_text()))
        imported = {node.module for node in nodes if isinstance(node, ast.ImportFrom)}
        joins_the_two = path.stem in ("connect", "lockstep", "registry")
        assert joins_the_two or not [name for name in imported if "drivers" in name], path
