"""No video device exists where the tests run, so OpenCV's capture is stood in for."""

import errno
import os
import pty
import struct

import cv2
import numpy as np
import pytest
from pydantic import ValidationError

from edgetrack.core.errors import EdgetrackError
from edgetrack.drivers.video.source import open_source, pinned
from edgetrack.drivers.video.usb import v4l2
from edgetrack.settings.camera import CameraSettings


@pytest.fixture
def device():
    ends = pty.openpty()
    yield os.ttyname(ends[1])
    for end in ends:
        os.close(end)


class SlowGreyCamera:
    def __init__(self, *_):
        self.asked = {}
        self.frames = [None, np.zeros((4, 6), np.uint8)]
        SlowGreyCamera.last = self

    def isOpened(self):
        return True

    def set(self, key, value):
        self.asked[key] = value

    def get(self, key):
        return 5 if key == cv2.CAP_PROP_FPS else self.asked[key]

    def grab(self):
        return bool(self.frames)

    def retrieve(self):
        return True, self.frames.pop(0)


def test_the_mode_is_asked_for_in_order_and_a_refusal_is_logged(device, monkeypatch, caplog):
    monkeypatch.setattr(cv2, "VideoCapture", SlowGreyCamera)
    settings = CameraSettings(source=device, format="mjpeg", width=1280, height=720, fps=30)
    source = open_source(settings)
    assert list(SlowGreyCamera.last.asked.values())[:4] == [0x47504A4D, 1280, 720, 30]
    assert caplog.messages == [f"{device} does not offer camera.fps as set; using 5"]
    assert source.read().shape == (4, 6, 3)
    with pytest.raises(EdgetrackError, match="gives no frames"):
        source.read()


def test_a_device_that_is_no_camera_is_named_so(device, capfd):
    with pytest.raises(EdgetrackError, match="not a capture device"):
        open_source(CameraSettings(source=device))
    assert capfd.readouterr() == ("", "")


def test_a_numbered_device_is_pinned_to_its_stable_link(device, tmp_path, monkeypatch):
    monkeypatch.setattr(v4l2, "LINKS", tmp_path)
    link = tmp_path / "by-id/usb-cam-video-index0"
    link.parent.mkdir()
    link.symlink_to(device)
    settings = pinned(CameraSettings(source=device))
    assert settings.source == str(link)
    link.rename(link.with_name("usb-other"))
    with pytest.raises(EdgetrackError, match=r"No such file.*plugged in: .*usb-other"):
        open_source(settings)


def test_settings_as_people_type_them():
    assert CameraSettings(source=2).source == "/dev/video2"
    assert CameraSettings(source=" RTSP://cam/1 ").kind == "rtsp"
    assert "s3cret" not in repr(CameraSettings(source="rtsp://me:s3cret@cam/1"))
    with pytest.raises(ValidationError, match="both width and height"):
        CameraSettings(source="0", width=640)
    with pytest.raises(ValidationError, match="rstp:// is not supported"):
        CameraSettings(source="rstp://cam/1")


WEBCAM = {
    "YUYV": {(640, 480): [30, 15], (1280, 720): [10], (1920, 1080): [5]},
    "H264": {(1920, 1080): [30]},
    "MJPG": {(640, 480): [30], (1280, 720): [60, 30], (1920, 1080): [60, 30], (3840, 2160): [30]},
}


def listing(formats):
    """Answers as the kernel does, by the byte offsets of linux/videodev2.h."""

    def ioctl(_, request, entry):
        index, code, *size = struct.unpack_from("I4sII", entry)
        try:
            if request == 0xC0405602:
                entry[44:48] = list(formats)[index].encode()
            elif request == 0xC02C564A:
                sides = list(formats[code.decode()])[index]
                struct.pack_into(
                    f"{1 + len(sides)}I", entry, 8, 1 if len(sides) == 2 else 3, *sides
                )
            elif request == 0xC034564B:
                rate = formats[code.decode()].get(tuple(size), [])[index]
                struct.pack_into("III", entry, 16, 1, 1000, round(1000 * rate))
        except IndexError:
            raise OSError(errno.EINVAL, "no more") from None

    return ioctl


@pytest.mark.parametrize(
    ("formats", "settings", "mode"),
    [
        (WEBCAM, {}, ("MJPG", 1920, 1080, 30)),
        (WEBCAM, {"format": "YUYV"}, ("YUYV", 640, 480, 30)),
        (WEBCAM, {"width": 1280, "height": 720}, ("MJPG", 1280, 720, 30)),
        (WEBCAM, {"width": 640, "height": 480}, ("YUYV", 640, 480, 30)),
        (WEBCAM, {"fps": 60}, ("MJPG", 1920, 1080, 60)),
        ({"NV12": {(3840, 2160): [30], (2560, 1440): [29.97]}}, {}, ("NV12", 2560, 1440, 30)),
        ({"UYVY": {(16, 1600, 16, 16, 1200, 16): []}}, {}, ("UYVY", 1600, 1072)),
    ],
)
def test_the_best_listed_mode_is_asked_for(device, monkeypatch, formats, settings, mode):
    monkeypatch.setattr(cv2, "VideoCapture", SlowGreyCamera)
    monkeypatch.setattr(v4l2.fcntl, "ioctl", listing(formats))
    source = open_source(CameraSettings(source=device, rotate=90, **settings))
    *asked, _buffers = SlowGreyCamera.last.asked.values()
    assert asked == [cv2.VideoWriter.fourcc(*mode[0]), *mode[1:]]
    assert source.read().shape == (6, 4, 3)


def test_a_device_with_no_usable_mode_is_named_so(device, monkeypatch):
    monkeypatch.setattr(v4l2.fcntl, "ioctl", listing({"H264": WEBCAM["H264"]}))
    with pytest.raises(EdgetrackError, match="only such as H264 1920x1080 at 30 fps"):
        open_source(CameraSettings(source=device))


@pytest.mark.parametrize(
    ("code", "space", "encoding", "yuv"),
    [
        (b"YUYV", 8, 1, (93, 106, 194)),
        (b"YUYV", 8, 2, (78, 113, 194)),
        (b"NV12", 3, 0, (78, 113, 194)),
        (b"MJPG", 3, 2, (93, 106, 194)),
    ],
)
def test_colours_follow_the_matrix_that_the_device_states(
    device, monkeypatch, code, space, encoding, yuv
):
    def ioctl(_, request, form):
        if request != 0xC0D05604:  # VIDIOC_G_FMT on a 64-bit machine
            raise OSError(errno.EINVAL, "")
        for offset, word in ((16, int.from_bytes(code, "little")), (32, space), (44, encoding)):
            struct.pack_into("I", form, offset, word)

    monkeypatch.setattr(v4l2.fcntl, "ioctl", ioctl)
    monkeypatch.setattr(cv2, "VideoCapture", SlowGreyCamera)
    source = open_source(CameraSettings(source=device))
    packed = np.array([[[yuv[0], yuv[1]], [yuv[0], yuv[2]]]], np.uint8)
    SlowGreyCamera.last.frames = [cv2.cvtColor(packed, cv2.COLOR_YUV2BGR_YUY2)]
    assert source.read()[0, 0].tolist() == pytest.approx([40, 40, 190], abs=6)
