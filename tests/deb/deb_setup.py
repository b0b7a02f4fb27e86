"""From a fresh installation under systemd to a followed person, with no file edited."""

import re
from pathlib import Path

import httpx
import pytest

from edgetrack.sim.cameras.onvif.server import PASSWORD
from tests.support import machine
from tests.support.daemon import faults
from tests.support.installer import DESK, Installer, onvif_camera, serial_camera
from tests.support.waiting import wait_for
from tests.support.web import chromium

SETTINGS = "/etc/edgetrack/edgetrack.toml"
PORT = "/dev/ttyUSB0"


@pytest.mark.parametrize("kind", ["serial", "onvif"])
@pytest.mark.parametrize("release", machine.RELEASES, ids="debian{}".format)
def test_set_up_in_the_browser(release, kind, tmp_path):
    architecture = machine.own_architecture()
    if architecture not in machine.ARCHITECTURES:
        pytest.skip("only this machine's architecture can be booted")
    binds = {"/mnt": machine.package(release, architecture).parent}
    template = machine.debian_root("boot", release, architecture)
    make_camera = serial_camera if kind == "serial" else onvif_camera
    with machine.private_network(), make_camera() as camera:
        if kind == "serial":
            binds[PORT] = Path(camera.line.settings.port).resolve()
        with machine.Machine(template, tmp_path / "root", binds) as system, chromium() as browser:
            if kind == "serial":
                system.run(f"chown root:dialout {PORT}; chmod 660 {PORT}")
            said = system.run("apt-get install -y /mnt/edgetrack_*.deb").stdout
            settings, pid = system.path(SETTINGS).read_bytes(), system.show("MainPID")
            printed = system.run(re.search(r"sudo (edgetrack .*\S)", said)[1]).stdout
            url, token = re.search(r"(https://\S+)/#token=(\w+)", printed).groups()
            http = httpx.Client(
                base_url=url, params={"token": token}, verify=False, trust_env=False
            )

            def overview():
                try:
                    return http.get("/api/state").json()
                except httpx.TransportError:
                    return None

            wait_for(overview, "the shared console", 60)
            page = browser.new_page(viewport=DESK, ignore_https_errors=True)
            page.goto(f"{url}/#token={token}")
            installer = Installer(page, camera, overview, tmp_path)
            try:
                if kind == "serial":
                    installer.connect_serial(PORT)
                else:
                    installer.connect_onvif()
                installer.finish()
            finally:
                (tmp_path / "journal.txt").write_text(journal := system.run("journalctl").stdout)
            print(f"\n    {installer.summary()}; pictures in {tmp_path}", end=" ")
            assert (system.path(SETTINGS).read_bytes(), system.show("MainPID")) == (settings, pid)
            assert token not in journal and PASSWORD not in journal
            assert "ptz.port is from the set-up page" in system.run("edgetrack check").stdout

            system.run("systemctl restart edgetrack")
            wait_for(lambda: (now := overview()) and not faults(now), "a healthy restart", 120)
            assert [zone["name"] for zone in overview()["config"]["zones"]] == ["Stage"]
