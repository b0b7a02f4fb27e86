"""Someone who sets a camera up in Chromium, and the simulated cameras that they are given."""

import contextlib
import time
from xml.sax.saxutils import escape

from playwright.sync_api import expect

from edgetrack.core.geometry import Box
from edgetrack.sim.cameras import PtzSpec, SimPtz
from edgetrack.sim.cameras.onvif.server import PASSWORD, USERNAME
from edgetrack.sim.live.camera import SimCamera
from tests.support.daemon import faults
from tests.support.network import OnvifAnnouncer
from tests.support.rtsp import RtspServer
from tests.support.stage import pacing_room
from tests.support.waiting import wait_for
from tests.support.web import drag_box, on_picture

DESK, PHONE = {"width": 1280, "height": 760}, {"width": 390, "height": 780}
BAUD = 38400
"""Nobody is told; it is the last but one that is tried."""
SLOW_MS = 180_000


def serial_camera(width=480, height=270, fps=20):
    """It hangs from a ceiling, so both directions start out wrong."""
    ptz = SimPtz(PtzSpec(ceiling=True))
    size = {"width": width, "height": height, "fps": fps}
    return SimCamera(pacing_room(), "visca", ptz=ptz, baud=BAUD, **size)


def offer_stream(server, url, tagged=False):
    """Teaches a simulated ONVIF camera GetStreamUri. Like many, it names a host of no use."""
    content, uri = server._content, escape(url.replace("127.0.0.1", "192.168.0.90"))

    def answer(request):
        if request.operation != "GetStreamUri":
            return content(request)
        request.operation = "GetProfiles"
        content(request)  # for its check of the log-in
        request.operation = "GetStreamUri"
        where = f"{uri}#{request.fields['ProfileToken']}" if tagged else uri
        if "ver20" in request.service:
            return f"<m:Uri>{where}</m:Uri>"
        return f"<m:MediaUri><tt:Uri>{where}</tt:Uri></m:MediaUri>"

    server._content = answer
    if server._second:
        offer_stream(server._second, url, tagged)


@contextlib.contextmanager
def onvif_camera(width=480, height=270, fps=20):
    """With H.264 over RTSP behind the same log-in. Only for a network of the test's own."""
    with (
        SimCamera(pacing_room(), "onvif", width=width, height=height, fps=fps) as camera,
        RtspServer(relay=camera.video.url, login=(USERNAME, PASSWORD)) as rtsp,
        OnvifAnnouncer("127.0.0.1", camera.line.settings.port),
    ):
        offer_stream(camera.line.server, rtsp.url)
        yield camera


