"""The messages that await a reply, and what each kind of reply means for the rest."""

import math
from dataclasses import dataclass, replace

from edgetrack.core.ptz import MoveBy, Pose, PtzModel, Sent
from edgetrack.drivers.ptz.command_queue import CommandQueue, Job, VelocityChannel
from edgetrack.drivers.ptz.driver.motion_watch import MotionWatch
from edgetrack.drivers.ptz.driver.receipts import Receipts
from edgetrack.drivers.ptz.driver.upkeep import Upkeep
from edgetrack.drivers.ptz.inquiries import Inquiries, Question
from edgetrack.drivers.ptz.link_health import LinkHealth
from edgetrack.drivers.ptz.profiles import Profile, profile_for
from edgetrack.settings.ptz import PtzSettings

_JOB_TRIES = 3
_SLOWEST_GAP_S = 0.15
_VAGUE_S = 0.6
"""A position that took longer to come belongs to no known moment, unless the camera rests."""
SLACK_S = 1e-6  # keeps rounding in a caller's clock from costing a whole poll


@dataclass(slots=True)
class PendingRequest:
    """A message that awaits its first reply."""

    about: VelocityChannel | Job | Question | None
    sent_s: float
    epoch: int
    arrives_s: float = 0.0
    tag: object = None
    """The protocol's own note."""
    moves: bool = False
    """It sets the camera in motion. Noted only where a stop can overtake it."""


