"""How soon a loopback stream opens and how old its frames are: our sources and OpenCV's defaults.

Every picture carries the time at which it was sent. Run as `python -m benchmarks.streams`.
"""

import time
from contextlib import closing

import cv2
import numpy as np

from edgetrack.drivers.video.source import open_source
from edgetrack.evaluation.reports.report import Table
from edgetrack.settings.camera import CameraSettings
from edgetrack.sim.live.streams import MjpegServer
from tests.support import rtsp

FPS, FRAMES, BITS = 25, 100, 20


def stamped(time_s, width, height):
    bits = (round(time_s * 1000) >> np.arange(BITS)) & 1
    return np.full((height, width, 3), 255 * bits.repeat(width // BITS)[:, None], np.uint8)


def age_ms(image):
    stripe = image.shape[1] // BITS
    sent_ms = int(((image[0, stripe // 2 :: stripe, 1] > 127) << np.arange(BITS)).sum())
    return (round(time.monotonic() * 1000) - sent_ms) % (1 << BITS)


class OpenCvDefaults:
    def __init__(self, settings):
        capture = cv2.VideoCapture(settings.source)
        self.read, self.close = lambda: capture.read()[1], capture.release


def measure(opener, url, pause_s):
    began_s = time.monotonic()
    with closing(opener(CameraSettings(source=url))) as source:
        ages = [age_ms(source.read())]
        opened_ms = (time.monotonic() - began_s) * 1000
        for _ in range(FRAMES // 4 if pause_s else FRAMES):
            time.sleep(pause_s)
            ages.append(age_ms(source.read()))
    return [f"{each:.0f}" for each in (opened_ms, ages[0], np.median(ages[len(ages) // 2 :]))]


def compare(name, url, pause_s=0.0):
    openers = {"edgetrack": open_source, "OpenCV defaults": OpenCvDefaults}
    return [[f"{name}, {who}", *measure(each, url, pause_s)] for who, each in openers.items()]


def main():
    with MjpegServer(stamped, 640, 360, FPS) as camera:
        rows = compare("MJPEG", camera.url) + compare("MJPEG read at 8 fps", camera.url, 1 / 8)
        if rtsp.available():
            with rtsp.RtspServer(relay=camera.url) as server:
                rows += compare("RTSP H.264", server.url)
    print(Table(["source", "to first frame ms", "its age ms", "later age ms"], rows))


if __name__ == "__main__":
    main()
