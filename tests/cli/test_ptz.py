"""`edgetrack ptz` as a process, against a simulated camera on a pseudo-terminal."""

import signal
import subprocess

import pytest
import tomli_w

from edgetrack.pipeline.state.stored import StoredState
from edgetrack.settings.root import Settings
from edgetrack.sim.cameras import Quirks, SimPtz, serve
from tests.support.cli import EDGETRACK, run_cli
from tests.support.waiting import wait_for


def flags(served):
    return ["--port", served.settings.port, "--protocol", served.settings.protocol]


@pytest.mark.parametrize("protocol", ["visca", "pelco-d"])
def test_goto_takes_negative_angles_and_says_where_it_arrived(protocol):
    with serve(protocol, SimPtz()) as served:
        result = run_cli("ptz", "goto", -20, 5, *flags(served))
        assert result.returncode == 0, result.stderr
        assert served.ptz.position == pytest.approx((-20, 5, 0))
    assert result.stdout == "pan -20.00, tilt 5.00, zoom 0.00\n"
    assert ("guess" in result.stderr) == (protocol == "visca")


def test_a_preset_on_a_silent_camera_is_left_to_finish():
    ptz = SimPtz()
    ptz.set_preset(3, 100, 0)
    with serve("pelco-d", ptz, Quirks(silent=True)) as served:
        result = run_cli("ptz", "preset", 3, *flags(served))
        assert result.returncode == 0 and "did not answer" in result.stderr
        wait_for(lambda: ptz.position[0] == 100, "its arrival")


@pytest.mark.parametrize(
    ("framing", "changed", "pan_deg"), [(None, None, 2), (3, None, 3), (3, 4, 4), (None, 4, 4)]
)
def test_home_is_the_same_preset_as_for_the_daemon(tmp_path, framing, changed, pan_deg):
    ptz = SimPtz()
    for number in (2, 3, 4):
        ptz.set_preset(number, number, 0)
    tables = {"state_dir": str(tmp_path), "framing": {"home_preset": framing} if framing else {}}
    if changed:
        StoredState().with_framing(Settings(**tables), {"home_preset": changed}).save(tmp_path)
    with serve("visca", ptz) as served:
        tables["ptz"] = {"protocol": "visca", "port": served.settings.port, "home_preset": 2}
        (tmp_path / "a.toml").write_text(tomli_w.dumps(tables))
        result = run_cli("ptz", "home", "--config", tmp_path / "a.toml")
        assert result.returncode == 0, result.stderr
        wait_for(lambda: ptz.position[0] == pytest.approx(pan_deg), "its arrival")


def test_move_turns_and_stops():
    with serve("visca", SimPtz()) as served:
        assert run_cli("ptz", "move", "--pan", -0.2, *flags(served)).returncode == 0
        assert served.ptz.position[0] < 0 and not served.ptz.driven


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupted_move_stops_the_camera(ending):
    with serve("visca", SimPtz()) as served:
        move = [*EDGETRACK, "ptz", "move", "--pan", "0.02", "--seconds", "60", *flags(served)]
        with subprocess.Popen(move, stderr=subprocess.PIPE, text=True) as process:
            wait_for(lambda: served.ptz.driven, "motion")
            process.send_signal(ending)
            assert "Traceback" not in process.communicate(timeout=30)[1]
        wait_for(lambda: not served.ptz.driven, "the stop")


def test_stop_needs_only_the_ptz_table_and_passes_a_frozen_holder(tmp_path):
    with serve("pelco-d", SimPtz()) as served:
        config = tmp_path / "edgetrack.toml"
        config.write_text(
            f'nonsense = 1\n[PTZ]\nprotocol = "Pelco_D"\nport = "{served.settings.port}"\n'
        )
        move = [*EDGETRACK, "ptz", "move", "--pan", "0.02", "--seconds", "60", *flags(served)]
        with subprocess.Popen(move) as holder:
            try:
                wait_for(lambda: served.ptz.driven, "motion")
                holder.send_signal(signal.SIGSTOP)
                refused = run_cli("ptz", "home", "--config", config)
                assert refused.returncode == 1 and served.settings.port in refused.stderr
                assert served.ptz.driven
                assert run_cli("ptz", "stop", "--config", config).returncode == 0
                wait_for(lambda: not served.ptz.driven, "the stop")
            finally:
                holder.kill()


def test_a_dangerous_preset_never_reaches_the_camera():
    with serve("pelco-d", SimPtz()) as served:
        result = run_cli("ptz", "preset", 99, *flags(served))
        assert result.returncode == 2 and "scans" in result.stderr
        assert not served.ptz.driven


def test_a_missing_port_is_one_message(tmp_path):
    result = run_cli("ptz", "position", "--port", tmp_path / "none", "--protocol", "visca")
    assert result.returncode == 1 and result.stderr.count("\n") == 1
    assert "no such device" in result.stderr


def test_models_lists_the_profiles():
    assert "sony-evi-d70" in run_cli("ptz", "models").stdout
