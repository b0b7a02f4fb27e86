"""The console behind a real nginx, set up with the manual's own snippet."""

import contextlib
import re
import shutil
import socket
import subprocess
from pathlib import Path

import httpx
import pytest
from playwright.sync_api import expect

from edgetrack.sim.live.broker import free_port
from edgetrack.web.invitations import Invitations
from tests.support.waiting import wait_for
from tests.support.web import RecordingDevice, open_console, serving

NGINX = shutil.which("nginx", path="/usr/sbin:/usr/bin:/usr/local/sbin")
MANUAL = (Path(__file__).parents[2] / "docs/console.md").read_text()
pytestmark = pytest.mark.skipif(NGINX is None, reason="nginx is not installed")


def location(path, http):
    (snippet,) = re.findall(r"```nginx\n(.*?)```", MANUAL, re.DOTALL)
    return snippet.replace("/hall-a/", path).replace(":8470", f":{http.base_url.port}")


@contextlib.contextmanager
def nginx(folder, *locations):
    port = free_port()
    kinds = ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
    (folder / "nginx.conf").write_text(
        f"daemon off; master_process off; pid {folder}/pid; error_log stderr; events {{}}\n"
        f"http {{ access_log off; {' '.join(f'{k}_temp_path {folder}/{k};' for k in kinds)}\n"
        f"server {{ listen 127.0.0.1:{port};\n{''.join(locations)} }} }}"
    )

    def listening():
        assert process.poll() is None
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", port)) == 0

    with subprocess.Popen([NGINX, "-e", "stderr", "-c", folder / "nginx.conf"]) as process:
        try:
            wait_for(listening, "nginx")
            yield f"http://127.0.0.1:{port}"
        finally:
            process.kill()


def test_two_consoles_under_one_host_work_and_keep_a_token_each(page, tmp_path):
    devices = {"a": RecordingDevice(), "b": RecordingDevice()}
    with (
        serving(devices["a"], token="token-a") as a,
        serving(devices["b"], token="token-b") as b,
        nginx(tmp_path, location("/a/", a), location("/b/", b)) as url,
    ):
        for name in devices:
            page.goto(f"{url}/{name}/")
            expect(page.locator("#login-note")).to_contain_text("Whoever set up")
            page.fill("#login [name=token]", f"token-{name}")
            page.check("#login [name=remember]")
            page.keyboard.press("Enter")
            page.wait_for_selector("#curtain", state="hidden")
        later = page.context.new_page()
        for name, device in devices.items():
            open_console(later, f"{url}/{name}")
            later.click("#stop")
            wait_for(lambda d=device: len(d.sent("stop")) == 2, "the stop, by both its ways")


def test_a_proxy_that_drops_the_port_is_told_so_and_one_without_websockets_works(page, tmp_path):
    with serving(RecordingDevice(), guarded_by_proxy=True) as http:
        portless = location("/a/", http).replace("$http_host", "$host")
        plain = re.sub(".*Upgrade.*", "", location("/b/", http))
        with nginx(tmp_path, portless, plain) as url:
            page.goto(f"{url}/a/")
            words = "does not match the Host header (127.0.0.1)"
            expect(page.locator("#curtain")).to_contain_text(words, timeout=30_000)
            open_console(page, f"{url}/b/")
            page.click("#stop")
            expect(page.locator("#toast")).to_contain_text("Stopped")


@pytest.mark.parametrize(
    "left_out",
    ["nothing", "proxy_set_header X-Forwarded-For", "proxy_(set_header|http_version)"],
    ids=["the manual's", "an earlier manual's", "nginx's defaults"],
)
def test_a_forwarded_request_needs_a_token_unless_the_proxy_guards_it(tmp_path, left_out):
    def through(path, **options):
        return httpx.post(f"{url}/{path}/api/cmd/home", trust_env=False, **options)

    device, token = RecordingDevice(), Invitations(tmp_path).invite("desk", "operator")
    with (
        serving(device, state_dir=tmp_path) as plain,
        serving(device, guarded_by_proxy=True) as guarded,
        nginx(
            tmp_path,
            re.sub(f"{left_out}.*", "", location("/a/", plain) + location("/b/", guarded)),
        ) as url,
    ):
        refused = through("a")
        assert refused.status_code == 401 and "web.guarded_by_proxy" in refused.text
        assert not device.commands
        assert through("a", params={"token": token}).is_success
        assert through("b").is_success
        assert plain.post("/api/cmd/home").is_success
        for header in ("Forwarded", "X-Forwarded-For", "X-Forwarded-Host", "X-Real-IP", "Via"):
            assert plain.post("/api/cmd/home", headers={header: "192.0.2.9"}).status_code == 401


def test_a_token_that_was_remembered_before_each_console_had_its_own_still_opens(page):
    page.add_init_script("localStorage.setItem('token', 'old')")
    with serving(RecordingDevice(), token="old") as http:
        open_console(page, http.base_url)
        expect(page.locator("#login")).to_be_hidden()
