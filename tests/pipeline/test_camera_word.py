"""Replies and state against what the simulated camera really did: presets, limits and standby."""

import socket

import pytest

from edgetrack.drivers.ptz.profiles import profile_for
from edgetrack.drivers.ptz.visca import codec
from edgetrack.settings.ptz import PtzSettings
from edgetrack.sim.cameras import PtzSpec, SimPtz
from edgetrack.sim.live.broker import Broker
from edgetrack.sim.scenes import Actor, Outfit, RoomScene, standing
from tests.support.daemon import Daemon, faults, studio_tables
from tests.support.stage import LOCKED, staged
from tests.support.waiting import wait_for

LECTERN = {"name": "Lectern", "kind": "preset", "pan_deg": [-60, 60]}


@pytest.fixture(scope="module")
def running(tmp_path_factory):
    folder = tmp_path_factory.mktemp("word")
    scene = RoomScene([Actor(standing(0, 8), Outfit.random(1, 0.0))], 1)
    tables = studio_tables() | {"framing": LOCKED | {"pan_limits_deg": [-20, 20]}}
    with (
        Broker(folder) as broker,
        staged(folder, broker, scene, "visca", {"fps": 10}, **tables) as stage,
    ):
        yield stage


@pytest.fixture
def stage(running):
    wait_for(lambda: running.daemon.overview()["steering"], "the line")
    running.operator.do("release")
    running.operator.do("stop")
    running.ptz.place(0, -7)
    return running


def visca(stage, packet):
    """The reply that follows the acknowledgement."""
    with socket.socket(type=socket.SOCK_DGRAM) as line:
        line.settimeout(10)
        line.sendto(packet, ("127.0.0.1", stage.daemon.port("visca_server")))
        assert line.recv(16) == b"\x90\x41\xff"
        return "done" if line.recv(16) == b"\x90\x51\xff" else "refused"


def test_a_dead_line_confirms_nothing_on_any_front(stage):
    assert stage.operator.do("stop") == {"confirmed": True}
    stage.operator.do("move", pan=0.04, duration_s=10)
    wait_for(stage.is_driven)
    stage.camera.line.drop(True)
    try:
        assert "did not confirm the stop" in stage.daemon.post("stop")["error"]
        assert (
            "did not save preset 5"
            in stage.operator.ask("preset", number=5, action="save")["error"]
        )
        assert visca(stage, codec.drive(1, 1, 0)) == "refused"
        assert visca(stage, codec.drive(1, 0, 0)) == "refused"
        overview = stage.daemon.overview()
        assert not overview["steering"] and overview["state"]["mode"] == "paused"
        assert all(each["number"] != 5 for each in overview["config"]["presets"])
    finally:
        stage.camera.line.drop(False)
    wait_for(lambda: not stage.is_driven(), "the stop to get through")


def test_moves_to_a_position_keep_to_the_limits_and_a_preset_beyond_them_is_reported(stage):
    ptz = stage.ptz
    assert visca(stage, codec.move(1, (900, 0), (24, 20))) == "done"
    wait_for(lambda: not ptz.moving and ptz.position[0] == pytest.approx(20, abs=0.2))
    for _ in range(3):
        assert visca(stage, codec.move(1, (-432, 0), (24, 20), relative=True)) == "done"
    wait_for(lambda: stage.let_pass(0.3) or not ptz.moving)
    assert ptz.position[0] > -20.3
    stage.operator.do("move", pan=0.04, duration_s=0.2)
    stage.let_pass(0.8)
    assert visca(stage, codec.move(1, (-900, 0), (24, 20), relative=True)) == "done"
    wait_for(lambda: not ptz.moving and ptz.position[0] == pytest.approx(-20, abs=0.5))
    ptz.presets[4] = (35.0, 0.0, 0.0)
    assert "may be empty" in stage.operator.do("preset", number=4)["warning"]
    assert "preset 4 lies beyond" in wait_for(lambda: stage.daemon.problem("ptz"))
    assert {"number": 4, "name": None} in stage.daemon.overview()["config"]["presets"]
    stage.operator.do("home")
    wait_for(lambda: not stage.daemon.problem("ptz") and not ptz.moving)


