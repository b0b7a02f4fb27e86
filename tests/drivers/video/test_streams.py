import base64
import hashlib
import logging
import socket
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import quote
from urllib.request import parse_http_list, parse_keqv_list

import cv2
import numpy as np
import pytest

from edgetrack.core.errors import InputError
from edgetrack.drivers.video.address import Address
from edgetrack.sim.live.streams import MjpegServer
from tests.support.clips import encode, number_of, numbered
from tests.support.rtsp import RtspServer
from tests.support.sources import PASSWORD, logged_in, opened, read_until_failure, refusal
from tests.support.waiting import wait_for

BASIC, DIGEST = 'Basic realm="cam"', 'Digest realm="cam", nonce="n"'
SHA_256 = f'{DIGEST}, qop="auth", algorithm=SHA-256'
MULTIPART = "multipart/x-mixed-replace; boundary=x"


def part(picture):
    return b"--x\r\nContent-Type: image/jpeg\r\n\r\n" + cv2.imencode(".jpg", picture)[1].tobytes()


def accepts(header, challenge, user):
    """RFC 7617 and RFC 7616, worked out apart from the product's library."""
    if challenge.startswith("Basic"):
        return header == "Basic " + base64.b64encode(f"{user}:{PASSWORD}".encode()).decode()
    name = "sha256" if "SHA-256" in challenge else "md5"

    def digest(*words):
        return hashlib.new(name, ":".join(words).encode()).hexdigest()

    if not header.startswith("Digest "):
        return False
    said = parse_keqv_list(parse_http_list(header.removeprefix("Digest ")))
    secret, request = digest(user, "cam", PASSWORD), digest("GET", "/v")
    if "-sess" in challenge:
        secret = digest(secret, "n", said["cnonce"])
    counted = (said["nc"], said["cnonce"], "auth") if "qop" in challenge else ()
    return said["response"] == digest(secret, "n", *counted, request)


@contextmanager
def serving(
    body,
    kind=MULTIPART,
    *,
    login=None,
    offers=None,
    chunked=False,
    whole=False,
    user="admin",
    seen=None,
):
    """Sends `body`, then holds the connection open unless that is the `whole` of it.

    Of the challenges in `offers`, it takes only an answer to `login`. Any path but /v redirects
    to the address in its query. `seen` collects the Authorization headers.
    """
    done = threading.Event()

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            answer = self.headers.get("Authorization", "")
            if answer and seen is not None:
                seen.append(answer)
            if self.path != "/v":
                place = self.path.partition("?")[2] or self.path
                self.wfile.write(f"HTTP/1.0 302 No\r\nLocation: {place}\r\n\r\n".encode())
                return
            if login and not accepts(answer, login, user):
                challenge = "\r\n".join(f"WWW-Authenticate: {each}" for each in offers or [login])
                self.wfile.write(f"HTTP/1.0 401 No\r\n{challenge}\r\n\r\n".encode())
                done.wait(60)  # it gives no length, and does not hang up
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


@pytest.mark.parametrize(
    ("login", "offers"),
    [
        (BASIC, None),
        (DIGEST, None),
        (f'{DIGEST}, qop="auth", algorithm=MD5-sess', None),
        (f'{DIGEST}, qop="auth-int, auth"', None),
        (DIGEST, [BASIC, DIGEST]),
        (DIGEST, [f"Negotiate, {BASIC}, {DIGEST}"]),
        (SHA_256, [BASIC, DIGEST, SHA_256]),
        (DIGEST, [f"{DIGEST}, algorithm=SHA-512-256", DIGEST]),
        (BASIC, [f'{DIGEST}, qop="auth-int"', BASIC]),
    ],
)
def test_http_log_in_takes_the_strongest_scheme(login, offers, tmp_path):
    (tmp_path / "password").write_text(PASSWORD + "\n")
    with serving(part(numbered(1)[0]), login=login, offers=offers) as url:
        with opened(logged_in(url)) as source:
            assert number_of(source.read()) == 0
        with opened(url.replace("://", "://admin@"), password_file=tmp_path / "password") as source:
            assert number_of(source.read()) == 0
        assert "needs a log-in" in refusal(url)
        assert "refused the user name or password" in refusal(logged_in(url, "s3cr-wrong"))


