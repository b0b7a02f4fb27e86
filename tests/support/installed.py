"""The installed package in a container, as the tests of the package drive it."""

import json
import re
import time

import httpx
import tomli_w

from tests.support.stage import LOCKED, Stage
from tests.support.waiting import wait_for

SETTINGS = "/etc/edgetrack/edgetrack.toml"
SECRET = "s3cr3t-word"
COLD_S = 600


class InstalledBox(Stage):
    """The installed service with a simulated camera on /dev/ttyUSB0, and an operator."""

    def __init__(self, system, camera, deb):
        self.system, self.camera, self.deb = system, camera, deb
        self.ptz, self.person, self.daemon, self.run = camera.ptz, 0, self, system.run
        self.operator = None
        self.console = httpx.Client(
            base_url="http://127.0.0.1:8470", verify=False, trust_env=False, timeout=10
        )
        self.tables = {
            "id": "hall-a",
            "camera": {"source": camera.video.url.replace("//", f"//admin:{SECRET}@")},
            "ptz": camera.tables()["ptz"] | {"port": "/dev/ttyUSB0"},
            "framing": LOCKED,
            "mqtt": {"username": "hall-a", "password_file": "/etc/edgetrack/mqtt-password"},
        }

    def configure(self, **tables):
        self.tables |= tables
        self.system.write(SETTINGS, tomli_w.dumps(self.tables))

    def overview(self):
        try:
            return self.console.get("/api/state").json()
        except httpx.TransportError:
            return None

    def wait_status(self, wanted, unit="edgetrack", timeout_s=COLD_S):
        def matches():
            time.sleep(0.3)
            text = self.system.show("StatusText", unit)
            return wanted(text) and text

        return wait_for(matches, "the status line", timeout_s)

    def wait_healthy(self, unit="edgetrack"):
        self.wait_status(lambda text: text and not re.search("; (?!speed)", text), unit)

    def follow(self):
        """The camera turns both ways after a person who paces."""
        self.wait_healthy()
        self.operator.do("stop")
        wait_for(lambda: not self.is_driven() and not self.ptz.moving, "the camera to rest")
        self.ptz.place(0, -8)
        self.let_pass(1)
        self.operator.do("resume")
        self.select()
        for side in (1, -1):
            wait_for(lambda s=side: s * self.camera.view.pan_deg > 5 and self.on_person(), "a turn")

    def memory_mb(self):
        """Once the people finder has loaded its detectors."""
        self.operator.seen["candidates"].clear()
        wait_for(lambda: (self.operator.last("candidates") or {}).get("people"), "people", 180)
        self.let_pass(5)
        self.operator.seen["health"].clear()
        return self.operator.wait("health")["memory_mb"]

    def journal(self, *matches):
        lines = self.run(f"journalctl --output=json --all {' '.join(matches)}").stdout.splitlines()
        return [json.loads(line) for line in lines]

    def files(self):
        listing = "find / -xdev -type f ! -path '/var/log/journal/*' -printf '%p %T@\\n'"
        return set(self.run(listing).stdout.splitlines())
