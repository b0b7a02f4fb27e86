"""The cost and the frame age of capture at 1080p30 on loopback, beside decoding alone.

Run as `make bench-streams [ARGS=CHECKOUT]`, where CHECKOUT is another version to compare with.
Each reader is a process of its own that fills a ring, as capture does. A picture carries its
number, and the server notes when it was due.
"""

import bisect
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

FPS, SIZE, LOOP, BITS, ROUNDS, FRAMES, SETTLING = 30, (1920, 1080), 60, 6, 7, 60, 15


def marked(picture, number):
    bits = (number >> np.arange(BITS)) & 1
    picture[:16, : 16 * BITS] = 255 * bits.repeat(16)[:, None]
    return picture


def number_of(grey):
    return int(((grey[8, 8 : 16 * BITS : 16] > 127) << np.arange(BITS)).sum())


def pictures():
    """A pan across coarse and fine texture."""
    import cv2

    random, (width, height) = np.random.default_rng(0), SIZE
    wide = (width + 3 * LOOP, height)
    layers = [random.integers(0, 128, (height // n, width // n, 3), np.uint8) for n in (60, 6)]
    scene = sum(cv2.resize(each, wide, interpolation=cv2.INTER_CUBIC) // 2 * 2 for each in layers)
    return [marked(scene[:, 3 * n : 3 * n + width].copy(), n) for n in range(LOOP)]


def decoded(url):
    import av

    options = {"rtsp_transport": "tcp", "analyzeduration": "100000", "fpsprobesize": "0"}
    with av.open(url, container_options=options | {"fflags": "-genpts"}) as container:
        container.streams.video[0].thread_count = 1
        for frame in container.decode(video=0):
            yield np.frombuffer(frame.planes[0], np.uint8).reshape(frame.height, -1)


def captured(url):
    from edgetrack.core.frame import Frame
    from edgetrack.drivers.video.source import open_source
    from edgetrack.settings.camera import CameraSettings

    try:
        from edgetrack.pipeline.ipc.ring import Ring, create_ring
    except ImportError:  # where version 1.0 has it
        from edgetrack.pipeline.ring import Ring, create_ring

    ring = Ring(create_ring(6, 3 * SIZE[0] * SIZE[1]))
    source = open_source(CameraSettings(source=url))
    while True:
        image = source.read()
        ring.write(Frame(image, 0.0, ring.newest_number() + 1))
        grey = image[:16, :, 1].copy()
        del image
        yield grey


def read(kind, url):
    import psutil

    seen = []
    for count, grey in enumerate({"decode": decoded, "capture": captured}[kind](url)):
        if count == SETTLING:
            cpu_s = time.process_time()
        seen.append((number_of(grey), time.monotonic()))
        if count == SETTLING + FRAMES:
            cpu_s, memory = time.process_time() - cpu_s, psutil.Process().memory_full_info()
            print(json.dumps([seen[SETTLING:], cpu_s, memory.rss / 1e6]), flush=True)
            os._exit(0)


def measure(kind, checkout, url, sent):
    """`sent()` gives the time and the number of every picture so far."""
    command = [sys.executable, Path(__file__).resolve(), "--read", kind, url]
    environment = os.environ | {"PYTHONPATH": str(checkout)}
    seen, cpu_s, rss_mb = json.loads(subprocess.check_output(command, env=environment))
    times_s = [[time_s for time_s, n in sent() if n == number] for number in range(LOOP)]
    ages_s = [now_s - times_s[n][bisect.bisect(times_s[n], now_s) - 1] for n, now_s in seen]
    duration_s = seen[-1][1] - seen[0][1]
    return 100 * cpu_s / duration_s, *1000 * np.percentile(ages_s, [50, 95]), rss_mb


def compare(name, readers, url, sent):
    rounds = [[measure(*each, url, sent) for each in readers.values()] for _ in range(ROUNDS)]
    # Other work on the machine only ever adds to these figures.
    best = zip(readers, np.min(rounds, axis=0), strict=True)
    return [[f"{name}, {who}", *(f"{each:.1f}" for each in row)] for who, row in best]


def main(other=None):
    from edgetrack.evaluation.reports.report import Table
    from edgetrack.sim.live.streams import MjpegServer
    from tests.support.clips import encode
    from tests.support.rtsp_camera import RtspCamera, access_units

    here, loop = Path(__file__).resolve().parents[2], pictures()
    readers = {"capture": ("capture", here)} | ({other: ("capture", other)} if other else {})
    options = ["-tune", "zerolatency", "-threads", 1, "-g", FPS, "-maxrate", "6M", "-bufsize", "3M"]
    with tempfile.TemporaryDirectory() as folder:
        frames = access_units(encode(Path(folder, "v.h264"), loop, *options, fps=FPS))
    with RtspCamera(frames, fps=FPS) as camera:
        rows = compare(
            "RTSP H.264",
            {"decoding alone": ("decode", here)} | readers,
            camera.url,
            lambda: [(due_s, n % LOOP) for n, due_s in enumerate(camera.due_s)],
        )
    drawn = []

    def draw(time_s, *_):
        drawn.append((time_s, len(drawn) % LOOP))
        return loop[drawn[-1][1]]

    with MjpegServer(draw, *SIZE, FPS) as camera:
        rows += compare("MJPEG", readers, camera.url, lambda: drawn)
    print(Table(["source", "% of a core", "age ms", "95th percentile", "RSS MB"], rows))


if __name__ == "__main__":
    read(*sys.argv[2:]) if sys.argv[1:2] == ["--read"] else main(*sys.argv[1:])