@pytest.mark.parametrize("login", [BASIC, SHA_256])
def test_a_log_in_follows_a_redirect_on_the_same_host_only_and_is_tried_once(login):
    seen = []
    with serving(part(numbered(1)[0]), login=login, user="Zoë", seen=seen) as url:
        with serving(b"") as other:
            assert "HTTP 401" in refusal(f"{logged_in(other)}x?{url}") and not seen
        with opened(f"{url}x?/v".replace("://", f"://Zoë:{quote(PASSWORD, safe='')}@")) as source:
            assert number_of(source.read()) == 0
        assert "refused the user name" in refusal(logged_in(url)) and len(seen) == 2


@pytest.mark.parametrize(
    "line",
    [
        "Pragma : no-cache",
        "no-cache",
        "Content-Length: -1",
        "Transfer-Encoding: identity",
        f"Content-Type: {MULTIPART}",
    ],
)
def test_a_header_that_breaks_the_rules_does_no_harm(line):
    with serving(part(numbered(1)[0]), f"{MULTIPART}\r\n{line}") as url, opened(url) as source:
        assert number_of(source.read()) == 0


@pytest.mark.parametrize("place", ["rtsp://127.0.0.1:1/v", ""])
def test_a_redirect_to_another_protocol_or_in_a_circle_is_named(place):
    with serving(b"") as url:
        assert "redirects to no stream" in refusal(f"{url}x?{place}")


def test_the_http_library_logs_no_address(caplog):
    caplog.set_level(logging.DEBUG)
    with serving(part(numbered(1)[0])) as url, opened(f"{url}x?/v"):
        assert url not in caplog.text


def test_a_kind_of_log_in_that_cannot_be_given_is_named():
    with serving(b"", login=DIGEST, offers=["NTLM"]) as url:
        assert "log-in (NTLM) is not supported" in refusal(logged_in(url))


def test_mjpeg_is_turned():
    picture = numbered(1)[0]
    picture[:16, :16] = 255
    with serving(part(picture)) as url, opened(url, rotate=90) as source:
        image = source.read()
    assert image.shape == (64, 48, 3) and image[4, -4, 0] > 240


@pytest.mark.parametrize(
    ("kind", "cause"),
    [("text/html", "web page"), ("image/jpeg", "still"), ("text/plain", "not video")],
)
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
    ("url", "login", "opened"),
    [
        ("RTSP://cam:554/a b", (None, ""), "rtsp://cam:554/a%20b"),
        ("rtsp://me:p%40ss@cam/1", ("me", "p@ss"), "rtsp://cam/1"),
        ("rtsp://me:p@s/s#@[::1]:8/1", ("me", "p@s/s#"), "rtsp://[::1]:8/1"),
        ("http://me:amber otter@cam/1", ("me", "amber otter"), "http://cam/1"),
        ("rtsp://me:12/34@10.0.0.9/1", ("me", "12/34"), "rtsp://10.0.0.9/1"),
        ("rtsp://me:12#34@cam", ("me", "12#34"), "rtsp://cam"),
        ("rtsp://me:/a?b@cam", ("me", "/a?b"), "rtsp://cam"),
        ("http://cam/v?user=me&pwd=p", (None, ""), "http://cam/v?user=me&pwd=p"),
    ],
)
def test_addresses_as_people_type_them(url, login, opened):
    address = Address.parse(url)
    assert ((address.user, address.password), address.without_login) == (login, opened)


@pytest.mark.parametrize("url", ["rtsp://", "http://me:s3cret/v", "rtsp://me:s3cret@cam:99999/"])
def test_a_malformed_address_is_not_repeated(url):
    with pytest.raises(InputError, match="no valid host and port") as caught:
        Address.parse(url)
    assert "s3cret" not in str(caught.value)


@pytest.mark.parametrize("rest", ["cam/a@b.org", "cam:80/v?to=a@b.org", "10.0.0.9:80/a@b.org/1"])
def test_an_at_sign_in_the_path_is_no_log_in(rest):
    address = Address.parse(f"http://{rest}")
    assert (address.user, address.without_login) == (None, f"http://{rest}")
