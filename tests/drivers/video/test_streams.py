import base64
import hashlib
import socket
import threading
import traceback
from contextlib import closing, contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.request import parse_http_list, parse_keqv_list

import cv2
import numpy as np
import pytest

from edgetrack.core.errors import EdgetrackError, InputError
from edgetrack.drivers.video.address import Address
from edgetrack.drivers.video.source import open_source
from edgetrack.settings.camera import CameraSettings
from edgetrack.sim.live.streams import MjpegServer
from tests.support.clips import encode, number_of, numbered
from tests.support.rtsp import RtspServer
from tests.support.waiting import wait_for

PASSWORD = "s3cr@t/#:é"
MULTIPART = "multipart/x-mixed-replace; boundary=x"


@pytest.fixture(autouse=True)
def nothing_is_printed(capfd):
    yield
    assert capfd.readouterr() == ("", "")


def opened(url, **settings):
    patient = {"timeout_s": 20, "open_timeout_s": 20}
    return closing(open_source(CameraSettings(source=url, **patient | settings)))


def logged_in(url, password=PASSWORD):
    return url.replace("://", f"://admin:{password}@")


def refusal(url, **settings):
    with pytest.raises(EdgetrackError) as caught, opened(url, **settings) as source:
        source.read()
    assert "s3cr" not in "".join(traceback.format_exception(caught.value, limit=0))
    return str(caught.value)


def read_until_failure(source):
    with pytest.raises(EdgetrackError) as caught:
        for _ in range(500):
            source.read()
    return str(caught.value)


def part(picture):
    return b"--x\r\nContent-Type: image/jpeg\r\n\r\n" + cv2.imencode(".jpg", picture)[1].tobytes()


def accepts(header, scheme):
    if scheme == "Basic":
        return header == "Basic " + base64.b64encode(f"admin:{PASSWORD}".encode()).decode()

    def md5(*words):
        return hashlib.md5(":".join(words).encode()).hexdigest()

    said = parse_keqv_list(parse_http_list(header.removeprefix("Digest ")))
    secret, request = md5("admin", "cam", PASSWORD), md5("GET", "/v")
    return bool(said) and said["response"] == md5(secret, "n", request)


@contextmanager
def serving(body, kind=MULTIPART, *, login=None, chunked=False, whole=False):
    """Sends `body`, then holds the connection open unless that is the `whole` of it."""
    done = threading.Event()

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            if login and not accepts(self.headers.get("Authorization", ""), login):
                challenge = f'WWW-Authenticate: {login} realm="cam", nonce="n"'
                self.wfile.write(f"HTTP/1.0 401 No\r\n{challenge}\r\n\r\n".encode())
                return
            head, data = f"HTTP/1.1 200 OK\r\nContent-Type: {kind}\r\n", body
            if whole:
                head += f"Content-Length: {len(body)}\r\n"
            if chunked:
                head += "Transfer-Encoding: chunked\r\n"
                pieces = [body[at : at + 100] for at in range(0, len(body), 100)]
                data = b"".join(b"%x\r\n%s\r\n" % (len(each), each) for each in pieces)
            self.wfile.write(f"{head}\r\n".encode() + data)
            done.wait(0 if whole else 60)

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}/v"
        finally:
            done.set()
            server.shutdown()


@pytest.fixture
def camera():
    with MjpegServer(lambda _, w, h: np.full((h, w, 3), 90, np.uint8), 64, 48, fps=100) as server:
        yield server


@pytest.mark.parametrize("chunked", [False, True])
def test_a_picture_is_given_without_waiting_for_the_next_boundary(chunked):
    grey = numbered(4)[3][..., 0]
    with serving(part(grey), chunked=chunked) as url, opened(url) as source:
        image = source.read()
    assert (image.shape, number_of(image)) == ((48, 64, 3), 3)


def test_a_slow_reader_gets_the_newest_picture():
    with serving(b"".join(map(part, numbered(20))), whole=True) as url, opened(url) as source:
        wait_for(lambda: all(thread.name != "mjpeg" for thread in threading.enumerate()))
        assert number_of(source.read()) == 19
        assert "closed the stream" in read_until_failure(source)


def test_a_damaged_picture_prints_nothing():
    data = part(numbered(1)[0]).replace(b"\xff\xda", b"stray bytes\xff\xda")
    with serving(data) as url, opened(url) as source:
        assert number_of(source.read()) == 0


