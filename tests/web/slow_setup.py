"""Set-up against the real daemon and simulated cameras, on a network of the tests' own.

`make test-console` runs these. The whole flow, with a full calibration, is in
`make test-deb`.
"""

import base64
import signal
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace

import httpx
import psutil
import pytest
from playwright.sync_api import expect

from edgetrack.settings.load import load_settings
from edgetrack.sim.cameras import SimPtz, serve
from edgetrack.sim.cameras.onvif.server import PASSWORD, USERNAME
from edgetrack.sim.live.broker import Broker
from tests.support.daemon import Daemon
from tests.support.installer import Installer, onvif_camera
from tests.support.network import OnvifAnnouncer, isolated
from tests.support.waiting import wait_for
from tests.support.web import chromium

JOBS = "edgetrack.pipeline.setup.jobs"


@pytest.fixture(scope="module")
def rig(tmp_path_factory):
    """The tests run in order, each on what the last one saved."""
    folder = tmp_path_factory.mktemp("rig")
    with isolated(), onvif_camera(320, 180, 12) as camera, Daemon(folder) as daemon:
        with httpx.Client(base_url=daemon.url, trust_env=False, timeout=30) as http:
            yield SimpleNamespace(camera=camera, daemon=daemon, http=http, folder=folder)
        assert PASSWORD not in daemon.log


@pytest.fixture(scope="module")
def browser(rig):
    with chromium() as running:
        yield running


def finished(rig):
    """The job's error, or None."""

    def ended():
        job = rig.http.get("/api/setup").json()["job"]
        return not job["running"] and job

    return wait_for(ended, "the step to end", 90)["error"]


def step(rig, name, **fields):
    answer = rig.http.post(f"/api/setup/{name}", json=fields).json()
    return finished(rig) if answer["ok"] else answer["error"]


def test_from_no_camera_to_a_picture_and_each_mistake_on_the_way(rig, page):
    before, bodies = rig.daemon.config.read_bytes(), []
    assert "no camera is set" in rig.daemon.problem("camera")
    page.on("response", lambda r: "/api/setup" in r.url and bodies.append(r))
    installer = Installer(page, rig.camera, rig.daemon.overview)
    with OnvifAnnouncer("127.0.0.1", "http://127.0.0.1:1") as bystander:
        page.goto(rig.daemon.url)
        expect(page.locator("#step-camera")).to_be_visible()
        onvif = rig.camera.line.settings.port
        for address, password, words in [
            ("192.0.2.9", PASSWORD, "Cannot reach 192.0.2.9: network is unreachable"),
            (onvif, "wrong <b>", "refused the user name or password"),
            (onvif, PASSWORD, "The picture is live, at 320 × 180"),
        ]:
            typed = {"address": address, "username": USERNAME, "password": password}
            installer.type("camera", **typed)
            installer.tap("Connect")
            installer.expect(words)
            for name, text in typed.items():
                expect(page.locator(f"#camera-form [name={name}]")).to_have_value(text)
        assert not bystander.heard  # nobody pressed Search

    installer.tap("Next")
    expect(page.locator("#control-form [name=port]")).to_have_value(onvif)
    with serve("visca", SimPtz()) as line:
        line.unplug()
        installer.type("control", port=line.settings.port)
        installer.tap("Detect")
        installer.expect("check that its cable is plugged in")
        expect(page.locator("#control-form [name=port]")).to_have_value(line.settings.port)
    installer.type("control", port=onvif)
    installer.tap("Detect")
    installer.expect("ONVIF on")
    installer.tap("Next")
    assert installer.nudge("Right", "pan_deg") > 0
    installer.tap("Swap left and right")
    installer.expect("Swapped")
    assert installer.nudge("Right", "pan_deg") < 0
    page.get_by_label("Step 5").click()
    installer.draw_stage()

    assert bodies and not any(PASSWORD in each.text() for each in bodies)
    assert rig.daemon.config.read_bytes() == before
    saved = load_settings(rig.daemon.config)
    assert saved.camera.source.startswith(f"rtsp://{USERNAME}:{PASSWORD}@127.0.0.1:")
    assert (saved.ptz.protocol, saved.ptz.invert_pan) == ("onvif", True)
    page.reload()
    page.get_by_label("Step 1").click()
    expect(page.locator("#camera-form [name=password]")).to_have_value("")
    expect(page.locator("#camera-form [name=password]")).to_have_attribute("placeholder", "Saved")
    installer.tap("Connect")  # the saved password serves
    installer.expect("The picture is live")


