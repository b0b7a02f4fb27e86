"""MJPEG over HTTP. A thread drains the connection, and only the newest picture is decoded."""

import contextlib
import hashlib
import http.client
import os
import socket
import threading
import time
import urllib.error
import urllib.request
from collections.abc import Callable
from urllib.parse import urljoin

import cv2
import numpy as np

from edgetrack.core.errors import EdgetrackError, InputError
from edgetrack.core.frame import Image
from edgetrack.drivers.video.address import Address
from edgetrack.drivers.video.base import check_size
from edgetrack.drivers.video.jpeg import Jpeg, JpegSplitter
from edgetrack.drivers.video.opencv import as_bgr, silence_logs, stderr_muted


class OtherVideo(EdgetrackError):
    """The address serves video that is not MJPEG, such as MPEG-TS or HLS."""


class _DigestLogin(urllib.request.HTTPDigestAuthHandler):
    """Adds SHA-256, which newer cameras ask for, and passwords beyond ASCII."""

    def get_algorithm_impls(
        self, algorithm: str
    ) -> tuple[Callable[[str], str], Callable[[str, str], str]]:
        name = {"SHA": "sha1"}.get(algorithm, algorithm.replace("-", "").lower())

        def digest(*words: str) -> str:
            return hashlib.new(name, ":".join(words).encode()).hexdigest()

        return digest, digest


def _connect(address: Address, timeout_s: float) -> http.client.HTTPResponse:
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))  # a proxy would buffer
    if address.user is not None:
        logins = urllib.request.HTTPPasswordMgrWithDefaultRealm()
        root = urljoin(address.without_login, "/")  # this host only, wherever it redirects to
        logins.add_password(None, root, address.user, address.password)
        opener.add_handler(_DigestLogin(logins))
        opener.add_handler(urllib.request.HTTPBasicAuthHandler(logins))
    try:
        response: http.client.HTTPResponse = opener.open(address.without_login, timeout=timeout_s)
        return response
    except urllib.error.HTTPError as error:
        error.close()
        cause = address.login_advice if error.code in (401, 403) else "check the path"
        cause += f" (HTTP {error.code})"
    except OSError as error:
        reason = error.reason if isinstance(error, urllib.error.URLError) else error
        cause = getattr(reason, "strerror", None) or str(reason)
    except http.client.HTTPException:
        cause = "it does not answer in HTTP; check the port"
    except ValueError:
        cause = "its host name or its kind of log-in is not supported (Basic and Digest are)"
    raise EdgetrackError(f"cannot open {address}: {cause}")


class MjpegSource:
    def __init__(self, address: Address, timeout_s: float, open_timeout_s: float) -> None:
        silence_logs()
        self._name, self._timeout_s = str(address), timeout_s
        self._response = _connect(address, open_timeout_s)
        kind = self._response.headers.get_content_type()
        if not (kind.startswith("multipart/") or "jpeg" in kind or "jpg" in kind):
            self._response.close()
            if kind == "text/html":
                raise InputError(f"{address} is a web page; give the address of the stream itself")
            raise OtherVideo(f"{address} serves {kind}")
        if kind == "image/jpeg" and self._response.length is not None:
            self._response.close()
            raise InputError(f"{address} is a still picture; give the address of the stream")
        self._socket = socket.socket(fileno=os.dup(self._response.fileno()))
        self._changed = threading.Condition()
        self._newest: Jpeg | None = None
        self._ended: str | None = None
        self._thread = threading.Thread(target=self._drain, name="mjpeg", daemon=True)
        self._thread.start()

    def _drain(self) -> None:
        splitter, cause = JpegSplitter(), "closed the stream"
        try:
            while data := self._response.read1(1 << 18):
                if pictures := splitter.feed(data):
                    with self._changed:
                        self._newest = pictures[-1]
                        self._changed.notify()
        except TimeoutError:
            cause = "stopped sending"
        except (OSError, ValueError, http.client.HTTPException):
            cause = "broke off the stream"
        with self._changed:
            self._ended = cause
            self._changed.notify()

    def read(self) -> Image:
        deadline_s = time.monotonic() + self._timeout_s
        while (left_s := deadline_s - time.monotonic()) > 0:
            with self._changed:
                self._changed.wait_for(lambda: self._newest or self._ended, left_s)
                jpeg, self._newest = self._newest, None
                if jpeg is None and self._ended:
                    raise EdgetrackError(f"{self._name} {self._ended}")
            if jpeg is not None:
                check_size(jpeg.width, jpeg.height, self._name)
                with stderr_muted(), contextlib.suppress(cv2.error):
                    picture = cv2.imdecode(np.frombuffer(jpeg.data, np.uint8), cv2.IMREAD_COLOR)
                    if picture is not None:
                        return as_bgr(picture, self._name)
        raise EdgetrackError(f"{self._name} gave no picture for {self._timeout_s:g} s")

    def close(self) -> None:
        with contextlib.suppress(OSError):
            self._socket.shutdown(socket.SHUT_RDWR)  # wakes the thread
        self._thread.join()
        self._socket.close()
        self._response.close()
