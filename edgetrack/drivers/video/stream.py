"""RTSP and other network video, through FFmpeg."""

import socket

import cv2

from edgetrack.core.errors import EdgetrackError
from edgetrack.core.frame import Image
from edgetrack.drivers.video.address import Address
from edgetrack.drivers.video.opencv import next_image, open_ffmpeg
from edgetrack.settings.camera import CameraSettings

_LOW_LATENCY = {
    "rtsp_transport": "tcp",  # over UDP a lost packet smears the picture until the next key frame
    "allowed_media_types": "video",
    "max_delay": 0,
    # By default FFmpeg studies seconds of video first, and then hands those over late.
    "fpsprobesize": 0,
    "analyzeduration": 100_000,
}


class StreamSource:
    def __init__(self, address: Address, settings: CameraSettings) -> None:
        self._name, self._timeout_s = str(address), settings.timeout_s
        self._wait_s = max(settings.timeout_s, settings.open_timeout_s)  # for the first key frame
        properties = {
            cv2.CAP_PROP_OPEN_TIMEOUT_MSEC: round(settings.open_timeout_s * 1000),
            cv2.CAP_PROP_READ_TIMEOUT_MSEC: round(settings.timeout_s * 1000),
            cv2.CAP_PROP_N_THREADS: settings.decoder_threads,
        }
        self._capture = open_ffmpeg(address.with_login, properties, _LOW_LATENCY)
        if not self._capture.isOpened():
            cause = _ask_why(address) if address.scheme == "rtsp" else "it gives no video"
            raise EdgetrackError(f"cannot open {address}: {cause}")

    def read(self) -> Image:
        image = next_image(self._capture, self._name, self._wait_s)
        if image is None:
            raise EdgetrackError(f"{self._name} ended, or gave no frame for {self._wait_s:g} s")
        self._wait_s = self._timeout_s
        return image

    def close(self) -> None:
        self._capture.release()


def _ask_why(address: Address) -> str:
    """OpenCV gives no cause, so put the first question of RTSP to the server again."""
    request = f"DESCRIBE {address.without_login} RTSP/1.0\r\nCSeq: 1\r\n\r\n"
    try:
        with socket.create_connection((address.host, address.port or 554), 0.5) as connection:
            connection.sendall(request.encode())
            words = connection.recv(256).split()
    except TimeoutError:
        return "it does not answer"
    except (OSError, UnicodeError) as error:
        return getattr(error, "strerror", None) or "the host name is not valid"
    if len(words) < 2 or not words[0].startswith(b"RTSP/") or not words[1].isdigit():
        return "it does not answer in RTSP; check the port"
    status = int(words[1])
    if status in (401, 403):
        return address.login_advice + (", or the path is wrong" if address.user else "")
    if status == 200:
        return "it gives no video that can be decoded within camera.open_timeout_s"
    return f"check the path (RTSP {status})"