def test_a_browser_cannot_name_a_local_file_or_learn_whether_one_exists(rig):
    (secret := rig.folder / "secret.mp4").write_text("text")
    (link := rig.folder / "by-id").symlink_to(secret)
    for name, field in (("camera", "address"), ("control", "port")):
        paths = [secret, link, rig.folder, rig.folder / "absent", "/dev/null"]
        errors = {step(rig, name, **{field: str(p)}).replace(str(p), "") for p in paths}
        assert len(errors) == 1 and "cable" in errors.pop()
        assert "starts with" in step(rig, name, **{field: f"file://{secret}"})
        assert "write the address" in step(rig, name, **{field: f"concat:{secret}"})
    for name in ("camera", "control", "broker"):
        assert "unknown key" in step(rig, name, password_file=str(secret))


@pytest.fixture(scope="module")
def line(rig):
    """A serial one, since an ONVIF move would end by itself."""
    if rig.http.get("/api/setup").json()["needed"]:
        assert step(rig, "camera", address=rig.camera.video.url) is None
    with serve("pelco-d", rig.camera.ptz, baud=2400) as served:
        yield served


def test_protocol_and_baud_rate_are_worked_out_without_a_move(rig, line):
    before = tuple(line.ptz.position)
    assert step(rig, "control", port=line.settings.port) is None
    ptz = load_settings(rig.daemon.config).ptz
    assert (ptz.protocol, ptz.baud, ptz.password) == ("pelco-d", 2400, None)
    assert "nothing answers" in step(rig, "control", port=line.settings.port, baud=4800)
    assert load_settings(rig.daemon.config).ptz == ptz
    assert tuple(line.ptz.position) == before


def calibrating(rig):
    """The job's process, once the camera is turning."""
    pid = rig.daemon.process.pid
    wait_for(lambda: rig.daemon.problem("ptz") is None, "control")
    assert rig.http.post("/api/setup/calibrate").is_success
    wait_for(lambda: "calibrating" in (rig.daemon.problem("ptz") or ""), "the job")
    assert "calibrating" in rig.daemon.post("move", pan=0.5)["error"]
    assert rig.http.post("/api/setup/broker").status_code == 409

    def jobs():
        ours = (p for p in psutil.process_iter(["ppid", "cmdline"]) if p.info["ppid"] == pid)
        return [p for p in ours if JOBS in (p.info["cmdline"] or ())]

    (job,) = wait_for(jobs, "its process")
    wait_for(lambda: rig.camera.ptz.driven, "the first move", 60)
    return job


@pytest.mark.parametrize(
    ("ending", "words"),
    [("stop", "stopped"), (signal.SIGKILL, "ended unexpectedly"), (signal.SIGSTOP, "hung")],
)
def test_the_camera_stops_however_calibration_ends(rig, line, ending, words):
    job = calibrating(rig)
    if ending == "stop":
        assert rig.daemon.post("stop")["ok"]
    else:
        job.send_signal(ending)
    assert words in finished(rig)
    assert not line.ptz.driven
    assert not (rig.folder / "state/calibration.json").exists()


def test_a_broker_is_tried_saved_and_taken_away(rig):
    assert "check the host and the port" in step(rig, "broker", host="127.0.0.1", port=1)
    with Broker(rig.folder / "broker") as broker:
        assert step(rig, "broker", host="127.0.0.1", port=broker.port) is None
        assert load_settings(rig.daemon.config).mqtt.port == broker.port
        wait_for(lambda: rig.daemon.problem("mqtt") is None, "the link")
    assert step(rig, "broker") is None
    assert load_settings(rig.daemon.config).mqtt is None


def test_the_administrators_password_file_goes_to_no_other_server(rig):
    offered = []

    class Other(BaseHTTPRequestHandler):
        def do_GET(self):
            if login := self.headers.get("Authorization"):
                offered.append(base64.b64decode(login.split()[1]))
            self.send_response(401)
            self.send_header("WWW-Authenticate", 'Basic realm="x"')
            self.end_headers()

    (password := rig.folder / "password").write_text("from-the-file")
    source = rig.camera.video.url.replace("//", "//admin@")
    rig.daemon.configure(camera={"source": source, "password_file": str(password)})
    rig.daemon.reload()
    wait_for(lambda: rig.http.get("/api/setup").json()["camera"]["username"] == "admin")
    with ThreadingHTTPServer(("127.0.0.1", 0), Other) as other:
        threading.Thread(target=other.serve_forever, args=[0.02], daemon=True).start()
        address = f"http://127.0.0.1:{other.server_port}/video"
        assert "refused" in step(rig, "camera", address=address, username="admin")
        other.shutdown()
    assert set(offered) == {b"admin:"}


def test_a_calibration_stops_the_camera_when_the_supervisor_dies(rig, line):
    wait_for(lambda: rig.daemon.problem("camera") is None, "the video")
    job = calibrating(rig)
    rig.daemon.process.kill()
    wait_for(lambda: not job.is_running() or job.status() == psutil.STATUS_ZOMBIE, "its end", 10)
    wait_for(lambda: not line.ptz.driven, "the stop", 1)
