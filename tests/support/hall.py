"""A lecture hall: the real daemon on a wall clock that can jump, a camera that sends no video in
standby, and lecturers who come and go."""

import contextlib
import math
import threading
import time

from edgetrack.core.geometry import Box
from edgetrack.sim.cameras import Quirks
from edgetrack.sim.live.camera import SimCamera
from edgetrack.sim.scenes import Actor, Outfit, RoomScene, waypoints
from tests.support.daemon import Daemon
from tests.support.waiting import wait_for

HOME = (0, -7)
PACING = waypoints((0, -2, 8), (7, 2, 8), (14, -2, 8), loop=True)
OUTFITS = [Outfit.random(number + 1, hue) for number, hue in enumerate([0.0, 0.55, 0.3])]
_SHIFT_THE_CLOCK = """
import pathlib, time
offset, real = pathlib.Path(__file__).with_name("offset"), time.time
time.time = lambda: real() + int(offset.read_text())
"""
"""Under libfaketime, Python's `time.sleep` fails."""


class Hall:
    def __init__(self, folder, broker, start_s, protocol="visca", **tables):
        self._here = [False] * len(OUTFITS)
        self.spots = [PACING] * len(OUTFITS)
        actors = [Actor(self._path(n), outfit) for n, outfit in enumerate(OUTFITS)]
        self.quirks = Quirks()
        self.camera = SimCamera(
            RoomScene(actors, 1), protocol, quirks=self.quirks, width=480, height=270, fps=12
        )
        self.camera.ptz.set_preset(1, *HOME)
        self.camera.ptz.place(40, 10)
        self._folder, self._broker, self._tables = folder, broker, tables
        self._clock, self._offset_s = folder / "clock/offset", 0
        self._ended, self._running = threading.Event(), contextlib.ExitStack()
        self.daemon = None
        self._clock.parent.mkdir(parents=True, exist_ok=True)
        self.jump_to(start_s)

    def __enter__(self):
        with contextlib.ExitStack() as stack:
            stack.enter_context(self.camera)
            (watcher := threading.Thread(target=self._blank_in_standby)).start()
            stack.callback(watcher.join)
            stack.callback(self._ended.set)
            (self._clock.parent / "sitecustomize.py").write_text(_SHIFT_THE_CLOCK)
            environment = {"PYTHONPATH": str(self._clock.parent)}
            framing = {"style": "locked", "zoom": "off", "home_preset": 1}
            tables = self.camera.tables() | {"framing": framing} | self._tables
            daemon = Daemon(self._folder, self._broker, environment=environment, **tables)
            self.daemon, self.operator = stack.enter_context(daemon), daemon.operator
            self._running = stack.pop_all()
        return self

    def __exit__(self, *failure):
        self._running.__exit__(*failure)

    @property
    def now_s(self):
        return time.time() + self._offset_s

    @property
    def asleep(self):
        return self.quirks.standby

    @property
    def state(self):
        return self.daemon.overview()["state"]

    @property
    def title(self):
        return (self.state["booking"] or {}).get("title")

    def jump_to(self, wall_s):
        self._offset_s = math.ceil(wall_s - time.time())
        draft = self._clock.with_suffix(".new")
        draft.write_text(f"{self._offset_s:+}")
        draft.replace(self._clock)
        if self.daemon and self.daemon.process.poll() is None:
            wait_for(lambda: abs(self.state["ts"] - self.now_s) < 5, "the clock to jump")

    def only(self, *lecturers):
        self._here = [number in lecturers for number in range(len(OUTFITS))]

    def body(self, lecturer):
        seen = self.camera.truth().get(lecturer)
        return seen and seen.body

    def follows(self, lecturer):
        target, body = self.daemon.overview()["target"], self.body(lecturer)
        sure = target and body and target["state"] == "tracking"
        return sure and body.contains(*Box(**target["box"]).centre)

    def is_home(self):
        view = self.camera.view
        return math.dist((view.pan_deg, view.tilt_deg), HOME) < 1

    def cut_power(self, until_s):
        """Of box and camera. The camera comes back awake, and pointing elsewhere."""
        for process in self.daemon.processes().values():
            process.kill()
        self.daemon.process.wait()
        self.quirks.standby = False
        self.camera.ptz.place(0, 0)
        self.jump_to(until_s)
        self.daemon.start()

    def _path(self, number):
        return lambda time_s: self.spots[number](time_s) if self._here[number] else None

    def _blank_in_standby(self):
        blank = False
        while not self._ended.wait(0.05):
            self.camera.ptz.advance(time.monotonic())
            if blank != self.asleep:
                blank = self.asleep
                self.camera.video.go_away() if blank else self.camera.video.heal()
