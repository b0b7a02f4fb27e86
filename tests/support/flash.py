"""A flash and a beep at the same moments, and how far apart they are once they have been sent."""

import subprocess
from pathlib import Path

import av
import numpy as np

from edgetrack.sim.live.broker import free_port

PASSPHRASE = "not-for-other-users"


def flashes(size="160x90", fps=25, seconds=2):
    """Inputs for ffmpeg. Each flash and beep is 0.2 s long, from 0.4 s into its second."""
    lit = "between(mod(t,1),0.3999,0.5999)"
    picture = (
        f"testsrc2={size}:{fps}:{seconds},eq=brightness=-0.3,drawbox=c=white:t=fill:enable='{lit}'"
    )
    return [
        "-f",
        "lavfi",
        "-i",
        picture,
        "-f",
        "lavfi",
        "-i",
        f"aevalsrc='0.5*sin(6000*t)*{lit}':d={seconds}:s=48000",
    ]


def onsets(times_s, on):
    """Those that follow 0.3 s without."""
    times_s = np.asarray(times_s)
    lit_s = np.r_[times_s[:1], times_s[np.asarray(on, bool)]]
    return lit_s[1:][np.diff(lit_s) > 0.3]


def flashes_s(path):
    with av.open(str(path)) as container:
        seen = [
            (f.time, f.to_ndarray(format="gray", width=16, height=16).mean() > 200)
            for f in container.decode(video=0)
        ]
    return onsets(*zip(*seen, strict=True))


def beeps_s(path, track=0):
    """By the time stamps."""
    times_s, loud = [], []
    with av.open(str(path)) as container:
        for frame in container.decode(audio=track):
            times_s.append(frame.time + np.arange(0, frame.samples, 7) / frame.rate)
            samples = frame.to_ndarray()[0].reshape(frame.samples, -1)
            loud.append(np.abs(samples[::7, 0]) > 0.15)
    return onsets(np.concatenate(times_s), np.concatenate(loud))


def lags_ms(path, fps=25):
    """For each flash, how much later the nearest beep is.

    The ends may have only one of the two. A busy sender misses frames, and a flash that comes
    after a missed one cannot be timed.
    """
    beeps, times_s = beeps_s(path), frame_times_s(path)
    timed_s = times_s[1:][np.diff(times_s) < 1.5 / fps]
    return [
        round(1000 * min(beeps - each, key=abs))
        for each in flashes_s(path)
        if beeps.size
        and beeps[0] - 0.5 < each < beeps[-1] + 0.5
        and np.isclose(timed_s, each).any()
    ]


def frame_times_s(path):
    with av.open(str(path)) as container:
        return np.sort([float(p.pts * p.time_base) for p in container.demux(video=0) if p.size])


class Receiver:
    """`ffmpeg` as an RTMP, RTSP or SRT server on loopback, which records one sender and ends."""

    def __init__(self, scheme):
        self.scheme, self.port = scheme, free_port()
        rest = f"?passphrase={PASSPHRASE}&latency=50000" if scheme == "srt" else "/live/shot"
        self.url = f"{scheme}://127.0.0.1:{self.port}{rest}"

    def record(self, path: Path, seconds, meanwhile=lambda: None):
        listening = {
            "rtmp": ["-listen", "1"],
            "rtsp": ["-rtsp_flags", "listen"],
            "srt": ["-mode", "listener", "-passphrase", PASSPHRASE],
        }
        command = [
            "ffmpeg",
            "-v",
            "fatal",
            "-y",
            "-nostdin",
            "-analyzeduration",
            "500000",
            *listening[self.scheme],
        ]
        with subprocess.Popen(
            [*command, "-i", self.url, "-t", str(seconds), "-c", "copy", path]
        ) as server:
            try:
                meanwhile()
                server.wait(seconds + 90)
            finally:
                server.kill()
        return path
