"""Sends the shot to `output.url`. It has a process to itself because a receiver can block it."""

import logging
import time
from contextlib import closing
from fractions import Fraction
from pathlib import Path

from edgetrack.core.errors import EdgetrackError
from edgetrack.drivers.output.frame_clock import FrameClock, RateMeter
from edgetrack.drivers.output.loopback import LoopbackSink
from edgetrack.drivers.output.network import TIMEOUT_S, NetworkSink
from edgetrack.drivers.video.file import probe
from edgetrack.pipeline.ipc.messages import Lacking, Ready, Start
from edgetrack.pipeline.ipc.shots import POLL_S, Shots
from edgetrack.pipeline.ipc.sound import SoundFeed
from edgetrack.pipeline.workers.link import BEAT_S, SupervisorLink

log = logging.getLogger(__name__)
RETRY_S = 1.0
CATCH_UP_S = 0.12
"""Frames that came during a slow one are still sent up to this age. More drops fewer, and delays
the stream on a box that cannot keep up."""
PROVEN_S = {"rtmp": 0.5, "srt": 4.0}
"""A receiver counts as working after this long; an SRT caller takes 3 s to find that it is not."""
FASTER, FASTER_S = 1.15, 10.0
"""A source that is so much faster than the stream, for so long, gets a new stream."""


class _Streaming:
    def __init__(self, link: SupervisorLink, start: Start) -> None:
        self._link, self._shots = link, Shots(start)
        self._output, self._camera = start.settings.output, start.settings.camera
        self._meter, self._sound = RateMeter(), SoundFeed(start)
        self._problem: str | None = None

    def run(self) -> None:
        while True:
            try:
                self._send(self._rate())
            except EdgetrackError as error:
                self._report(str(error))
                self._rest(RETRY_S)

    def _rate(self) -> Fraction:
        """Waits for video, as receivers drop a sender that has none."""
        camera = self._camera
        while (rate := self._meter.rate()) is None:
            self._rest(BEAT_S)
        if camera.kind == "file":
            stated = camera.fps or probe(Path(camera.source)).fps
            return Fraction(stated).limit_denominator(1001) if rate < FASTER * stated else rate
        return rate

    def _send(self, rate: Fraction) -> None:
        output, clock = self._output, FrameClock(rate)
        self._link.beat(4 * TIMEOUT_S)  # a name to look up, a connection, a handshake
        sink = LoopbackSink(output) if output.kind == "device" else NetworkSink(output, rate)
        with closing(sink):
            fitted_s = time.monotonic()
            proven_s = fitted_s + PROVEN_S.get(output.url.partition(":")[0], 0.0)
            while True:
                self._link.beat(3 * TIMEOUT_S)
                shot = self._shots.take(CATCH_UP_S)
                self._link.wait(0 if shot else POLL_S)
                if shot is None or (time_s := clock.stamp(shot.time_s)) is None:
                    continue
                self._meter.note(shot.number, shot.time_s)
                sink.write(shot.image, time_s, self._sound.take(shot.time_s, clock.start_s))
                if shot.time_s >= proven_s:
                    self._report(self._sound.problem)
                if (self._meter.rate() or rate) < FASTER * rate:
                    fitted_s = shot.time_s
                elif shot.time_s - fitted_s > FASTER_S:
                    return

    def _report(self, problem: str | None) -> None:
        if problem != self._problem:
            level = logging.WARNING if problem else logging.INFO
            log.log(level, "%s", problem or "the shot is going out again")
            self._problem = problem
            self._link.send(Lacking(problem))

    def _rest(self, duration_s: float) -> None:
        end_s = time.monotonic() + duration_s
        while time.monotonic() < end_s:
            self._link.beat()
            self._link.wait(BEAT_S / 2)
            for header in self._shots.ring.headers()[-1:]:
                self._meter.note(header.number, header.time_s)


def run(link: SupervisorLink, start: Start) -> None:
    link.send(Ready())
    _Streaming(link, start).run()