def test_a_zone_whose_preset_was_never_saved_is_named_and_not_held(stage):
    operator = stage.operator
    assert "preset 7" in operator.do("set", zones=[LECTERN | {"preset": 7}])["warning"]
    stage.let_pass(0.5)
    stage.select()
    operator.do("resume")
    wait_for(lambda: "'Lectern' names preset 7, which was never" in stage.daemon.problem("zones"))
    operator.wait("state", activity="following")
    operator.do("preset", number=7, action="save", name="Pult ü")
    operator.wait("state", activity="holding_preset", preset=7)
    operator.do("preset", number=7, action="save")
    assert {"number": 7, "name": "Pult ü"} in stage.daemon.overview()["config"]["presets"]
    assert not stage.daemon.problem("zones")
    operator.do("set", zones=[])


def test_the_controller_takes_up_the_model_that_the_camera_names(tmp_path):
    """Zones are drawn through the controller's view, so their width shows which lens it assumes."""
    ptz = SimPtz(PtzSpec(sony_model=0x0511))
    drawn = {"name": "All", "kind": "ignore", "box": {"x": 0, "y": 0, "w": 1, "h": 1}}
    with staged(tmp_path, None, RoomScene([], 1), "visca", {"fps": 10, "ptz": ptz}) as stage:

        def width_deg():
            if stage.daemon.post("set", add_zone=drawn)["ok"]:
                left, right = stage.daemon.overview()["config"]["zones"][0]["pan_deg"]
                return right - left
            return None

        generic_deg, wide_deg = (
            profile_for(PtzSettings(**stage.daemon.tables["ptz"], model=name)).model.hfov_by_zoom[
                0
            ][1]
            for name in ("generic", "sony-srg-120dh")
        )
        assert abs(wide_deg - generic_deg) > 1
        wait_for(lambda: width_deg() == pytest.approx(wide_deg, abs=0.2), "the model's lens")


def test_a_second_daemon_on_the_folder_is_refused_by_name(stage, tmp_path):
    second = Daemon(tmp_path, id="other", state_dir=stage.daemon.tables["state_dir"])
    second.launch()
    assert second.process.wait(60) == 1
    assert "is in use by the daemon 'cam'" in second.log


def test_standby_is_no_fault_outlasts_a_restart_and_ends_only_on_request(stage):
    daemon, operator, quirks = stage.daemon, stage.operator, stage.camera.line.quirks
    operator.do("preset", number=2, action="save", name="Board")
    assert operator.do("standby") == {"confirmed": True} and quirks.standby
    assert "standby" in operator.ask("home")["error"]
    daemon.stop()
    quirks.standby = False  # as after a power cut
    daemon.start()
    wait_for(lambda: quirks.standby, "the camera to sleep again")
    overview = daemon.overview()
    assert overview["state"]["activity"] == "standby" and not daemon.workers("capture")
    assert overview["health"]["ok"] and not faults(overview)
    assert {"number": 2, "name": "Board"} in overview["config"]["presets"]
    assert visca(stage, bytes.fromhex("8101040002ff")) == "done"
    operator.wait("state", activity="paused")
    wait_for(lambda: not quirks.standby and daemon.overview()["health"]["fps"], "video")
    assert not operator.events("camera_down")


def test_a_standby_at_the_camera_is_respected_by_a_new_control_process(stage):
    daemon, operator, quirks = stage.daemon, stage.operator, stage.camera.line.quirks
    quirks.standby = True
    operator.wait("state", activity="standby")
    (control,) = daemon.workers("control")
    control.kill()
    wait_for(lambda: daemon.workers("control") not in ([], [control]) and not daemon.problem("ptz"))
    stage.let_pass(2)
    assert quirks.standby and daemon.overview()["state"]["activity"] == "standby"
    operator.do("wake")
    wait_for(lambda: not quirks.standby)
