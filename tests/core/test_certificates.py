"""The one policy for certificates, with every kind of connection that the box makes."""

import json
import pickle
import subprocess
import sys
import threading
from contextlib import closing, contextmanager
from fractions import Fraction
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import urlsplit

import cv2
import pytest
import tomli_w

from edgetrack.core import tls
from edgetrack.core.errors import EdgetrackError
from edgetrack.core.tls import contexts
from edgetrack.drivers.output.network import NetworkSink
from edgetrack.drivers.ptz.direct import DirectPtz
from edgetrack.drivers.video.source import open_source
from edgetrack.settings.mqtt import MqttSettings
from edgetrack.settings.root import Settings
from edgetrack.sim.cameras import Quirks, SimPtz, serve
from edgetrack.sim.cameras.web import PASSWORD, USERNAME
from edgetrack.sim.live.broker import free_port
from edgetrack.telemetry.mqtt.probe import probe_broker
from tests.support.cli import run_cli
from tests.support.clips import encode, numbered
from tests.support.rtsp_camera import RtspCamera, access_units
from tests.support.tls_front import TlsFront, certificate

KINDS = ["rtsps", "https", "onvif", "panasonic", "canon", "rtmps"]
SEND = """
import fractions, pickle, sys, numpy
from edgetrack.drivers.output.network import NetworkSink
sink = NetworkSink(pickle.load(sys.stdin.buffer), fractions.Fraction(25))
sink.write(numpy.zeros((48, 64, 3), numpy.uint8), 0.0)
sink.close()
"""


class Mjpeg(BaseHTTPRequestHandler):
    def do_GET(self):
        head = b"HTTP/1.0 200 OK\r\nContent-Type: multipart/x-mixed-replace\r\n\r\n"
        self.wfile.write(head + cv2.imencode(".jpg", numbered(1)[0])[1].tobytes())


@contextmanager
def plain_server(kind, folder):
    if kind == "rtsps":
        frames = access_units(encode(folder / "v.h264", numbered(25), "-tune", "zerolatency"))
        with RtspCamera(frames) as camera:
            yield camera.server_address[1]
    elif kind == "https":
        with ThreadingHTTPServer(("127.0.0.1", 0), Mjpeg) as server:
            threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
            yield server.server_port
            server.shutdown()
    elif kind == "rtmps":
        yield free_port()  # nothing listens until `receiver` does
    else:
        with serve(kind, SimPtz(), Quirks(http_login="basic")) as served:
            yield urlsplit(served.settings.port).port


def tables_for(kind, port, **more):
    place = f"127.0.0.1:{port}"
    if kind in ("rtsps", "https"):
        source = f"{kind}://{USERNAME}:{PASSWORD}@{place}/live"
        return {"camera": {"source": source, "timeout_s": 20, **more}}
    if kind == "rtmps":
        return {"output": {"url": f"rtmps://{place}/live/{PASSWORD}", "size": "64x48", **more}}
    login = {"username": USERNAME, "password": PASSWORD}
    return {"ptz": {"protocol": kind, "port": f"https://{place}", **login, **more}}


def use(kind, front, folder, **more):
    """As a new process would, with nothing but the settings and the state folder."""
    settings = Settings(state_dir=folder, **tables_for(kind, front.port, **more))
    if kind in ("rtsps", "https"):
        with closing(open_source(settings.camera)) as source:
            assert source.read().shape == (48, 64, 3)
    elif kind == "rtmps":
        send_shot(settings, front)
    else:
        with DirectPtz(settings.ptz) as camera:
            assert camera.driver.status.answering


def send_shot(settings, front):
    url = f"rtmp://127.0.0.1:{front.behind_port}/live/{PASSWORD}"
    command = ["ffmpeg", "-v", "quiet", "-listen", "1", "-i", url, "-c", "copy", "-f", "null", "-"]
    with subprocess.Popen(command, stdin=subprocess.DEVNULL) as receiver:
        try:
            # PyAV would keep the front's thread from running while it connects.
            sender = subprocess.run(
                [sys.executable, "-c", SEND],
                input=pickle.dumps(settings.output),
                capture_output=True,
            )
        finally:
            receiver.kill()
    if sender.returncode:
        raise EdgetrackError(sender.stderr.decode().splitlines()[-1])
    assert PASSWORD.encode() in b"".join(front.heard.values())