class Exchange:
    """A protocol reports here what it has read."""

    reply_timeout_s = 0.4
    """From a message's arrival until its reply is given up. No move ever waits this long."""
    reply_time_s = 0.0
    """How long the longest reply is on the wire."""
    retraction_s = 0.0
    """How long after acknowledging a command the camera may still refuse it."""
    refuses_in_standby = True
    """So a command that it takes shows that it is awake."""

    def __init__(
        self, settings: PtzSettings, channels: list[VelocityChannel], questions: list[Question]
    ) -> None:
        self.settings = settings
        self.profile = profile_for(settings)
        self.queue = CommandQueue(self.profile, channels)
        asks = settings.read_position and not settings.send_only
        self.inquiries = Inquiries(questions if asks else [], self.profile.inquiry_gap_s)
        self.link_health = LinkHealth(settings)
        self.upkeep = Upkeep(settings)
        self.receipts = Receipts(self.queue, self.link_health)
        self.notes: dict[str, str] = {}
        """What an installer should know about this camera, by subject."""
        self.command: PendingRequest | None = None
        self.inquiry: PendingRequest | None = None
        self.events: list[Pose | Sent] = []
        self._watch = MotionWatch()
        self._obeys = False
        """It took the last velocity or stop, as a camera that is awake does."""
        self._gap_s = self.model.command_gap_s

    @property
    def model(self) -> PtzModel:
        return self.profile.model

    def adopt(self, profile: Profile) -> None:
        """The camera has told more about itself."""
        self.profile = self.queue.profile = profile

    def amend_model(self, **fields: object) -> None:
        self.adopt(replace(self.profile, model=replace(self.model, **fields)))  # type: ignore[arg-type]

    def heard(self, now_s: float) -> None:
        if self.link_health.silent(now_s):
            self.inquiries.revive()
            for channel in self.queue.channels:
                channel.doubt(resend=True)
        self.link_health.heard()

    def accepted(self, now_s: float) -> PendingRequest | None:
        """The open command was acknowledged."""
        request = self._settle(now_s)
        if request is not None and isinstance(request.about, Job):
            request.about.accepted_s = None if request.about.part else now_s
        elif request is not None and isinstance(request.about, VelocityChannel):
            request.about.confirm()
            self._obeys = True
            if self.refuses_in_standby and not self.can_ask("power"):
                self.found_asleep(False, now_s)
            self._gap_s = max(0.998 * self._gap_s, self.model.command_gap_s)
            if any(request.about.sent):
                self.link_health.complain(None, now_s)
        return request

    def rejected(self, now_s: float, why: str | None) -> None:
        """The open command was refused: for good if there is a `why`, else only for now."""
        request = self._settle(now_s)
        if why is not None:
            self.link_health.complain(why, now_s)
        if request is not None and isinstance(request.about, VelocityChannel):
            request.about.doubt(resend=why is None)
        elif request is not None and why is None and not self._retry(request):
            why = "the camera is too busy to take a command"
            self.link_health.complain(why, now_s)
        if why is not None and request is not None and isinstance(request.about, Job):
            request.about.receipt.refuse(why)

    def retracted(self, now_s: float, why: str) -> None:
        """A command that was acknowledged has been refused after all."""
        self.link_health.complain(why, now_s)
        self.receipts.refused_after_all(why)

    def slow_down(self) -> None:
        """The camera cannot take commands at this pace."""
        self._gap_s = max(self._gap_s, min(1.4 * self._gap_s, _SLOWEST_GAP_S))

    def located(self, now_s: float, *, trusted: bool = True, **axes: float) -> None:
        """The open inquiry was answered."""
        request, self.inquiry = self.inquiry, None
        assert request is not None and isinstance(request.about, Question)
        self.inquiries.answered(request.about, axes, now_s)
        span_s = max(now_s - self.reply_time_s - request.arrives_s, 0.0)
        if span_s < _VAGUE_S:
            self.link_health.timed(span_s)
        elif request.about.moved_s > request.sent_s - _VAGUE_S:
            trusted = False
        if trusted:
            pose = Pose(request.arrives_s + span_s / 2, **axes)
            self._watch.see(pose, self.queue.sent(), self.model)
            self.events.append(pose)

    def learned(self, answer: object, now_s: float) -> None:
        """The open inquiry was answered, and was not about the position."""
        request, self.inquiry = self.inquiry, None
        assert request is not None and isinstance(request.about, Question)
        self.inquiries.answered(request.about, answer, now_s)

    def found_asleep(self, asleep: bool, now_s: float) -> None:
        upkeep = self.upkeep
        if not asleep and upkeep.falling_asleep(now_s):
            return
        if upkeep.asleep and not asleep:
            self.link_health.complain(None, now_s)
            self.inquiries.revive()
            upkeep.start_over()
        upkeep.power, self.inquiries.asleep = "standby" if asleep else "on", asleep
        self._obeys = self._obeys and not asleep
        if not asleep and (self.can_ask("power") or upkeep.wanted == "standby"):
            upkeep.wanted = None

    def may_be_asleep(self, now_s: float) -> None:
        """It has refused something, in words that could also mean standby."""
        self._obeys = False
        if self.can_ask("power"):
            self.inquiries.hasten("power", now_s)
        else:
            self.upkeep.suspect_standby()

    def unanswered(self, now_s: float, *, refused: bool) -> None:
        """The open inquiry has failed."""
        request, self.inquiry = self.inquiry, None
        assert request is not None and isinstance(request.about, Question)
        self.inquiries.missed(request.about, now_s, refused=refused)

    def can_ask(self, name: str) -> bool:
        return name in self.inquiries.questions and self.inquiries.questions[name].works

    def reply_expected(self, now_s: float) -> bool:
        """A reply is probably still coming, so the camera is not ready for more."""
        for request in (self.command, self.inquiry):
            if request is None:
                continue
            about = request.about
            answers = about.works if isinstance(about, Question) else self.link_health.acknowledges
            if not answers:
                until_s = request.sent_s + self.model.command_gap_s
            elif isinstance(about, Job) and self._still_wanted(request, about):
                until_s = math.inf
            else:
                until_s = (
                    request.arrives_s + self.reply_time_s + 2 * self.link_health.latency_s + 0.02
                )
            if now_s + SLACK_S < until_s:
                return True
        return False

    def _settle(self, now_s: float) -> PendingRequest | None:
        request, self.command = self.command, None
        self.link_health.count_command(acknowledged=True)
        if request is not None:
            self.link_health.timed(max(now_s - request.arrives_s, 0.0))
        return request

    def _still_wanted(self, request: PendingRequest, job: Job) -> bool:
        return not job.axes or request.epoch == self.queue.epoch

    def _retry(self, request: PendingRequest) -> bool:
        """False if it is still wanted but has had all its tries."""
        job = request.about
        if not isinstance(job, Job) or not self._still_wanted(request, job):
            return True
        if job.tries < _JOB_TRIES:
            if job not in self.queue.jobs:
                self.queue.jobs.appendleft(job)
            job.tries, job.part = job.tries + bool(job.part), 0
        return job.tries < _JOB_TRIES

    def _give_up_command(self, *, retry: bool) -> None:
        request, self.command = self.command, None
        if request is None or request.about is None:
            return
        if isinstance(request.about, VelocityChannel):
            request.about.doubt()
        elif isinstance(request.about, Job) and retry and self.link_health.acknowledges:
            # Only its reply may have been lost, and a relative move must not run twice.
            if not isinstance(request.about.action, MoveBy):
                self._retry(request)
            return
        self.link_health.count_command(acknowledged=False)
