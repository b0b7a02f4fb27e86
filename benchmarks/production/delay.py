"""The live shot through MediaMTX: its frame rate, and how long after a picture was handed to the
daemon a viewer has decoded it. It needs `mediamtx` on the PATH."""

import argparse
import subprocess
import tempfile
import threading
import time
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from itertools import count
from pathlib import Path

import av
import cv2
import numpy as np

from tests.support.daemon import Daemon
from tests.support.mediamtx import MediaMtx
from tests.support.waiting import wait_for

FPS, BITS, SECONDS = 25, 8, 6
WIDTH, HEIGHT = 640, 360
sent_s = {}


class Camera(BaseHTTPRequestHandler):
    """MJPEG of stripes that spell the frame's number."""

    def do_GET(self):
        self.wfile.write(b"HTTP/1.0 200 OK\r\nContent-Type: multipart/x-mixed-replace;boundary=a")
        self.wfile.write(b"\r\n\r\n")
        began_s = time.monotonic()
        with suppress(ConnectionError):
            for number in count():
                jpeg = self.server.pictures[number % 2**BITS]
                time.sleep(max(0, began_s + number / FPS - time.monotonic()))
                sent_s[number % 2**BITS] = time.monotonic()
                self.wfile.write(b"--a\r\nContent-Length: %d\r\n\r\n%b\r\n" % (len(jpeg), jpeg))


def picture(number):
    stripes = np.array([[255 * (number >> bit & 1) for bit in range(BITS)]], np.uint8)
    image = cv2.resize(stripes, (WIDTH, HEIGHT), interpolation=cv2.INTER_NEAREST)
    return cv2.imencode(".jpg", cv2.cvtColor(image, cv2.COLOR_GRAY2BGR))[1].tobytes()


def watch(name, url, **options):
    arrivals = []
    with av.open(url, options=options, timeout=20) as container:
        container.streams.video[0].thread_count = 1
        for frame in container.decode(video=0):
            levels = np.frombuffer(frame.planes[0], np.uint8)[WIDTH // 16 : WIDTH : WIDTH // 8]
            number = sum(int(level > 128) << bit for bit, level in enumerate(levels))
            arrivals.append((time.monotonic(), time.monotonic() - sent_s[number]))
            if arrivals[-1][0] - arrivals[0][0] > SECONDS + 2:
                break
    times_s, delays_s = np.array([each for each in arrivals if each[0] > arrivals[0][0] + 2]).T
    median, high = np.percentile(1000 * delays_s, [50, 95])
    fps = (len(times_s) - 1) / np.ptp(times_s)
    print(f"{name}: {fps:.1f} fps, delay {median:.0f} ms, 95 % within {high:.0f} ms", flush=True)


def stated_rate(url):
    command = ["ffprobe", "-v", "quiet", "-rtsp_transport", "tcp", "-of", "csv=p=0"]
    command += ["-select_streams", "v", "-show_entries", "stream=r_frame_rate", url]
    return subprocess.run(command, capture_output=True, text=True, timeout=60).stdout.strip()


def main(folder):
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("schemes", nargs="*", default=["rtsp", "rtmp", "srt"])
    camera = ThreadingHTTPServer(("127.0.0.1", 0), Camera)
    camera.pictures = [picture(number) for number in range(2**BITS)]
    threading.Thread(target=camera.serve_forever, daemon=True).start()
    source = {"source": f"http://127.0.0.1:{camera.server_port}/"}
    output = {"size": f"{WIDTH}x{HEIGHT}"}
    with Daemon(folder, camera=source, ptz={"protocol": "digital"}, output=output) as daemon:
        watch("mjpg", f"{daemon.url}/output.mjpg")
        for scheme in parser.parse_args().schemes:
            with MediaMtx(folder) as server:
                daemon.configure(output=output | {"url": server.publish_urls[scheme]})
                daemon.reload()
                rate = wait_for(lambda: stated_rate(server.read_url), "the stream", 60)
                watch(f"{scheme} (ffprobe: {rate})", server.read_url, rtsp_transport="tcp")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        main(Path(name))
