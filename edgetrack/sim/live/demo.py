"""The demo's rig: the real daemon as a child process, a simulated camera and a private broker."""

import json
import math
import os
import socket
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import httpx

from edgetrack.core.errors import EdgetrackError, InputError
from edgetrack.core.geometry import Box, checked_box
from edgetrack.drivers.video.file import probe
from edgetrack.sim.cameras import PtzSpec, SimPtz
from edgetrack.sim.live.broker import Broker, find_mosquitto, free_port
from edgetrack.sim.live.camera import SimCamera
from edgetrack.sim.scenes import Scene, WindowScene
from edgetrack.sim.scenes.lecture import OPENING_TILT_DEG, SPEAKER, lecture
from edgetrack.telemetry.device import Overview

DEVICE_ID = "demo"
_SIZE = 768, 432
_WINDOW_SHARE = 0.75
"""How much of a recording the camera sees at once. Less gives it further to pan, and more blur."""
_PASSED_ON = tuple(f"EDGETRACK_{name}" for name in ("TRACKER", "FRAMING", "PEOPLE", "LOG_LEVEL"))
"""Any other settings variable could point the demo at a real camera, broker or state folder."""


@dataclass(frozen=True)
class Stage:
    """What the camera looks at, and whom to select."""

    scene: Scene
    ptz: SimPtz
    first_box: Box | None
    """Fractions of the opening picture; None leaves the choice to the people finder."""
    settings: dict[str, Any]


def room_stage() -> Stage:
    scene, ptz = lecture(), SimPtz(tilt_deg=OPENING_TILT_DEG)
    return Stage(scene, ptz, scene.truth(0, ptz.view_at(0))[SPEAKER].body, {})


def video_stage(video: Path, box_px: Box | None) -> Stage:
    info, lens = probe(video), PtzSpec()
    seen_px = _WINDOW_SHARE * min(info.width, info.height * lens.aspect)
    if box_px is not None:
        box_px = checked_box(box_px, info.width, info.height)
        seen_px = max(seen_px, 1.2 * box_px.w, 1.2 * box_px.h * lens.aspect)
    half = math.tan(math.radians(lens.wide_hfov_deg) / 2) * info.width / seen_px
    scene = WindowScene(video, 2 * math.degrees(math.atan(half)), loop=True)
    # Zooming into a recording only enlarges its pixels.
    settings: dict[str, Any] = {"framing": {"zoom": "off"}}
    if box_px is None:
        return Stage(scene, SimPtz(), None, settings | {"people": {"auto_start": "presenter"}})
    ptz = SimPtz(lens, *scene.direction(*box_px.centre))
    return Stage(scene, ptz, scene.locate(box_px, ptz.view_at(0)), settings)


class Demo:
    """Speaks to the daemon only through its HTTP interface."""

    def __init__(
        self,
        camera: SimCamera,
        daemon: subprocess.Popen[bytes],
        log: Path,
        web_port: int,
        mqtt_port: int | None,
    ) -> None:
        self.camera, self.log, self.mqtt_port = camera, log, mqtt_port
        self.url = f"http://127.0.0.1:{web_port}/"
        self._daemon = daemon
        self._http = httpx.Client(base_url=self.url, timeout=5, trust_env=False)

    def overview(self) -> Overview | None:
        """None while the daemon does not answer; raises once it has ended."""
        if (status := self._daemon.poll()) is not None:
            raise EdgetrackError(f"the daemon ended with status {status}: {self.last_words()}")
        answer = self._ask("api/state")
        return Overview.model_validate(answer) if answer else None

    def select(self, box: Box) -> str | None:
        """Why it failed, if it did."""
        reply = self._ask("api/cmd/select", json.dumps({"box": box._asdict()}).encode())
        return reply.get("error") if reply else "the daemon did not answer"

    def last_words(self) -> str:
        lines = self.log.read_text(errors="replace").strip().splitlines()
        return lines[-1] if lines else "it logged nothing"

    def _ask(self, path: str, body: bytes | None = None) -> dict[str, Any] | None:
        try:
            reply = self._http.request("GET" if body is None else "POST", path, content=body)
            return dict(reply.json()) if reply.is_success or reply.status_code == 400 else None
        except (httpx.HTTPError, ValueError):
            return None


@contextmanager
def running(
    stage: Stage, protocol: str, web_port: int | None, mqtt_port: int | None
) -> Iterator[Demo]:
    """The scene is held until `rig.camera.play()`. A port of None is the usual one, if free."""
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="edgetrack-demo-")))
        end_with_us = stack.enter_context(_janitor(folder))
        width, height = _SIZE
        camera = stack.enter_context(
            SimCamera(
                stage.scene, protocol, ptz=stage.ptz, width=width, height=height, playing=False
            )
        )
        web_port = _choose_port(web_port, 8470)
        settings = {**stage.settings, "web": {"listen": f"127.0.0.1:{web_port}"}}
        broker_port = None
        if find_mosquitto():
            broker_port = _choose_port(mqtt_port, 1883)
            end_with_us(stack.enter_context(Broker(folder / "broker", port=broker_port)).pid)
            settings["mqtt"] = {"host": "127.0.0.1", "port": broker_port}
        config = folder / "edgetrack.toml"
        camera.write_settings(config, id=DEVICE_ID, state_dir=folder / "state", **settings)
        log = folder / "daemon.log"
        daemon = stack.enter_context(_daemon(config, log))
        end_with_us(daemon.pid)
        yield Demo(camera, daemon, log, web_port, broker_port)


@contextmanager
def _janitor(folder: Path) -> Iterator[Callable[[int], object]]:
    """Gives a function to name processes with. If this process is killed, a shell that sees its
    input close ends them and removes the folder."""
    script = 'pids=$(cat); kill $pids; sleep 2; rm -rf -- "$0"'
    with subprocess.Popen(
        ["/bin/sh", "-c", script, folder],
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        process_group=0,
    ) as shell:
        assert shell.stdin is not None
        pipe = shell.stdin.fileno()
        try:
            yield lambda pid: os.write(pipe, b"%d\n" % pid)
        finally:
            shell.kill()


def _choose_port(asked: int | None, usual: int) -> int:
    if asked == 0:
        return free_port()
    try:
        socket.create_server(("127.0.0.1", asked or usual)).close()
    except OSError as error:
        if asked:
            raise InputError(f"cannot use port {asked}: {os.strerror(error.errno or 0)}") from None
        return free_port()
    return asked or usual


@contextmanager
def _daemon(config: Path, log: Path) -> Iterator[subprocess.Popen[bytes]]:
    environment = {
        name: value
        for name, value in os.environ.items()
        if name.upper().startswith(_PASSED_ON) or not name.upper().startswith("EDGETRACK_")
    }
    with log.open("wb") as output:
        # In a group of its own, so that Ctrl-C stops the parts in order and not all at once.
        process = subprocess.Popen(
            [sys.executable, "-m", "edgetrack", "run", "--config", config],
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=output,
            env=environment,
            process_group=0,
        )
    try:
        yield process
    finally:
        process.terminate()
        try:
            process.wait(15)
        except subprocess.TimeoutExpired:
            process.kill()
            process.wait()