class Installer:
    """Counts what they do. With a folder, each step is pictured at desk and phone size."""

    def __init__(self, page, camera, overview, pictures=None):
        self.page, self.camera, self._overview, self._pictures = page, camera, overview, pictures
        self.taps = self.fields = 0
        self.seconds = {}
        self._taken = 0
        self._posing_s = 0.0

    @property
    def outcome(self):
        return self.page.locator("#outcome")

    def picture(self, name):
        if self._pictures is None:
            return
        begun_s, self._taken = time.monotonic(), self._taken + 1
        for size, viewport in (("phone", PHONE), ("desk", DESK)):
            self.page.set_viewport_size(viewport)
            self.page.screenshot(path=self._pictures / f"{self._taken:02}-{name}-{size}.png")
        self._posing_s += time.monotonic() - begun_s

    def tap(self, name):
        self.taps += 1
        self.page.get_by_role("button", name=name, exact=True).click()

    def type(self, form, **fields):
        for name, text in fields.items():
            self.fields += 1
            self.page.fill(f"#{form}-form [name={name}]", text)

    def expect(self, words):
        """Waits for the step to end, so that a failure shows its cause."""
        expect(self.page.locator("#working")).to_be_hidden(timeout=SLOW_MS)
        expect(self.outcome).to_contain_text(words, timeout=60_000)

    @contextlib.contextmanager
    def step(self, name, leave="Next"):
        expect(self.page.locator(f"#step-{name}")).to_be_visible(timeout=60_000)
        begun_s, self._posing_s = time.monotonic(), 0.0
        yield
        self.picture(name)
        self.tap(leave)
        self.seconds[name] = time.monotonic() - begun_s - self._posing_s

    def connect_serial(self, port):
        with self.step("camera"):
            self.picture("start")
            self.type("camera", address=self.camera.video.url)
            self.tap("Connect")
            self.expect("The picture is live")
        with self.step("control"):
            self.type("control", port=port)
            self.tap("Detect")
            self.expect(f"VISCA at {BAUD} baud")

    def connect_onvif(self):
        with self.step("camera"):
            self.tap("Search the network")
            self.taps += 1
            self.page.get_by_role("button", name="Hall A PTZ-20X").click()
            self.type("camera", username=USERNAME, password=PASSWORD)
            self.picture("found")
            self.tap("Connect")
            self.expect("The picture is live")
        with self.step("control"):
            self.tap("Detect")
            self.expect("ONVIF on")

    def nudge(self, button, axis):
        """How far the view turned, in degrees to the right or up."""
        wait_for(lambda: all(p["part"] != "ptz" for p in self._overview()["problems"]), "control")
        before = getattr(self.camera.view, axis)
        self.tap(button)
        wait_for(lambda: abs(getattr(self.camera.view, axis) - before) > 0.5, "the nudge")
        wait_for(lambda: not self.camera.ptz.moving, "the end of the nudge")
        return getattr(self.camera.view, axis) - before

    def confirm_directions(self):
        with self.step("directions", leave="Both are right"):
            for button, axis, sign, swap in (
                ("Right", "pan_deg", 1, "Swap left and right"),
                ("Down", "tilt_deg", -1, "Swap up and down"),
            ):
                if sign * self.nudge(button, axis) < 0:
                    self.tap(swap)
                    self.expect("Swapped")
                    assert sign * self.nudge(button, axis) > 0

    def calibrate(self):
        with self.step("calibrate"):
            self.tap("Start calibrating")
            past_half = "() => document.querySelector('#working:not([hidden]) progress')?.value"
            self.page.wait_for_function(
                f"{past_half} > 0.5 || outcome.textContent", timeout=SLOW_MS
            )
            self.picture("calibrating")
            self.expect("alibrated")

    def draw_stage(self):
        with self.step("stage"):
            self.taps += 1
            drag_box(self.page, 0.15, 0.2, 0.7, 0.7)
            self.expect("The stage is drawn")

    def follow(self):
        """Done when the camera turns after the person, with the box on them."""
        camera = self.camera

        def on_person():
            target = self._overview()["target"]
            tracking = target and target["state"] == "tracking"
            return tracking and camera.truth()[0].body.contains(*Box(**target["box"]).centre)

        with self.step("follow", leave="Finish"):
            wait_for(lambda: not faults(self._overview()), "the tracker", 600)
            seen = wait_for(lambda: camera.truth()[0].body.intersection(Box(0, 0, 1, 1)))
            self.taps += 1
            self.page.mouse.click(*on_picture(self.page, *seen.centre))
            self.expect("You are done")
            start_deg = camera.view.pan_deg
            wait_for(lambda: abs(camera.view.pan_deg - start_deg) > 3 and on_person(), "a turn", 60)

    def finish(self):
        """All the steps after the camera and its control line are connected."""
        self.confirm_directions()
        self.calibrate()
        self.draw_stage()
        with self.step("broker", leave="Skip"):
            pass
        self.follow()

    def summary(self):
        steps = ", ".join(f"{name} {seconds:.0f} s" for name, seconds in self.seconds.items())
        total_s = sum(self.seconds.values())
        return f"{total_s:.0f} s, {self.taps} taps and {self.fields} fields typed ({steps})"