@pytest.mark.parametrize("kind", KINDS)
def test_first_contact_pins_and_a_changed_certificate_is_sent_nothing(kind, tmp_path):
    first, other = certificate(tmp_path / "a.pem", expired=True), certificate(tmp_path / "b.pem")
    with plain_server(kind, tmp_path) as port, TlsFront(port, first) as front:
        peer = f"127.0.0.1:{front.port}"
        use(kind, front, tmp_path)
        assert list(json.loads((tmp_path / "certificates.json").read_text())["pins"]) == [peer]
        front.certificates = [other]
        with pytest.raises(EdgetrackError, match=f"has changed.*`edgetrack trust {peer}`"):
            use(kind, front, tmp_path)
        front.certificates = [first, other]  # an impostor who lets the check through
        with pytest.raises(EdgetrackError):
            use(kind, front, tmp_path)
        assert other not in front.heard
        tls.Pins(tmp_path / tls.FILE_NAME).put(peer, tls.presented("127.0.0.1", front.port, 5))
        use(kind, front, tmp_path)
        assert front.heard[other]


@pytest.mark.parametrize("kind", ["rtsps", "panasonic", "rtmps"])
def test_what_an_authority_vouched_for_is_never_pinned_to_an_impostor(kind, tmp_path, monkeypatch):
    vouched, other = (
        certificate(tmp_path / "a.pem", names_loopback=True),
        certificate(tmp_path / "b.pem"),
    )
    monkeypatch.setenv("SSL_CERT_FILE", str(vouched))
    with plain_server(kind, tmp_path) as port, TlsFront(port, vouched) as front:
        use(kind, front, tmp_path)
        for shown in ([other], [vouched, vouched, other]):
            front.certificates = shown
            with pytest.raises(EdgetrackError):
                use(kind, front, tmp_path)
        assert other not in front.heard


def test_ptz_takes_ca_file_and_tls_verify(tmp_path):
    own, other = certificate(tmp_path / "a.pem"), certificate(tmp_path / "b.pem")
    with plain_server("canon", tmp_path) as port, TlsFront(port, own) as front:
        for strict in ({"tls_verify": True}, {"ca_file": other}):
            with pytest.raises(EdgetrackError, match=r"not trusted.*ptz\.ca_file"):
                use("canon", front, tmp_path, **strict)
        assert not front.heard
        use("canon", front, tmp_path, ca_file=own)
        use("canon", front, tmp_path, tls_verify=False)
    assert not (tmp_path / tls.FILE_NAME).exists()


def test_the_cure_in_the_message_works_for_the_ptz_command(tmp_path):
    first, other = certificate(tmp_path / "a.pem"), certificate(tmp_path / "b.pem")
    config = tmp_path / "e.toml"
    with plain_server("canon", tmp_path) as port, TlsFront(port, first) as front:
        config.write_text(
            tomli_w.dumps({"state_dir": str(tmp_path)} | tables_for("canon", front.port))
        )
        use("canon", front, tmp_path)
        front.certificates = [other]
        refused = run_cli("ptz", "stop", "--config", config)
        assert refused.returncode == 1 and not front.heard.get(other)
        cure = refused.stderr.split("`")[1].split()[1:]
        assert run_cli(*cure, "--config", config).returncode == 0
        assert run_cli("ptz", "stop", "--config", config).stdout == "stopped\n"


def test_a_broker_is_never_pinned_unasked_and_its_own_certificate_may_be_named(broker, tmp_path):
    own, other = certificate(tmp_path / "a.pem", expired=True), certificate(tmp_path / "b.pem")
    with TlsFront(broker.port, own) as front:
        table = {"host": f"mqtts://me:{PASSWORD}@127.0.0.1:{front.port}"}
        for given in ({}, {"ca_file": other}):
            with pytest.raises(EdgetrackError, match="certificate is not accepted"):
                probe_broker(MqttSettings(**table, **given), "cam")
        assert not front.heard
        assert "took the log-in" in probe_broker(MqttSettings(**table, ca_file=own), "cam")


def test_a_receiver_on_the_internet_is_not_pinned_unasked(tmp_path, monkeypatch):
    def from_afar(*arguments, near=contexts.shake_hands):
        return near(*arguments)[0], "1.1.1.1"  # only reported; the connection is on loopback

    monkeypatch.setattr(contexts, "shake_hands", from_afar)
    with TlsFront(free_port(), certificate(tmp_path / "a.pem")) as front:
        settings = Settings(state_dir=tmp_path, **tables_for("rtmps", front.port))
        with pytest.raises(tls.CertificateError, match=r"not trusted.*edgetrack trust"):
            NetworkSink(settings.output, Fraction(25))


def test_the_first_format_opens():
    pins = tls.Pins(Path(__file__).parents[1] / "fixtures/formats/certificates-v1.json").read()
    assert pins == {"192.0.2.10:443": ":".join(["AB"] * 32), "live.example:443": "authority"}


def test_a_damaged_pins_file_lets_nobody_in(tmp_path):
    (tmp_path / tls.FILE_NAME).write_text('{"format": "edgetr')
    with TlsFront(free_port(), certificate(tmp_path / "a.pem")) as front:
        with pytest.raises(EdgetrackError, match=r"damaged.*remove it"):
            use("https", front, tmp_path)
        assert not front.heard
