"""A driver and a simulated camera, stepped together in simulated or real time."""

import time

from edgetrack.core.ptz import Pose, Sent
from edgetrack.drivers.ptz.registry import driver_on
from edgetrack.sim.cameras import PtzSpec, Quirks, SimPtz, connect
from edgetrack.sim.cameras.line.connect import SimLink
from edgetrack.sim.cameras.line.wire import SimWire
from edgetrack.sim.cameras.lockstep import simulated_settings
from tests.support.waiting import wait_for

WIRED = ("visca", "pelco-d", "visca-ip")
HTTP = ("panasonic", "canon")
PROTOCOLS = (*WIRED, "onvif", *HTTP, "uvc")


class Bench:
    """Starts with `warm_s` already run, so that the driver has met the camera."""

    def __init__(self, protocol, quirks=None, spec=None, *, warm_s=1.5, seed=0, **settings):
        self.quirks = quirks or Quirks()
        self.ptz = SimPtz(spec or PtzSpec())
        if protocol not in WIRED:
            self.driver = connect(protocol, self.ptz, self.quirks, **{"soap": False, **settings})
            self.link = self.driver._carrier
        else:
            ptz = simulated_settings(protocol, **settings)
            self.wire = SimWire(ptz, self.ptz, self.quirks, seed)
            self.link = SimLink(self.wire)
            self.driver = driver_on(self.link, ptz)
            self.driver.sleep = lambda duration_s: None
        self.now_s = 0.0
        self.poses, self.sent = [], []
        self.run(warm_s)

    def submit(self, *actions):
        for action in actions:
            self.driver.submit(action, self.now_s)

    def run(self, duration_s, drive=None):
        """`drive`, if given, is renewed at every step."""
        for _ in range(round(duration_s * 100)):
            if drive is not None:
                self.submit(drive)
            events = self.driver.poll(self.now_s)
            self.poses += [event for event in events if isinstance(event, Pose)]
            self.sent += [event for event in events if isinstance(event, Sent)]
            self.now_s = round(self.now_s + 0.01, 6)
        self.ptz.advance(self.now_s)

    def do(self, action, duration_s=4):
        self.submit(action)
        self.run(duration_s)

    @property
    def view(self):
        return self.ptz.view_at(self.now_s)

    @property
    def status(self):
        return self.driver.status

    def written(self, since_s=0.0):
        return [data.hex(" ") for time_s, data in self.wire.log if time_s >= since_s]

    def commands(self, kind, since_s=0.0):
        return [c for c in self.ptz.commands if c.kind == kind and c.time_s >= since_s]

    def last(self, axis):
        return next(v for p in reversed(self.poses) if (v := getattr(p, axis)) is not None)


def poll_until(driver, condition, what="the condition", drive=None):
    """In real time."""

    def step():
        if drive is not None:
            driver.submit(drive, time.monotonic())
        driver.poll(time.monotonic())
        return condition()

    return wait_for(step, what)
