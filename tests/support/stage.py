"""The real daemon following a person who paces in front of the simulated camera."""

import contextlib
import gc
import time

from edgetrack.core.geometry import Box
from edgetrack.sim.live.camera import SimCamera
from edgetrack.sim.scenes import Actor, Outfit, RoomScene, standing, waypoints
from tests.support.daemon import Daemon
from tests.support.waiting import wait_for

LOCKED = {"style": "locked", "zoom": "off"}


def pacing_room():
    """Actor 0 paces within one field of view, so a stopped camera still has them in sight."""
    path = waypoints((0, -1.2, 7), (4, 1.2, 7), (8, -1.2, 7), loop=True)
    pacer = Actor(path, Outfit.random(1, 0.0))
    return RoomScene([pacer, Actor(standing(0.6, 10), Outfit.random(2, 0.55))], 1)


class Stage:
    def __init__(self, camera, daemon, broker, person=0):
        self.camera, self.daemon, self.broker, self.person = camera, daemon, broker, person
        self.ptz, self.operator = camera.ptz, daemon.operator

    def body(self):
        return self.camera.truth()[self.person].body

    def select(self):
        box = self.body().intersection(Box(0, 0, 1, 1))
        return self.operator.do("select", box=box._asdict())["target_id"]

    def on_person(self):
        """The daemon says that it is tracking, and its box is on the right person."""
        overview = self.daemon.overview()
        if not overview or overview["state"]["state"] != "tracking" or not overview["target"]:
            return False
        return self.body().contains(*Box(**overview["target"]["box"]).centre)

    def is_driven(self):
        self.ptz.advance(time.monotonic())
        return self.ptz.driven

    def wait_following(self, timeout_s=30):
        """On the right person, with the camera turning on a command given just now."""
        since_s = time.monotonic()

        def following():
            fresh = self.is_driven() and self.ptz.commands[-1].time_s > since_s
            return fresh and self.on_person() and self.is_driven()

        wait_for(following, "the camera to follow", timeout_s)

    def wait_mid_pan(self):
        """Half way along a leg, where nothing but a fault would stop the camera."""
        wait_for(lambda: 1.2 < self.camera.scene_time_s() % 4 < 2.2 and self.is_driven(), "a pan")

    def time_to_stop_s(self, since_s):
        """By the camera's own record, since it may be driven again a moment later."""

        def stops():
            self.ptz.advance(time.monotonic())
            halts = (c for c in self.ptz.commands.copy() if c.values[:2] == (0, 0))
            return [halt.time_s for halt in halts if halt.time_s > since_s]

        return wait_for(stops, "the camera to stop", 10)[0] - since_s

    def watch(self, duration_s):
        """Yields about every 50 ms while the scene plays for this long."""
        end_s = time.monotonic() + duration_s
        while time.monotonic() < end_s:
            yield
            time.sleep(0.05)

    def let_pass(self, duration_s):
        """For showing that nothing happens while the scene plays on."""
        for _ in self.watch(duration_s):
            pass


@contextlib.contextmanager
def _short_pauses():
    """The camera lives in this process, and would hang while a large heap is collected."""
    gc.freeze()
    try:
        yield
    finally:
        gc.unfreeze()


@contextlib.contextmanager
def staged(folder, broker, scene=None, protocol="visca", camera_options=None, **tables):
    options = {"width": 480, "height": 270} | (camera_options or {})
    with _short_pauses(), SimCamera(scene or pacing_room(), protocol, **options) as camera:
        if scene is None:
            camera.ptz.place(0, -8)
        reach = camera.tables()
        reach = {name: table | tables.pop(name, {}) for name, table in reach.items()}
        with Daemon(folder, broker, **{"framing": LOCKED} | reach | tables) as daemon:
            yield Stage(camera, daemon, broker)
