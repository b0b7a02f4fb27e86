"""A private Mosquitto on loopback."""

import os
import shutil
import socket
import subprocess
import time
from pathlib import Path
from typing import Self

from edgetrack.core.errors import EdgetrackError


def find_mosquitto() -> str | None:
    return shutil.which("mosquitto", path=f"{os.environ.get('PATH', '')}:/usr/sbin")


def free_port() -> int:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return int(probe.getsockname()[1])


class Broker:
    def __init__(
        self, folder: Path, options: str = "allow_anonymous true", port: int | None = None
    ) -> None:
        self.port = port or free_port()
        self._process: subprocess.Popen[bytes] | None = None
        self._config = folder / "mosquitto.conf"
        folder.mkdir(parents=True, exist_ok=True)
        # Started by root, Mosquitto would switch to a user who cannot read the folder.
        user = "user root\n" if os.geteuid() == 0 else ""
        self._config.write_text(
            f"{user}set_tcp_nodelay true\nlistener {self.port} 127.0.0.1\n{options}\n"
        )

    @property
    def pid(self) -> int:
        assert self._process is not None
        return self._process.pid

    def start(self) -> None:
        program = find_mosquitto()
        if program is None:
            raise EdgetrackError("Mosquitto is not installed: apt install mosquitto")
        log = self._config.with_suffix(".log")
        with log.open("ab") as output:
            self._process = subprocess.Popen(
                [program, "-c", self._config], stdout=output, stderr=output, process_group=0
            )
        deadline = time.monotonic() + 20
        while self._process.poll() is None and time.monotonic() < deadline:
            with socket.socket() as probe:
                if probe.connect_ex(("127.0.0.1", self.port)) == 0:
                    return
            time.sleep(0.01)
        self.stop()
        raise EdgetrackError(f"Mosquitto did not start: {log.read_text()[-300:]}")

    def stop(self) -> None:
        if self._process is not None:
            self._process.kill()
            self._process.wait()
            self._process = None

    def __enter__(self) -> Self:
        self.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()
