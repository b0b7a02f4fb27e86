import asyncio
import shutil
import socket
import subprocess

import pytest
from prometheus_client.parser import text_string_to_metric_families
from pydantic import ValidationError

from edgetrack.core.errors import EdgetrackError, InputError
from edgetrack.settings.web import WebSettings
from edgetrack.telemetry.messages import Problem
from edgetrack.web.server import start_web
from tests.support.fleet import health, info
from tests.support.web import serving

TOKEN = "correct-horse-battery"
GUARDED = ["GET /snapshot.jpg", "GET /api/state", "GET /api/live", "GET /metrics"]
GUARDED += ["POST /api/cmd/stop", "GET /api/setup", "POST /api/setup/camera"]


@pytest.fixture
def http(device):
    with serving(device) as client:
        yield client


def statuses(http, **options):
    return {http.request(*each.split(), **options).status_code for each in GUARDED}


@pytest.mark.parametrize("listen", ["0.0.0.0:8470", "[::]:8470", "192.0.2.1:80", "box.lan:80"])
def test_an_address_off_loopback_needs_a_token(listen):
    with pytest.raises(ValidationError, match="set token or token_file"):
        WebSettings(listen=listen)
    with pytest.raises(ValidationError, match="token is empty"):
        WebSettings(listen=listen, token=" ")
    assert WebSettings(listen=listen, token=TOKEN).read_token() == TOKEN


@pytest.mark.parametrize("listen", ["", "70000", ":8470", "::1:80", "localhost:65536", "ftp://a:1"])
def test_a_malformed_address_is_refused_with_an_example(listen):
    with pytest.raises(ValidationError, match=r"as in 127\.0\.0\.1:8470"):
        WebSettings(listen=listen)


def test_an_empty_token_file_does_not_open_the_door(tmp_path):
    (tmp_path / "token").write_text("\n")
    with pytest.raises(InputError, match="must hold a token"):
        asyncio.run(start_web(None, WebSettings(token_file=tmp_path / "token"), tmp_path))


def test_a_port_in_use_is_named(device, http, tmp_path):
    taken = WebSettings(listen=f"127.0.0.1:{http.base_url.port}")
    with pytest.raises(EdgetrackError, match=f"{http.base_url.port}: address already in use"):
        asyncio.run(start_web(device, taken, tmp_path))


def test_the_token_guards_pictures_state_and_commands(device, tmp_path):
    (tmp_path / "token").write_bytes(f"\ufeff{TOKEN}\r\n".encode())
    with serving(device, token_file=tmp_path / "token") as http:
        assert statuses(http) == {401}
        assert statuses(http, headers={"Authorization": f"Bearer {TOKEN}x"}) == {401}
        assert statuses(http, params={"token": "é"}) == {401}
        assert (device.commands, device.pictures) == ([], 0)
        assert http.post("/api/cmd/stop", headers={"Authorization": f"Bearer {TOKEN}"}).is_success
        assert http.get("/snapshot.jpg", params={"token": TOKEN}).content == device.jpeg
        assert http.get("/").is_success and http.get("/healthz").is_success
        assert http.get("/healthz", headers={"Host": socket.gethostname()}).is_success


def test_metrics_alone_can_be_public(device):
    with serving(device, token=TOKEN, public_metrics=True) as http:
        assert http.get("/metrics").is_success
        assert http.get("/api/state").status_code == 401


def test_other_sites_are_refused(device, http):
    port = http.base_url.port
    for headers in [
        {"Origin": "http://other.example"},
        {"Origin": "null"},
        {"Origin": f"http://127.0.0.1:{port + 1}"},
        {"Host": f"other.example:{port}", "Origin": f"http://other.example:{port}"},
        {"Host": f"127.0.0.1.other.example:{port}"},
        {"Host": "localhost@other.example"},
        {"Sec-Fetch-Site": "cross-site"},
        {"Sec-Fetch-Site": "same-site"},
    ]:
        assert statuses(http, headers=headers) == {403}, headers
    assert (device.commands, device.pictures) == ([], 0)
    assert http.post("/api/cmd/stop", headers={"Origin": f"http://127.0.0.1:{port}"}).is_success
    page = http.get("/", headers={"Sec-Fetch-Site": "cross-site"})
    assert page.is_success and "frame-ancestors 'none'" in page.headers["Content-Security-Policy"]


def test_allowed_host_names(device):
    with serving(
        device, allowed_hosts=["Cam.example.org", "*.av.lan"], guarded_by_proxy=True
    ) as http:
        hosts = ["cam.example.org", "a.av.lan:443", "[::1]:1", "xav.lan", "x.cam.example.org"]
        found = [http.get("/api/state", headers={"Host": each}).status_code for each in hosts]
        assert found == [200, 200, 200, 403, 403]


def test_commands_take_any_content_type_and_report_errors(device, http):
    form = {"Content-Type": "application/x-www-form-urlencoded"}
    assert http.post("/api/cmd/move", content='{"pan": 0.5}', headers=form).json()["ok"]
    assert device.sent("move")[0].pan == 0.5
    for path, body, status, words in [
        ("move", '{"pan": 2}', 400, "pan"),
        ("move", "{", 400, "not valid JSON"),
        ("mvoe", "", 404, "did you mean 'move'"),
        ("move", " " * 100_000, 413, "limit"),
    ]:
        response = http.post(f"/api/cmd/{path}", content=body)
        assert response.status_code == status and words in response.json()["error"]
    assert http.get("/api/cmd/stop").status_code == 405
    assert len(device.commands) == 1


def test_a_malformed_request_is_refused_and_not_logged(http, caplog):
    with socket.create_connection(("127.0.0.1", http.base_url.port), 30) as client:
        client.sendall(f"GET /?token={TOKEN} and more HTTP/1.1\r\n\r\n".encode())
        assert b" 400 " in client.recv(100)
    assert not caplog.records


def test_no_video_fails_the_snapshot_and_the_health_check(device, http):
    assert http.get("/snapshot.jpg").headers["X-Frame"] == "1"
    assert http.get("/snapshot.jpg?width=wide").status_code == 400
    device.jpeg = None
    device.now.health = health(ok=0, camera_ok=0)
    device.now.problems = [Problem(part="camera", text="rtsp://10.0.0.9 is away")]
    assert http.get("/snapshot.jpg").status_code == 503
    response = http.get("/healthz")
    assert (response.status_code, response.json()) == (503, {"ok": False, "problems": ["camera"]})


def test_metrics_are_in_base_units_and_keep_odd_ids_as_text(device, http):
    odd = '<script>"} 1\\'
    device.now.info = info(odd)
    families = text_string_to_metric_families(http.get("/metrics").text)
    samples = [sample for family in families for sample in family.samples]
    assert {sample.labels["device"] for sample in samples} == {odd}
    values = {sample.name: sample.value for sample in samples}
    assert all(name.startswith("edgetrack_") for name in values)
    assert values["edgetrack_latency_p99_seconds"] == pytest.approx(0.0248)
    assert values["edgetrack_frames_dropped_total"] == 12


@pytest.mark.skipif(not shutil.which("promtool"), reason="promtool is not installed")
def test_promtool_passes_the_metrics(http):
    subprocess.run(["promtool", "check", "metrics"], input=http.get("/metrics").content, check=True)
