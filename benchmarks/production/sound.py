"""A flash and a beep from an RTSP camera, through the live shot, to a server: how far apart they
are at the start, after some minutes and after the server restarts. It needs `mediamtx`."""

import argparse
import subprocess
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import psutil

from tests.support.clips import ffmpeg
from tests.support.daemon import Daemon
from tests.support.flash import flashes, frame_times_s, lags_ms
from tests.support.mediamtx import MediaMtx
from tests.support.waiting import wait_for

SECONDS, FPS = 10, 30


def measure(label, url, folder):
    path = folder / "heard.mkv"
    command = ["ffmpeg", "-v", "fatal", "-y", *["-rtsp_transport", "tcp"] * url.startswith("rtsp")]
    command += ["-i", url, "-t", str(SECONDS), "-c:v", "copy", "-c:a", "pcm_f32le", path]
    wait_for(lambda: subprocess.run(command, timeout=120).returncode == 0, "the stream", 120)
    times_s = frame_times_s(path)
    fps = (len(times_s) - 1) / np.ptp(times_s)
    print(f"{label}: {fps:.2f} fps; the beeps are late by {lags_ms(path, FPS)} ms", flush=True)


def cpu_s(daemon):
    return {name: sum(daemon.workers(name)[0].cpu_times()[:2]) for name in ("capture", "stream")}


def main(folder, stack):
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scheme", choices=["rtmp", "rtsp", "srt"], default="rtmp")
    parser.add_argument("--minutes", type=float, default=10)
    parser.add_argument("--source", default="1920x1080", help="the camera's size")
    parser.add_argument("--size", default="1280x720")
    parser.add_argument("--codec", default="aac", help="of the camera's sound")
    parser.add_argument("--drift-ppm", type=float, default=0, help="of the camera's clock")
    parser.add_argument("--people", action="store_true", help="run the people finder too")
    flags = parser.parse_args()
    encoding = ["-preset", "veryfast", "-bf", 0, "-g", 30, "-maxrate", "8M", "-bufsize", "8M"]
    ffmpeg(*flashes(flags.source, FPS), *encoding, "-c:a", "pcm_s16le", folder / "flash.mov")
    camera, server = stack.enter_context(MediaMtx(folder)), MediaMtx(folder)
    reading = ["-readrate", str(1 + flags.drift_ppm / 1e6), "-stream_loop", "-1"]
    sending = ["-c:v", "copy", "-c:a", flags.codec, "-muxdelay", "0", "-rtsp_transport", "tcp"]
    command = ["ffmpeg", "-nostdin", "-v", "error", *reading, "-i", folder / "flash.mov", *sending]
    stack.callback(subprocess.Popen([*command, "-f", "rtsp", camera.read_url]).kill)
    tables = {
        "camera": {"source": camera.read_url},
        "ptz": {"protocol": "digital"},
        "people": {"enabled": flags.people},
        "output": {"size": flags.size, "url": server.publish_urls[flags.scheme], "sound": "source"},
    }
    daemon, viewed = stack.enter_context(Daemon(folder, **tables)), server.publish_urls["rtmp"]
    wait_for(lambda: daemon.post("select", box=dict.fromkeys("xywh", 0.3))["ok"], "video", 60)
    measure("the camera itself", camera.read_url, folder)
    with server:
        measure("at the start", viewed, folder)
        before, began_s = cpu_s(daemon), time.monotonic()
        time.sleep(60 * flags.minutes)
        measure(f"after {flags.minutes:g} minutes", viewed, folder)
        for name, used_s in cpu_s(daemon).items():
            share = (used_s - before[name]) / (time.monotonic() - began_s)
            print(f"{name}: {100 * share:.0f} % of a core")
    with server:
        measure("after the server's restart", viewed, folder)
    print(f"problems: {daemon.overview()['problems']}; load: {psutil.getloadavg()[0]:.1f}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name, ExitStack() as resources:
        main(Path(name), resources)
