"""A joystick's library and a mixer's against the real daemon and a simulated camera."""

import asyncio
import contextlib
import socket

import pytest
from tslumd import TallyColor, TallyType, UmdSender
from visca_over_ip import Camera
from visca_over_ip.exceptions import ViscaException

from edgetrack.drivers.ptz.visca import codec
from edgetrack.sim.cameras import SimPtz, serve
from edgetrack.sim.live.broker import free_port
from edgetrack.studio.listener import MAX_CONNECTIONS
from tests.support.daemon import Daemon
from tests.support.studio import version_3
from tests.support.waiting import wait_for

LOOPBACK = "127.0.0.1"


class Studio:
    def __init__(self, folder, served, **ptz):
        self.ptz, self.visca_port, self.tally_port = served.ptz, free_port(), free_port()
        self.daemon = Daemon(
            folder,
            ptz=served.settings.model_dump(mode="json", exclude_defaults=True) | ptz,
            visca_server={"listen": f"{LOOPBACK}:{self.visca_port}", "max_move_s": 60},
            tally={"listen": f"{LOOPBACK}:{self.tally_port}", "address": 3},
            tracker={"method": "condensation"},
        )

    def wait(self, **fields):
        wait_for(lambda: fields.items() <= self.daemon.overview()["state"].items(), str(fields))


@pytest.fixture(scope="module")
def studio(tmp_path_factory):
    with serve("pelco-d", SimPtz()) as served:
        studio = Studio(tmp_path_factory.mktemp("studio"), served)
        with studio.daemon:
            yield studio


@pytest.fixture
def joystick(studio):
    camera = Camera(LOOPBACK, studio.visca_port)
    yield camera
    camera.close_connection()


def test_the_library_drives_a_pelco_camera(studio, joystick):
    ptz = studio.ptz
    joystick.pantilt(-4, 0)  # it sends this as left
    studio.wait(mode="manual")
    wait_for(lambda: ptz.position[0] < -5, "a held stick to go on turning")
    joystick.pantilt(0, 0)
    joystick.zoom(7)
    wait_for(lambda: ptz.position[2] > 0.1, "the zoom")
    joystick.zoom(0)
    wait_for(lambda: not ptz.moving, "the stop")
    pan_deg = ptz.position[0]
    wait_for(lambda: abs(joystick.get_pantilt_position()[0] / 14.4 - pan_deg) < 0.1, "a position")
    joystick.save_preset(3)
    wait_for(lambda: 3 in ptz.presets, "the preset")
    joystick.pantilt(24, 20, pan_position=288, tilt_position=-72)
    wait_for(lambda: ptz.position[:2] == pytest.approx((20, -5), abs=0.1), "the position move")
    joystick.recall_preset(3)
    wait_for(lambda: ptz.position[0] == pytest.approx(pan_deg), "the recall")
    with pytest.raises(ViscaException):
        joystick.get_focus_mode()
    joystick.recall_preset(81)
    studio.wait(mode="paused")
    joystick._send_command("7E 04 3A 01")
    studio.wait(mode="auto")


def test_a_controller_that_hangs_up_in_mid_move_stops_the_camera(studio):
    with socket.create_connection((LOOPBACK, studio.visca_port), 10) as line:
        line.sendall(codec.drive(1, 2, 0))
        assert line.recv(3) == b"\x90\x41\xff"
        wait_for(lambda: studio.ptz.driven)
    wait_for(lambda: not studio.ptz.driven, "the stop", 10)


def test_stop_overrules_a_held_stick_for_good(studio, joystick):
    joystick.pantilt(2, 0)
    wait_for(lambda: studio.ptz.driven)
    assert studio.daemon.post("stop")["ok"]
    wait_for(lambda: not studio.ptz.driven)
    joystick.zoom(-1)
    wait_for(lambda: studio.ptz.motors[2].wanted)
    assert not studio.ptz.motors[0].wanted
    assert studio.daemon.post("resume")["ok"]
    wait_for(lambda: not studio.ptz.driven)


def test_the_idlest_connection_makes_way(studio):
    with contextlib.ExitStack() as stack:
        lines = []
        for _ in range(MAX_CONNECTIONS + 1):
            lines.append(
                stack.enter_context(socket.create_connection((LOOPBACK, studio.visca_port), 10))
            )
            for line in (lines[-1], lines[0]):
                line.sendall(bytes.fromhex("81090400ff"))
                assert line.recv(16) == b"\x90\x50\x02\xff"
        with contextlib.suppress(ConnectionResetError):
            assert lines[1].recv(16) == b""


def test_tally_comes_from_tslumd_from_version_3_and_from_the_verb(studio):
    async def mix():
        async with UmdSender(clients=[(LOOPBACK, studio.tally_port)]) as sender:
            for color, state in ((TallyColor.RED, "program"), (TallyColor.GREEN, "preview")):
                sender.set_tally_color((1, 3), TallyType.rh_tally, color)
                await asyncio.to_thread(studio.wait, tally=state)

    asyncio.run(mix())
    with socket.create_connection((LOOPBACK, studio.tally_port), 10) as line:
        line.sendall(version_3(3, 0x32))
        studio.wait(tally="program")
    assert studio.daemon.post("tally", state="off")["ok"]
    studio.wait(tally="off")
    assert not studio.daemon.post("tally", state="red")["ok"]


def test_a_reload_keeps_the_old_port_if_the_new_is_taken_and_then_a_vanished_stick_runs_out(studio):
    daemon, table = studio.daemon, studio.daemon.tables["visca_server"]
    with socket.create_server((LOOPBACK, 0)) as taken:
        daemon.configure(visca_server={"listen": f"{LOOPBACK}:{taken.getsockname()[1]}"})
        daemon.reload()
        assert "visca_server.listen" in wait_for(lambda: daemon.problem("settings"))
    socket.create_connection((LOOPBACK, studio.visca_port), 10).close()
    daemon.configure(visca_server=table | {"max_move_s": 1})
    daemon.reload()
    wait_for(lambda: not daemon.problem("settings"))
    with socket.socket(type=socket.SOCK_DGRAM) as line:
        line.sendto(codec.drive(1, 2, 0), (LOOPBACK, studio.visca_port))
    wait_for(lambda: studio.ptz.driven)
    wait_for(lambda: not studio.ptz.driven, "the move to run out", 10)
