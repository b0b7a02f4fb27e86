"""MJPEG over HTTP. A thread drains the connection, and only the newest picture is decoded."""

import contextlib
import http.client
import os
import re
import socket
import threading
import time

import av
import httpx

from edgetrack.core.errors import EdgetrackError, InputError
from edgetrack.core.frame import Image
from edgetrack.drivers.video.address import Address
from edgetrack.drivers.video.base import check_size
from edgetrack.drivers.video.convert import Converter
from edgetrack.drivers.video.network.jpeg import Jpeg, JpegSplitter
from edgetrack.drivers.video.network.login import open_stream
from edgetrack.drivers.video.network.tls import Trust, connection_failure
from edgetrack.settings.camera import CameraSettings


class OtherVideo(EdgetrackError):
    """The address serves video that is not MJPEG, such as MPEG-TS or HLS."""


def _connect(address: Address, timeout_s: float, trust: Trust | None) -> httpx.Response:
    try:
        response = open_stream(address, timeout_s, trust.context if trust else None)
    except OSError as error:
        cause = connection_failure(error)
    except http.client.HTTPException:
        cause = "it does not answer in HTTP; check the port"
    except httpx.HTTPError:
        cause = "it redirects to no stream; check the path"
    except (ValueError, httpx.InvalidURL):
        cause = "the host name is not valid"
    else:
        if response.is_success:
            return response
        response.close()
        cause = address.login_advice if response.status_code in (401, 403) else "check the path"
        if response.is_server_error:
            cause = "the camera reports a fault, or has no free session"
        cause += f" (HTTP {response.status_code})"
    raise EdgetrackError(f"cannot open {address}: {cause}")


class MjpegSource:
    def __init__(self, address: Address, settings: CameraSettings, trust: Trust | None) -> None:
        self._name, self._timeout_s = str(address), settings.timeout_s
        self.time_s = 0.0
        self._decoder = av.CodecContext.create("mjpeg", "r")
        self._decoder.thread_count = 1
        self._converter = Converter(self._name, settings.rotate)
        self._response = _connect(address, settings.open_timeout_s, trust)
        headers = self._response.headers
        kind = re.split("[;,]", headers.get("Content-Type", "text/plain"))[0].strip().lower()
        if not (kind.startswith("multipart/") or "jpeg" in kind or "jpg" in kind):
            self._response.close()
            if kind == "text/html":
                raise InputError(f"{address} is a web page; give the address of the stream itself")
            raise OtherVideo(f"{address} serves {kind}")
        if kind == "image/jpeg" and headers.get("Content-Length", "").isdecimal():
            self._response.close()
            raise InputError(f"{address} is a still picture; give the address of the stream")
        self._socket = socket.socket(fileno=os.dup(self._response.extensions["fileno"]()))
        self._changed = threading.Condition()
        self._newest: Jpeg | None = None
        self._ended: str | None = None
        self._thread = threading.Thread(target=self._drain, name="mjpeg", daemon=True)
        self._thread.start()

    def _drain(self) -> None:
        splitter, cause = JpegSplitter(), "closed the stream"
        try:
            for data in self._response.iter_raw():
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

    def _take(self, timeout_s: float) -> Jpeg | None:
        with self._changed:
            self._changed.wait_for(lambda: self._newest or self._ended, timeout_s)
            jpeg, self._newest = self._newest, None
            if jpeg is None and self._ended:
                raise EdgetrackError(f"{self._name} {self._ended}")
        return jpeg

    def skip(self) -> None:
        if self._take(self._timeout_s) is None:
            raise EdgetrackError(f"{self._name} gave no picture for {self._timeout_s:g} s")
        self.time_s = time.monotonic()

    def read(self) -> Image:
        deadline_s, cause = time.monotonic() + self._timeout_s, ""
        while (left_s := deadline_s - time.monotonic()) > 0:
            if (jpeg := self._take(left_s)) is not None:
                check_size(jpeg.width, jpeg.height, self._name)
                try:
                    frames = self._decoder.decode(av.Packet(jpeg.data))
                except av.FFmpegError as error:
                    cause = f": its JPEG cannot be decoded ({error.strerror})"
                    continue
                for frame in frames:
                    image = self._converter.convert(frame, self._decoder.sample_aspect_ratio)
                    self.time_s = time.monotonic()  # MJPEG has no clock of its own
                    return image
        raise EdgetrackError(f"{self._name} gave no picture for {self._timeout_s:g} s{cause}")

    def close(self) -> None:
        with contextlib.suppress(OSError):
            self._socket.shutdown(socket.SHUT_RDWR)  # wakes the thread
        self._thread.join()
        self._socket.close()
        self._response.close()
