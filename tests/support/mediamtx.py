"""MediaMTX, a real RTSP, RTMP and SRT server, on loopback."""

import os
import socket
import subprocess

from edgetrack.sim.live.broker import free_port
from tests.support.waiting import wait_for


class MediaMtx:
    def __init__(self, folder):
        self._folder, self.process = folder, None
        self._ports = {name: free_port() for name in ("RTSP", "RTMP", "SRT")}
        rtsp, rtmp, srt = (f"127.0.0.1:{port}" for port in self._ports.values())
        self.read_url = f"rtsp://{rtsp}/shot"
        self.publish_urls = {
            "rtsp": self.read_url,
            "rtmp": f"rtmp://{rtmp}/shot",
            "srt": f"srt://{srt}?streamid=publish:shot",
        }

    def __enter__(self):
        (self._folder / "mediamtx.yml").write_text("paths:\n  all_others:\n")
        settings = {f"MTX_{name}": "no" for name in ("HLS", "WEBRTC", "MOQ")}
        settings |= {f"MTX_{name}ADDRESS": f"127.0.0.1:{n}" for name, n in self._ports.items()}
        settings["MTX_RTSPTRANSPORTS"] = "tcp"
        self.process = subprocess.Popen(
            ["mediamtx"], cwd=self._folder, env=os.environ | settings, stdout=subprocess.DEVNULL
        )
        try:
            wait_for(self._listens, "MediaMTX")
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_):
        self.process.kill()
        self.process.wait()

    def _listens(self):
        with socket.socket() as client:
            return client.connect_ex(("127.0.0.1", self._ports["RTMP"])) == 0