def test_a_change_of_resolution_passes_through(camera):
    with opened(camera.url) as source:
        assert source.read().shape == (48, 64, 3)
        camera.resize(81, 99)
        wait_for(lambda: source.read().shape == (99, 81, 3))
        camera.resize(5000, 16)
        assert "5000×16 frames and the limit is 4K" in read_until_failure(source)


def test_a_stall_a_cut_and_an_absence_each_end_in_an_error(camera):
    with opened(camera.url) as source:
        source.read()
        camera.cut()
        assert "closed the stream" in read_until_failure(source)
    camera.stall()
    assert "no picture for 0.5 s" in refusal(camera.url, timeout_s=0.5)
    assert "HTTP 404" in refusal(logged_in(camera.url + "x?pwd=s3cret"))
    camera.go_away()
    assert "Connection refused" in refusal(logged_in(camera.url))


@pytest.mark.parametrize("scheme", ["Basic", "Digest"])
def test_http_log_in(scheme, tmp_path):
    (tmp_path / "password").write_text(PASSWORD + "\n")
    with serving(part(numbered(1)[0]), login=scheme) as url:
        with opened(logged_in(url)) as source:
            assert number_of(source.read()) == 0
        with opened(url.replace("://", "://admin@"), password_file=tmp_path / "password") as source:
            assert number_of(source.read()) == 0
        assert "needs a log-in" in refusal(url)
        assert "refused the user name or password" in refusal(logged_in(url, "s3cr-wrong"))


@pytest.mark.parametrize(("kind", "cause"), [("text/html", "web page"), ("image/jpeg", "still")])
def test_an_address_that_is_no_stream_is_named_so(kind, cause):
    with serving(b"...", kind, whole=True) as url:
        assert cause in refusal(url)


def test_other_video_over_http_goes_to_ffmpeg(tmp_path):
    body = encode(tmp_path / "v.ts", numbered(10)).read_bytes()
    with serving(body, "video/mp2t", whole=True) as url, opened(url) as source:
        assert [number_of(source.read()) for _ in range(3)] == [0, 1, 2]


@pytest.mark.parametrize("scheme", ["http", "rtsp"])
def test_a_server_that_accepts_and_says_nothing_times_out(scheme):
    with socket.create_server(("127.0.0.1", 0)) as mute:
        url = logged_in(f"{scheme}://127.0.0.1:{mute.getsockname()[1]}/v")
        cause = {"http": "timed out", "rtsp": "does not answer"}[scheme]
        assert cause in refusal(url, open_timeout_s=0.5)


def test_rtsp_gives_frames_and_names_each_failure():
    with RtspServer(160, 120, 30, login=("admin", PASSWORD)) as server:
        assert "needs a log-in" in refusal(server.url)
        assert "refused the user name" in refusal(logged_in(server.url, "s3cr-wrong"))
        assert "RTSP 404" in refusal(logged_in(server.url + "x"))
        with opened(logged_in(server.url), timeout_s=2) as source:
            first, second = source.read(), source.read()
            assert first.shape == (120, 160, 3) and (first != second).any()
            server.freeze()
            assert "no frame for 2 s" in read_until_failure(source)
            server.kill()
        assert "Connection refused" in refusal(logged_in(server.url))


@pytest.mark.parametrize(
    ("url", "login", "shown"),
    [
        ("RTSP://cam:554/a b", (None, ""), "rtsp://cam:554/a%20b"),
        ("rtsp://me:p%40ss@cam/1", ("me", "p@ss"), "rtsp://cam/1"),
        ("rtsp://me:p@s/s#@[::1]:8/1", ("me", "p@s/s#"), "rtsp://[::1]:8/1"),
        ("http://cam/v?user=me&pwd=p", (None, ""), "http://cam/v?user=me&pwd=***"),
    ],
)
def test_addresses_as_people_type_them(url, login, shown):
    address = Address.parse(url)
    assert ((address.user, address.password), str(address)) == (login, shown)


@pytest.mark.parametrize("url", ["rtsp://", "http://me:s3cret/v", "rtsp://me:s3cret@cam:99999/"])
def test_a_malformed_address_is_not_repeated(url):
    with pytest.raises(InputError, match="no valid host and port") as caught:
        Address.parse(url)
    assert "s3cret" not in str(caught.value)
