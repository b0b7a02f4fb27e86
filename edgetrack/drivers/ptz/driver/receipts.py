"""Tells whoever asked for a stop, a preset or a move what became of it."""

from edgetrack.core.ptz import Receipt
from edgetrack.drivers.ptz.command_queue import CommandQueue, Job
from edgetrack.drivers.ptz.link_health import LinkHealth

STOP_S = 1.5
"""A stop that is not acknowledged by then has failed. Shorter would wrong a slow camera."""
_FIRST_REPLY_S = 0.3
"""What a camera that has never acknowledged anything is given to do so for the first time."""


class Receipts:
    def __init__(self, queue: CommandQueue, link_health: LinkHealth) -> None:
        self._queue, self._link_health = queue, link_health
        self._stops: list[tuple[Receipt, float, list[int]]] = []
        self._jobs: list[Job] = []

    def for_stop(self, now_s: float) -> Receipt:
        receipt = Receipt()
        self._stops.append((receipt, now_s, [channel.halts for channel in self._queue.channels]))
        return receipt

    def for_job(self, job: Job) -> Receipt:
        self._jobs.append(job)
        return job.receipt

    def refused_after_all(self, why: str) -> None:
        """The camera has taken back its last acknowledgement."""
        for job in [each for each in self._jobs if each.accepted_s is not None][-1:]:
            job.receipt.refuse(why)

    def settle_stops(self, now_s: float, line_fault: str | None, *, asleep: bool) -> None:
        """A camera that is heard to be `asleep` refuses a stop, and stands still."""
        health = self._link_health
        for receipt, asked_s, halts in self._stops:
            pairs = list(zip(self._queue.channels, halts, strict=True))
            sent = line_fault is None and all(channel.halts_sent >= n for channel, n in pairs)
            if all(channel.halts_confirmed >= n for channel, n in pairs) or (sent and asleep):
                receipt.settle("confirmed")
            elif sent and now_s - asked_s >= _FIRST_REPLY_S and health.never_confirms(now_s):
                receipt.settle("unconfirmed")
            elif now_s - asked_s >= STOP_S:
                receipt.settle("failed", line_fault or health.refusal(now_s) or health.no_reply)
        self._stops = [each for each in self._stops if each[0].outcome is None]

    def settle_jobs(
        self, now_s: float, line_fault: str | None, *, in_flight: object, retraction_s: float
    ) -> list[Job]:
        """Returns those that are now settled."""
        health = self._link_health
        for job in self._jobs:
            if job is in_flight or job in self._queue.jobs:
                continue
            if job.accepted_s is not None:
                if now_s - job.accepted_s >= retraction_s:
                    job.receipt.settle("confirmed")
            elif line_fault:
                job.receipt.settle("failed", line_fault)
            elif not job.tries:
                unsent = "it was not sent: a later command took its place, or the camera was busy"
                job.receipt.settle("failed", health.problem(now_s) or unsent)
            elif health.never_confirms(now_s):
                job.receipt.settle("unconfirmed")
            else:
                job.receipt.settle("failed", health.no_reply)
        settled = [job for job in self._jobs if job.receipt.outcome is not None]
        self._jobs = [job for job in self._jobs if job.receipt.outcome is None]
        return settled
