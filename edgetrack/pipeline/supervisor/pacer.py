"""Tells the workers to do less: on a box that is too slow, and in a room where little happens."""

import logging
import time
from dataclasses import replace
from pathlib import Path

from edgetrack.core.target import Activity
from edgetrack.pipeline.ipc.messages import Pace, Surveyed, Tracked
from edgetrack.pipeline.state.slowdown import STEPS, Load, Slowdown
from edgetrack.pipeline.state.standing import Standing
from edgetrack.pipeline.state.status import DaemonStatus
from edgetrack.pipeline.supervisor.outputs import wanted_outputs
from edgetrack.pipeline.supervisor.worker import Worker

log = logging.getLogger(__name__)
WINDOW_S = 1.0
"""Over which the load is judged. Shorter holds too few frames to tell a share of them."""
RESTING_GAP_S = 0.55
"""Between frames at rest. Longer saves more, and is later to see someone come in."""
STANDING_GAP_S = 0.075
"""Between frames while a lone target stands. Longer saves more, and sees them set off later."""
FRESH_S = 2.0
"""How long the finder's word that nothing moves is believed, and a viewer keeps all awake."""


class _CoreTime:
    """How long a worker's main thread has run, and waited to, since it was last asked."""

    def __init__(self, worker: Worker) -> None:
        self._worker = worker
        self._before: tuple[int | None, int, int] = (None, 0, 0)

    def since_s(self) -> tuple[float, float]:
        """Nothing for a worker that is starting, or where the kernel does not say."""
        pid, (pid_before, ran_ns, waited_ns) = self._worker.pid, self._before
        try:
            run_ns, wait_ns, _ = map(int, Path(f"/proc/{pid}/schedstat").read_text().split())
        except (OSError, ValueError):
            return 0.0, 0.0
        self._before = (pid if self._worker.ready else None, run_ns, wait_ns)
        if pid != pid_before:
            return 0.0, 0.0
        return (run_ns - ran_ns) / 1e9, (wait_ns - waited_ns) / 1e9


class Pacer:
    def __init__(self, status: DaemonStatus) -> None:
        self.pace = Pace()
        self.quiet = False
        """The room is empty, or its one speaker stands still."""
        self._status, self._pool = status, status.pool
        self._slowdown, self._standing = Slowdown(), Standing()
        self._tracked = self._dropped = 0
        self._began_s = self._excused_s = time.monotonic()
        self._capture, self._finder = _CoreTime(self._pool.capture), _CoreTime(self._pool.people)

    def count(self, tracked: Tracked) -> None:
        self._tracked += 1
        self._dropped += tracked.skipped
        self._standing.watch(tracked.observation)

    def tick(self, now_s: float) -> None:
        if now_s - self._began_s >= WINDOW_S:
            self._judge(now_s)
        status = self._status
        pace, quiet, room = STEPS[self._slowdown.step].pace, False, self._unwatched_room(now_s)
        # A shot is cut from every frame, and set-up times the camera by them while control is away.
        if wanted_outputs(status.settings) or not self._pool.control.ready:
            pace = replace(pace, frame_gap_s=0.0)
        elif quiet := bool(room and room.deserted and self._is_idle()):
            pace = replace(pace, frame_gap_s=RESTING_GAP_S)
        elif quiet := bool(room and len(room.people) == 1 and self._standing):
            pace = replace(pace, frame_gap_s=max(pace.frame_gap_s, STANDING_GAP_S))
        elif quiet := not status.on_duty and self._is_idle() and self._is_unwatched(now_s):
            pace = replace(pace, frame_gap_s=RESTING_GAP_S)
        quiet |= status.standby
        self._time_finder(now_s, resting=pace.frame_gap_s == RESTING_GAP_S)
        if quiet != self.quiet:
            self.quiet = quiet
            log.debug("resting, as little happens" if quiet else "awake")
        if pace != self.pace:
            self.pace = pace
            for worker in self._pool.workers.values():
                worker.send(pace)

    def _time_finder(self, now_s: float, *, resting: bool) -> None:
        status, surveys = self._status, self._status.selection.surveys
        fed = self._pool.tracker.ready and status.video and not status.video.problem
        if resting or not (fed and self._pool.people.ready) or status.standby:
            self._excused_s, status.meter.finder_age_s = now_s, None
        else:
            since_s = max(self._excused_s, surveys[-1].time_s if surveys else 0.0)
            status.meter.finder_age_s = round(max(0.0, now_s - since_s), 1)

    def _unwatched_room(self, now_s: float) -> Surveyed | None:
        """The finder's latest word, if it is fresh and nobody is watching the picture."""
        surveys = self._status.selection.surveys
        fresh = surveys and now_s - surveys[-1].time_s < FRESH_S
        return surveys[-1] if fresh and self._is_unwatched(now_s) else None

    def _is_unwatched(self, now_s: float) -> bool:
        return now_s - self._status.pictures.viewed_s > FRESH_S

    def _is_idle(self) -> bool:
        ptz, target_id = self._status.ptz, self._status.selection.target_id
        return bool(target_id is None and ptz and ptz.activity in (Activity.IDLE, Activity.PAUSED))

    def _judge(self, now_s: float) -> None:
        status, before = self._status, self._slowdown.step
        duration_s = now_s - self._began_s
        busy, starved = sum(self._capture.since_s()), self._finder.since_s()[1]
        if not status.settings.slow_down:
            self._slowdown = Slowdown()
        elif self._tracked and self._pool.control.ready and self.pace.frame_gap_s < RESTING_GAP_S:
            # After a pause of the supervisor's own, one window must not count as many.
            counted_s, shares = min(duration_s, 2), (busy / duration_s, starved / duration_s)
            self._slowdown.observe(Load(counted_s, self._tracked, self._dropped, *shares))
        self._began_s, self._tracked, self._dropped = now_s, 0, 0
        if (step := self._slowdown.step) != before:
            status.meter.slowdown, problem = step, self._slowdown.problem
            status.notes["speed"] = problem or ""
            level = logging.WARNING if step > before else logging.INFO
            status.outbox.event("slowdown", level=level, step=step, cause=problem)
