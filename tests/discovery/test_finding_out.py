"""What set-up's jobs work out from an address, against simulated cameras on a private network."""

import subprocess
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace

import pytest

from edgetrack.core.errors import EdgetrackError
from edgetrack.core.tls import Policy
from edgetrack.discovery.onvif_media import LoginRefused, stream_addresses
from edgetrack.pipeline.setup.addresses import Login, checked_port, checked_video
from edgetrack.pipeline.setup.jobs import ptz, video
from edgetrack.settings.camera import CameraSettings
from edgetrack.sim.cameras import Quirks, SimPtz, serve
from edgetrack.sim.cameras.onvif import soap
from edgetrack.sim.cameras.onvif.server import PASSWORD, USERNAME
from tests.support.installer import offer_stream
from tests.support.network import isolated
from tests.support.rtsp import RtspServer

LINK = SimpleNamespace(report=lambda *_: None)


@pytest.fixture(scope="module", autouse=True)
def alone():
    with isolated():
        yield


@pytest.mark.parametrize(
    "quirks",
    [
        {"onvif_wrong_host": True, "onvif_clock_skew_s": 7200},
        {"onvif_http_digest": True, "onvif_year_zero": True},
        {"onvif_media2_only": True, "onvif_clock_login": True},
        {"onvif_other_port": True, "onvif_no_clock": True},
        {"onvif_https": True},
    ],
    ids=lambda quirks: "+".join(quirks),
)
def test_an_onvif_camera_names_the_stream_of_its_steered_profile_first(quirks):
    with serve("onvif", SimPtz(), Quirks(**quirks)) as line:
        offer_stream(line.server, "rtsp://127.0.0.1:8554/live?a=1&b=2", tagged=True)
        found = stream_addresses(line.settings.port, USERNAME, PASSWORD, Policy("camera"))
        assert found[0] == f"rtsp://127.0.0.1:8554/live?a=1&b=2#{soap.PROFILE}"
        with pytest.raises(LoginRefused, match="refused the user name or password"):
            stream_addresses(line.settings.port, USERNAME, "wrong", Policy("camera"))


def test_without_onvif_the_usual_paths_are_tried_until_a_log_in_is_refused():
    with RtspServer(login=("admin", "a@b c")) as server:
        address = f"rtsp://127.0.0.1:{server.port}"
        source = video.run(LINK, CameraSettings(), address, Login("admin", "a@b c"), False)
        assert source == server.url.replace("//", "//admin:a%40b%20c@")
        with pytest.raises(EdgetrackError, match="refused the user name or password"):
            video.run(LINK, CameraSettings(), address, Login("admin", "wrong"), False)


@pytest.mark.parametrize("checked", [checked_video, checked_port])
def test_no_local_file_is_taken_and_a_missing_one_gets_the_same_answer(checked, tmp_path):
    (clip := tmp_path / "clip.mp4").touch()
    answers = set()
    for path in map(str, [clip, tmp_path, tmp_path / "absent", "/dev/null"]):
        with pytest.raises(EdgetrackError) as refusal:
            checked(path)
        answers.add(str(refusal.value).replace(path, ""))
    assert len(answers) == 1
    for address in (f"file://{clip}", f"concat:{clip}"):
        with pytest.raises(EdgetrackError):
            checked(address)


def test_a_served_playlist_cannot_point_at_a_file_on_the_box(tmp_path):
    clip = tmp_path / "clip.ts"
    make = ["ffmpeg", "-v", "error", "-f", "lavfi", "-i", "testsrc=s=160x90:d=1", clip]
    subprocess.run(make, check=True)
    playlist = "#EXTM3U\n#EXT-X-TARGETDURATION:1\n#EXTINF:1,\n{}\n#EXT-X-ENDLIST\n".format
    (tmp_path / "served.m3u8").write_text(playlist("clip.ts"))
    (tmp_path / "local.m3u8").write_text(playlist(f"file://{clip}"))
    (tmp_path / "local.ffconcat").write_text(f"ffconcat version 1.0\nfile 'file:{clip}'\n")
    files = partial(SimpleHTTPRequestHandler, directory=tmp_path)
    with ThreadingHTTPServer(("127.0.0.1", 0), files) as server:
        threading.Thread(target=server.serve_forever, args=[0.02], daemon=True).start()

        def connect(name):
            address = f"http://127.0.0.1:{server.server_port}/{name}"
            return video.run(LINK, CameraSettings(), address, Login(), False)

        assert connect("served.m3u8")
        for name in ("local.m3u8", "local.ffconcat"):
            with pytest.raises(EdgetrackError, match="cannot open http"):
                connect(name)
        server.shutdown()


@pytest.mark.parametrize(
    ("protocol", "quirks"),
    [
        ("visca-ip", {}),
        ("panasonic", {"http_login": "digest"}),
        ("canon", {"http_login": "basic"}),
        ("onvif", {"onvif_other_port": True}),
    ],
)
def test_a_network_cameras_protocol_is_worked_out(protocol, quirks):
    login = {"username": USERNAME, "password": PASSWORD}
    with serve(protocol, SimPtz(), Quirks(**quirks)) as line:
        port = line.settings.port
        assert ptz.run(LINK, login, port, None, None) == {"protocol": protocol, "port": port}
        if "http_login" in quirks:
            with pytest.raises(EdgetrackError, match="refused the login"):
                ptz.run(LINK, login | {"password": "wrong"}, port, None, None)
