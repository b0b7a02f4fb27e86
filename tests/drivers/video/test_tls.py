import ssl
import subprocess
import threading
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import cv2
import pytest

from tests.support.clips import numbered
from tests.support.rtsp_camera import RtspCamera
from tests.support.sources import logged_in, opened, refusal


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("certificates")

    def make(name, *options):
        key = ["-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes"]
        files = ["-keyout", f"{name}.key", "-out", f"{name}.pem", "-subj", f"/CN={name}"]
        command = ["openssl", "req", "-x509", *key, *files, *options]
        subprocess.run(command, cwd=folder, check=True, capture_output=True)

    issued = ["-CA", "site.pem", "-CAkey", "site.key", "-addext", "basicConstraints=CA:false"]
    make("own")
    make("site")
    make("issued", *issued, "-addext", "subjectAltName=IP:127.0.0.1")
    make("elsewhere", *issued, "-addext", "subjectAltName=DNS:elsewhere.example")
    return folder


def context(folder, name):
    server = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    server.load_cert_chain(folder / f"{name}.pem", folder / f"{name}.key")
    return server


class Mjpeg(BaseHTTPRequestHandler):
    def handle(self):
        with suppress(OSError):
            super().handle()

    def do_GET(self):
        head = b"HTTP/1.0 200 OK\r\nContent-Type: multipart/x-mixed-replace\r\n\r\n"
        self.wfile.write(head + cv2.imencode(".jpg", numbered(1)[0])[1].tobytes())


@pytest.fixture
def serving(folder, h264):
    @contextmanager
    def serve(scheme, name):
        if scheme == "rtsps":
            with RtspCamera(h264, tls=context(folder, name)) as camera:
                yield logged_in(camera.url)
            return
        with ThreadingHTTPServer(("127.0.0.1", 0), Mjpeg) as server:
            server.socket = context(folder, name).wrap_socket(server.socket, server_side=True)
            threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
            yield logged_in(f"https://127.0.0.1:{server.server_port}/v")
            server.shutdown()

    return serve


@pytest.mark.parametrize("scheme", ["rtsps", "https"])
@pytest.mark.parametrize(
    ("shown", "trusted", "cause"),
    [
        ("own", "own", None),
        ("issued", "site", None),
        ("elsewhere", "elsewhere", None),
        ("own", "site", "self-signed certificate"),
        ("elsewhere", "site", "IP address mismatch"),
    ],
)
def test_a_certificate_is_checked(serving, folder, caplog, scheme, shown, trusted, cause):
    with serving(scheme, shown) as url:
        if cause:
            assert cause in refusal(url, ca_file=folder / f"{trusted}.pem")
        else:
            with opened(url, ca_file=folder / f"{trusted}.pem") as source:
                assert source.read().shape == (48, 64, 3)
    assert not caplog.messages


@pytest.mark.parametrize("scheme", ["rtsps", "https"])
def test_tls_verify_refuses_a_self_signed_camera_or_checks_nothing(serving, scheme):
    with serving(scheme, "own") as url:
        assert "in camera.ca_file" in refusal(url, tls_verify=True)
        with opened(url, tls_verify=False) as source:
            assert source.read().shape == (48, 64, 3)


def test_a_file_that_holds_no_certificate_is_named(serving, folder):
    with serving("rtsps", "own") as url:
        assert "holds no certificate" in refusal(url, ca_file=folder / "own.key")
        assert "No such file" in refusal(url, ca_file=folder / "missing")
