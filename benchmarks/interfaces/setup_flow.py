"""Times set-up in Chromium, from empty settings to a followed person, on a network of its own.

    make bench-setup_flow ARGS="[serial] [onvif] [--pictures FOLDER]"

It needs root. A script taps and types at once, so a person's reading time comes on top.
"""

import argparse
import tempfile
from pathlib import Path

from tests.support.daemon import Daemon
from tests.support.installer import DESK, Installer, onvif_camera, serial_camera
from tests.support.machine import private_network
from tests.support.web import chromium

CAMERAS = {"serial": serial_camera, "onvif": onvif_camera}


def run(kind: str, pictures: Path | None) -> str:
    if pictures:
        (pictures := pictures / kind).mkdir(parents=True, exist_ok=True)
    with (
        private_network(),
        tempfile.TemporaryDirectory() as folder,
        CAMERAS[kind]() as camera,
        Daemon(Path(folder), people={}) as daemon,
        chromium() as browser,
    ):
        before = daemon.config.read_bytes()
        page = browser.new_page(viewport=DESK)
        page.goto(daemon.url)
        installer = Installer(page, camera, daemon.overview, pictures)
        if kind == "serial":
            installer.connect_serial(camera.line.settings.port)
        else:
            installer.connect_onvif()
        installer.finish()
        installer.picture("console")
        assert daemon.config.read_bytes() == before and daemon.process.poll() is None
        return installer.summary()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cameras", nargs="*", metavar="serial|onvif")
    parser.add_argument("--pictures", type=Path, help="keep screenshots of every step here")
    options = parser.parse_args()
    for kind in options.cameras or CAMERAS:
        print(f"{kind}: {run(kind, options.pictures)}", flush=True)


if __name__ == "__main__":
    main()
