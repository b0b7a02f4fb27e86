"""One labelled clip in the formats that cameras send, tracked from a file and over RTSP.

Run as `make bench-formats ARGS="FOLDER"`, where FOLDER holds video.mp4 and groundtruth.txt.
The RTSP column needs `mediamtx` on the PATH.
"""

import itertools
import os
import shutil
import socket
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

import av
import numpy as np

from edgetrack.core.frame import Frame
from edgetrack.core.geometry import Box
from edgetrack.drivers.video.file import read_frames
from edgetrack.drivers.video.source import open_source
from edgetrack.evaluation.follow import Follower
from edgetrack.evaluation.reports.report import Table
from edgetrack.evaluation.trackers import tracker_factory
from edgetrack.settings.camera import CameraSettings
from tests.support.clips import encode
from tests.support.waiting import wait_for

FRAMES, FPS, BITS = 150, 30, 8
LEAD_IN = 45
"""Copies of the first frame, during which a reader joins the stream."""
_FIELDS = ["-vf", "setfield=tff", "-flags", "+ildct+ilme"]
FORMATS = {
    "interlaced H.264": ("mp4", _FIELDS),
    "interlaced MPEG-2 in TS": ("ts", ["-c:v", "mpeg2video", "-q:v", 3, *_FIELDS]),
    "10-bit 4:2:2": ("mp4", ["-pix_fmt", "yuv422p10le"]),
    "HEVC": ("mp4", ["-c:v", "libx265", "-crf", 22, "-x265-params", "log-level=none"]),
    "AV1": ("mp4", ["-c:v", "libaom-av1", "-usage", "realtime", "-cpu-used", 8, "-crf", 28]),
    "MJPEG": ("avi", ["-c:v", "mjpeg", "-q:v", 4, "-pix_fmt", "yuvj420p", "-huffman", 0]),
    "anamorphic": ("mp4", ["-vf", "scale=iw*3/4:ih,setsar=4/3"]),
    "on its side": ("mp4", ["-vf", "transpose=cclock"]),
}


def marked(picture, number):
    picture[:8, : 8 * BITS] = 255 * ((number >> np.arange(BITS)) & 1).repeat(8)[:, None]
    return picture


def number_of(image):
    return int(((image[4, 4 : 8 * BITS : 8, 1] > 127) << np.arange(BITS)).sum())


def woven(pictures):
    """The lower field is from the next picture, so what moves is combed."""
    frames = [each.copy() for each in pictures]
    for frame, later in zip(frames, pictures[1:], strict=False):
        frame[9::2] = later[9::2]
    return frames


def on_target(images, truth):
    """Of all frames, so one that never arrives counts as a miss."""
    follower, hits = Follower(tracker_factory("fusion")(0), truth[0]), set()
    for image in images:
        number = number_of(image)
        box = follower.step(Frame(image, number / FPS, number)).estimate.box
        if truth[number].contains(*box.centre):
            hits.add(number)
    return f"{len(hits) / len(truth):.2f}"


@contextmanager
def mediamtx(folder):
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    (folder / "mediamtx.yml").write_text("paths:\n  all_others:\n")
    settings = {f"MTX_{name}": "no" for name in ("RTMP", "HLS", "WEBRTC", "SRT", "MOQ")}
    settings |= {"MTX_RTSPADDRESS": f"127.0.0.1:{port}", "MTX_RTSPTRANSPORTS": "tcp"}
    with subprocess.Popen(
        ["mediamtx"], cwd=folder, env=os.environ | settings, stdout=subprocess.DEVNULL
    ) as server:
        try:
            wait_for(lambda: _listens(port))
            yield f"rtsp://127.0.0.1:{port}"
        finally:
            server.terminate()


def _listens(port):
    with socket.socket() as client:
        return client.connect_ex(("127.0.0.1", port)) == 0


def streamed(path, url, rotate):
    options = {"rtsp_transport": "tcp", "strict": "experimental"}  # as AV1 over RTP still is
    with av.open(path) as file, av.open(url, "w", "rtsp", container_options=options) as server:
        stream = server.add_stream_from_template(file.streams.video[0], opaque=True)
        server.start_encoding()

        def publish():
            start_s = time.monotonic()
            for count, packet in enumerate(each for each in file.demux(video=0) if each.size):
                time.sleep(max(start_s + count / FPS - time.monotonic(), 0))
                packet.stream = stream
                server.mux(packet)

        publisher, images = threading.Thread(target=publish), []
        publisher.start()
        try:
            with closing(open_source(CameraSettings(source=url, rotate=rotate))) as source:
                while not images or number_of(images[-1]) < FRAMES - 1:
                    images.append(source.read().copy())
        finally:
            publisher.join()
    return images


def main(clip):
    frames = itertools.islice(read_frames(Path(clip, "video.mp4")), FRAMES)
    pictures = [marked(frame.image, frame.number) for frame in frames]
    pictures = pictures[:1] * LEAD_IN + pictures + pictures[-1:] * 5
    boxes = np.loadtxt(Path(clip, "groundtruth.txt"), delimiter=",")[:FRAMES]
    truth, rows = [Box(*map(float, row)) for row in boxes], []
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        server = shutil.which("mediamtx") and stack.enter_context(mediamtx(folder))
        for index, (name, (suffix, options)) in enumerate(FORMATS.items()):
            shown = woven(pictures) if "interlaced" in name else pictures
            path = encode(folder / f"{index}.{suffix}", shown, "-g", 15, *options, fps=FPS)
            rotate = 90 if name == "on its side" else 0
            row = [name, on_target((f.image for f in read_frames(path, rotate=rotate)), truth)]
            live = server and streamed(str(path), f"{server}/{index}", rotate)
            rows.append([*row, on_target(live, truth) if live else "not run"])
    print(Table(["format", "on target from a file", "over RTSP"], rows))


if __name__ == "__main__":
    main(*sys.argv[1:])
