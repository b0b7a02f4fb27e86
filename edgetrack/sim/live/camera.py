"""The simulated camera in real time: a scene, motors on their control line, and a video stream."""

import json
import math
import threading
import time
from contextlib import ExitStack
from dataclasses import asdict
from pathlib import Path
from typing import Any, Self

import tomli_w

from edgetrack.core.errors import InputError
from edgetrack.core.frame import Image
from edgetrack.core.model import respell, suggestion
from edgetrack.core.storage import write_whole
from edgetrack.core.view import View
from edgetrack.sim.cameras import PROTOCOLS, PtzSpec, Quirks, Served, SimPtz, serve
from edgetrack.sim.live.streams import MjpegServer
from edgetrack.sim.scenes import Lighting, PersonTruth, Scene
from edgetrack.sim.scenes.sensor import expose


def known_protocol(word: str) -> str:
    if (protocol := respell(word, PROTOCOLS)) not in PROTOCOLS:
        raise InputError(f"unknown protocol {word[:60]!r}; {suggestion(word, PROTOCOLS)}")
    return protocol


class SimCamera:
    """A context manager. `video` and `line` have the fault switches, and `ptz` the motors.

    With `playing=False` the scene stays at its first moment until `play`. Other keywords go to
    `sim.cameras.serve`. Times are `time.monotonic()`.
    """

    line: Served

    def __init__(
        self,
        scene: Scene,
        protocol: str = "visca",
        *,
        ptz: SimPtz | None = None,
        quirks: Quirks | None = None,
        width: int = 640,
        height: int = 360,
        fps: float = 25.0,
        delay_s: float = 0.15,
        port: int = 0,
        playing: bool = True,
        **line: Any,
    ) -> None:
        self.scene, self.protocol = scene, known_protocol(protocol)
        self.ptz = ptz or SimPtz(PtzSpec(aspect=width / height))
        pages = {"/truth": self._truth_page, "/head": self._ptz_page}
        self.video = MjpegServer(self._draw, width, height, fps, delay_s, port, pages)
        self._quirks, self._line_settings, self._playing = quirks, line, playing
        self._started_s = math.inf
        self._scene_lock = threading.Lock()
        self._running = ExitStack()

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            line = serve(self.protocol, self.ptz, self._quirks, **self._line_settings)
            self.line = stack.enter_context(line)
            self._draw(time.monotonic(), *self.video.size)  # the first picture is the slow one
            stack.enter_context(self.video)
            self._running = stack.pop_all()
        if self._playing:
            self.play()
        return self

    def __exit__(self, *_: object) -> None:
        self._running.close()

    def play(self) -> None:
        """Start the scene from its beginning."""
        self._started_s = time.monotonic()

    def scene_time_s(self, time_s: float | None = None) -> float:
        return max((time.monotonic() if time_s is None else time_s) - self._started_s, 0.0)

    @property
    def view(self) -> View:
        """Where the camera looks at this moment; the video shows it later."""
        return self.ptz.view_at(time.monotonic())

    def truth(self, time_s: float | None = None) -> dict[int, PersonTruth]:
        """Everyone's place at this time; by default in the picture now being served."""
        time_s = self.video.picture_s if time_s is None else time_s
        with self._scene_lock:
            return self.scene.truth(self.scene_time_s(time_s), self.ptz.view_at(time_s))

    def tables(self) -> dict[str, dict[str, Any]]:
        """The [camera] and [ptz] tables that reach this camera."""
        ptz = self.line.settings
        given = ptz.model_dump(mode="json", exclude_defaults=True)
        if ptz.password is not None:
            given["password"] = ptz.password.get_secret_value()
        return {"camera": {"source": self.video.url}, "ptz": given}

    def write_settings(self, path: Path, **more: Any) -> Path:
        """A settings file with `tables`, and with further keys and tables laid over them."""
        tables = self.tables()
        laid_over = {name: table | more.get(name, {}) for name, table in tables.items()}
        plain = json.loads(json.dumps(more | laid_over, default=str))  # paths become text
        write_whole(path, tomli_w.dumps(plain).encode())
        return path

    def _draw(self, time_s: float, width: int, height: int) -> Image:
        with self._scene_lock:
            view = self.ptz.view_at(time_s)
            picture = self.scene.render(self.scene_time_s(time_s), view, width, height)
        if time_s < self._started_s:  # without fresh noise a held scene is a frozen stream
            expose(picture, Lighting(), 1.5, time_s)
        return picture

    def _truth_page(self) -> dict[str, Any]:
        time_s = self.video.picture_s
        people = [
            {"id": p.id, "body": p.body._asdict(), "head": p.head._asdict(), "visible": p.visible}
            for p in self.truth(time_s).values()
        ]
        view = asdict(self.ptz.view_at(time_s))
        return {"time_s": time_s, "view": view, "people": people}

    def _ptz_page(self) -> dict[str, Any]:
        with self.ptz.lock:
            now_s = time.monotonic()
            return {
                "time_s": now_s,
                **asdict(self.ptz.view_at(now_s)),
                "zoom": self.ptz.zoom_at(now_s),
                "moving": self.ptz.moving,
                "driven": self.ptz.driven,
                "stopped_at_s": self.ptz.stopped_at_s,
                "commands": [asdict(command) for command in list(self.ptz.commands)[-20:]],
            }
