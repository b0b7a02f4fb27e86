"""A box that runs an earlier release, with all that it can store, is upgraded and goes on."""

import json
import re
from pathlib import Path

import pytest

from edgetrack import __version__
from edgetrack.calibration.made_for import UNKNOWN_PICTURE
from edgetrack.sim.live.camera import SimCamera
from tests.support import machine
from tests.support.daemon import Operator, faults
from tests.support.installed import SETTINGS, InstalledBox
from tests.support.stage import LOCKED, pacing_room
from tests.support.waiting import wait_for

ZONE = {"name": "far side", "kind": "ignore", "pan_deg": [100.0, 120.0]}
STATE = "/var/lib/edgetrack"
FIRST = "ed6cfd4"
"""It had no set-up page, and its console could not be shared."""
CALIBRATE = """
import pathlib, sys
sys.path.insert(0, "/usr/lib/edgetrack")
from edgetrack.control.calibration import Calibration, save_calibration
from edgetrack.drivers.ptz.{drivers} import create_driver
from edgetrack.settings.load import load_settings
settings = load_settings(pathlib.Path("/etc/edgetrack/edgetrack.toml"))
model = create_driver(settings.ptz).model
tables = ("pan_speeds_dps", "tilt_speeds_dps", "zoom_speeds_per_s", "hfov_by_zoom")
measured = Calibration(delay_s=0.12, **{{key: getattr(model, key) for key in tables}})
save_calibration(settings.state_dir, measured)
"""
"""The earlier release stores its profile's speeds, since measuring them takes minutes."""


@pytest.fixture(params=machine.RELEASES, ids="debian{}".format)
def box(request, commit, tmp_path):
    architecture = machine.own_architecture()
    if architecture not in machine.ARCHITECTURES:
        pytest.skip("only this machine's architecture can be booted")
    deb = machine.package(request.param, architecture)
    previous = machine.PROJECT / f"build/previous/{commit}/dist" / deb.parent.name
    template = machine.debian_root("boot", request.param, architecture)
    with machine.private_network(), SimCamera(pacing_room(), width=480, height=270) as camera:
        terminal = Path(camera.line.settings.port).resolve()
        binds = {"/dev/ttyUSB0": terminal, "/mnt": deb.parent, "/srv": previous}
        with machine.Machine(template, tmp_path / "root", binds) as system:
            system.run("chown root:dialout /dev/ttyUSB0; chmod 660 /dev/ttyUSB0")
            box = InstalledBox(system, camera, deb)
            box.operator = Operator(1883, "hall-a")
            try:
                yield box
            finally:
                (tmp_path / "journal.txt").write_text(system.run("journalctl").stdout)
                box.operator.close()


def _stored(box):
    files = box.system.path(STATE).rglob("*.json")
    return {str(each): json.loads(each.read_text()) for each in files}


def _set_up_and_share(box):
    """The page turns a wrong tilt round, so the camera follows only while setup.json is read."""
    box.configure(ptz=box.tables["ptz"] | {"invert_tilt": True})
    box.run("systemctl restart edgetrack")
    box.wait_healthy()
    box.console.post("/api/setup/directions", json={"reverse": "tilt"}).raise_for_status()
    wait_for(box.system.path(f"{STATE}/setup.json").exists, "the saved step")
    printed = box.run("edgetrack console --share").stdout
    box.console.base_url = "https://127.0.0.1:8470"
    box.console.params = {"token": re.search(r"#token=(\w+)", printed)[1]}


@pytest.mark.parametrize("commit", machine.PREVIOUS)
def test_an_earlier_release_upgrades_with_its_state_and_goes_on(box, commit):
    operator, first = box.operator, commit == FIRST
    box.run("apt-get install -y /srv/edgetrack_*.deb")
    box.configure(mqtt={}, framing=LOCKED | {"home_after_s": 0})
    if not first:
        _set_up_and_share(box)
    box.system.write(
        "/opt/calibrate.py", CALIBRATE.format(drivers="factory" if first else "registry")
    )
    box.run("runuser -u edgetrack -- python3 -B /opt/calibrate.py; systemctl restart edgetrack")
    box.follow()
    assert operator.last("info")["version"] != __version__
    wait_for(lambda: operator.ask("save_target", name="Zoë")["ok"], "a clear view", 180)
    operator.do("set", shot="wide", framing={"lead_room": 0.11}, zones=[ZONE])
    operator.do("stop")
    stored = _stored(box)
    settings = box.system.path(SETTINGS).read_text()
    names = {"calibration", "state", "targets", *(() if first else ("camera", "console", "setup"))}
    assert {Path(each).stem for each in stored} == names

    box.run("apt-get install -y /mnt/edgetrack_*.deb")
    operator.wait("info", 120, version=__version__)
    moves = len([each for each in box.ptz.commands.copy() if each.kind != "stop"])
    box.wait_healthy()
    assert len([each for each in box.ptz.commands.copy() if each.kind != "stop"]) == moves
    now = box.overview()
    assert (now["state"]["mode"], faults(now)) == ("paused", [])
    chosen = box.tables["framing"] | {"shot": "wide", "lead_room": 0.11}  # defaults may change
    assert chosen.items() <= now["config"]["framing"].items()
    assert (now["config"]["saved_targets"], now["config"]["zones"][0]["name"]) == (
        ["Zoë"],
        ZONE["name"],
    )
    assert (box.system.path(SETTINGS).read_text(), _stored(box)) == (settings, stored)
    notes = re.findall(r"^\w* +state +(.*)", box.run("edgetrack check").stdout, re.M)
    assert notes == [UNKNOWN_PICTURE]
    assert len(list(box.system.path("/var/cache/edgetrack").glob("kernels-*"))) == 1
    assert not box.system.path("/usr/lib/edgetrack/scipy").exists()

    box.ptz.place(0, -8)
    operator.do("resume")
    operator.do("select", name="Zoë")
    operator.wait("state", 180, state="tracking", name="Zoë")
    box.wait_following()
