"""Reopening, pacing, the order of messages, and the camera's status."""

import math
import time
from abc import ABC, abstractmethod
from collections.abc import Callable

from edgetrack.core.errors import InputError
from edgetrack.core.ptz import (
    Action,
    Home,
    Pose,
    Power,
    RecallPreset,
    Receipt,
    Sent,
    Stop,
    Tally,
    VideoOpened,
)
from edgetrack.drivers.ptz.base import PtzStatus
from edgetrack.drivers.ptz.command_queue import Job, VelocityChannel
from edgetrack.drivers.ptz.driver.exchange import SLACK_S, Exchange, PendingRequest
from edgetrack.drivers.ptz.driver.upkeep import UpkeepTask
from edgetrack.drivers.ptz.inquiries import Question
from edgetrack.drivers.ptz.link_health import SILENCE_S
from edgetrack.drivers.ptz.links import LinkError, PortBusyError
from edgetrack.settings.ptz import PtzSettings

_REOPEN_S = (0.1, 0.5)
"""First and longest wait between tries. A camera may be turning all that time."""
_RECONNECT_S = {"serial": math.inf, "udp": 30.0}
"""How long a line that has gone silent is kept; connections get 3 s. Reopening stops the camera."""
_CLOSE_S = 0.6
_WAKING_STOP_S = 1.0
"""A camera that cannot be asked shows that it has woken by taking a stop, sent this often."""
UpkeepMessage = Callable[[float], float]
"""Sends one housekeeping message and returns when it will have arrived."""


class Driver(Exchange, ABC):
    """A protocol supplies the messages; this class decides which goes when."""

    home_preset: int | None = None
    """For a protocol that has no home command."""

    def __init__(
        self, settings: PtzSettings, channels: list[VelocityChannel], questions: list[Question]
    ) -> None:
        super().__init__(settings, channels, questions)
        self.upkeep_queue: list[UpkeepMessage] = []
        self.sleep: Callable[[float], None] = time.sleep
        """How `close` lets time pass; a simulation puts its own here."""
        self._now_s = 0.0
        self._open = self._closed = False
        self.failure: LinkError | None = None
        self._reopen_s, self._backoff_s = -math.inf, _REOPEN_S[0]
        self._opened_s = self._commanded_s = self._wire_free_s = -math.inf
        self._reconnect_s = _RECONNECT_S.get(settings.endpoint.scheme, 3.0)
        self._last_about: object = None

    # What a protocol supplies. Each `send` returns when its message will have arrived.

    @abstractmethod
    def open_line(self, now_s: float) -> bool: ...

    @abstractmethod
    def close_line(self) -> None: ...

    @abstractmethod
    def receive(self, now_s: float) -> None: ...

    @abstractmethod
    def send_steps(
        self, channel: VelocityChannel, steps: tuple[int, ...], request: PendingRequest
    ) -> float: ...

    @abstractmethod
    def send_job(self, action: Action, job: Job, request: PendingRequest) -> float:
        """If more messages are needed, raises `job.part`."""

    @abstractmethod
    def send_question(self, question: Question, request: PendingRequest) -> float: ...

    @abstractmethod
    def abilities(self) -> set[str]: ...

    def messages_for(self, task: UpkeepTask) -> list[UpkeepMessage]:
        """None at all where the protocol has no such message."""
        return []

    def ready_for(self, job: Job, now_s: float) -> bool:
        """False while it needs an answer that is still to come."""
        return True

    def handicap(self) -> str | None:
        """A known reason why the camera may not be heard."""
        return None

    def answer_expected(self, question: Question) -> bool:
        """A camera that acknowledges commands is not silent for ignoring a question."""
        return question.answer is not None or not self._answers_otherwise()

    def pressing(self) -> UpkeepMessage | None:
        """An upkeep message that must go before any command but a first stop."""
        return None

    def saved_presets(self) -> frozenset[int] | None:
        return None

    def presets_problem(self) -> str | None:
        """For a protocol whose presets are kept on this box."""
        return None

    def open_video(self, now_s: float) -> None:
        """For use without the daemon: hold the stream of a camera that obeys only while it runs."""

    @property
    def awaits_video(self) -> bool:
        return False

    def on_video(self, now_s: float) -> None:
        """The camera's video has come back."""

    def line_free(self, now_s: float, *, urgent: bool) -> bool:
        if now_s + SLACK_S < self._wire_free_s:
            return False
        return urgent or not self.reply_expected(now_s)

    # The PtzDriver interface.

    @property
    def status(self) -> PtzStatus:
        link_health = self.link_health
        answering = False if link_health.silent(self._now_s) else link_health.ever or None
        problem = link_health.problem(self._now_s, self.handicap())
        if answering:
            sent_to_sleep = self.upkeep.asleep and self.upkeep.wanted == "standby"
            problem = None if sent_to_sleep else self.upkeep.problem or problem
        problem = self._line_fault or problem or self.presets_problem()
        abilities = frozenset(self.abilities())
        return PtzStatus(
            connected=self._open,
            ok=problem is None,
            problem=problem or self._watch.problem,
            abilities=abilities,
            answering=answering,
            busy=isinstance(self.failure, PortBusyError),
            angles_exact=self.profile.angles_exact,
            zoom_exact=self.profile.zoom_exact,
            awaits_reply=self.reply_expected(self._now_s),
            power=self.upkeep.power if "power" in abilities else None,
            waking=self.upkeep.asleep and self.upkeep.wanted == "on",
            presets=self.saved_presets(),
        )

    def submit(self, action: Action, now_s: float) -> Receipt:
        if isinstance(action, Tally) and "tally" not in self.abilities():
            raise InputError("no command for this camera's tally lamp is known; check ptz.model")
        if isinstance(action, Power) and "power" not in self.abilities():
            raise InputError(f"{self.settings.protocol} has no command for standby")
        if isinstance(action, Tally):
            self.upkeep.show(action.state)
        elif isinstance(action, VideoOpened):
            self.on_video(now_s)
        elif (job := self.queue.submit(action, now_s)) is not None:
            if isinstance(action, Power):
                self.upkeep.order("on" if action.on else "standby", now_s)
                self._obeys = False
            return self.receipts.for_job(job)
        elif isinstance(action, Stop):
            return self.receipts.for_stop(now_s)
        return Receipt("unconfirmed")

    def poll(self, now_s: float) -> list[Pose | Sent]:
        self._now_s = now_s
        self.queue.expire(now_s)
        try:
            if self._open or self._reopen(now_s):
                self.receive(now_s)
                self._time_out(now_s)
                self._keep_up(now_s)
                self._send_next(now_s)
        except LinkError as error:
            self.close_line()
            self._open, self.failure = False, error
            self.command = self.inquiry = None
            # A camera that has worked may be turning, so its first tries come soon in any case.
            self._reopen_s = now_s + max(
                self._backoff_s, 0 if self.link_health.ever else error.retry_s
            )
            self._backoff_s = min(4 * self._backoff_s, max(_REOPEN_S[1], error.retry_s))
        self._settle_receipts(now_s)
        events, self.events = self.events, []
        return events

    def close(self, *, stop: bool = True) -> None:
        """With `stop` false, a position move that is under way may finish."""
        self._closed = True
        if self._open and (stop or not self.idle):
            self.submit(Stop(), self._now_s)
            deadline_s = self._now_s + max(_CLOSE_S, 5 * self.model.command_gap_s)
            while self._open and self._now_s < deadline_s and not self.idle:
                self.sleep(0.01)
                self.poll(self._now_s + 0.01)
        self._open = False
        self.failure = LinkError(f"{self.settings.shown_port} is closed")
        self.close_line()

    @property
    def refusal(self) -> str | None:
        """Why the camera has lately refused a command."""
        return self.link_health.refusal(self._now_s)

    @property
    def idle(self) -> bool:
        """No velocity is in force, and all that was asked has left."""
        stopped = all(self._stopped(c) and not c.changed() for c in self.queue.channels)
        job_open = self.command is not None and isinstance(self.command.about, Job)
        flushed = self._now_s >= self._wire_free_s
        return (
            stopped
            and flushed
            and not (self.queue.jobs or job_open or self.upkeep_queue or self.pressing())
        )

    @property
    def _line_fault(self) -> str | None:
        return None if self._open else str(self.failure or f"opening {self.settings.shown_port}")

    def _settle_receipts(self, now_s: float) -> None:
        fault, in_flight = self._line_fault, self.command and self.command.about
        asleep = self.upkeep.asleep and self.link_health.replying
        self.receipts.settle_stops(now_s, fault, asleep=asleep and self.refuses_in_standby)
        for job in self.receipts.settle_jobs(
            now_s, fault, in_flight=in_flight, retraction_s=self.retraction_s
        ):
            if isinstance(job.action, Power) and job.receipt.outcome != "failed":
                self._switched(job.action, now_s)

    def _switched(self, power: Power, now_s: float) -> None:
        """A camera that can show that it is awake is not taken to be so until it does."""
        current = self.upkeep.wanted == ("on" if power.on else "standby")
        tells = self.can_ask("power") or (self.refuses_in_standby and self.link_health.acknowledges)
        if current and not (power.on and tells):
            self.found_asleep(not power.on, now_s)

    def _reopen(self, now_s: float) -> bool:
        if self._closed or now_s < self._reopen_s or not self.open_line(now_s):
            return False
        self._open, self._opened_s, self.failure = True, now_s, None
        for channel in self.queue.channels:
            channel.urgent = True
        self.inquiries.revive()
        self.upkeep.start_over()
        return True

    def _keep_up(self, now_s: float) -> None:
        upkeep, unaskable = self.upkeep, not self.can_ask("power")
        testable = upkeep.asleep and unaskable and self.refuses_in_standby
        if testable and now_s - self.queue.channels[0].sent_s > _WAKING_STOP_S:
            self.queue.channels[0].urgent = True
        asking = self.inquiry is not None or self.inquiries.pending("power")
        if upkeep.wanted == "on" and unaskable and self._obeys and not asking:
            upkeep.wanted = None
        if not self.upkeep_queue and not self._closed:
            asked = "tracking" in self.inquiries.questions and (
                self.can_ask("tracking") or not self.inquiries.tried("tracking")
            )
            if task := self.upkeep.due(now_s, tracking_is_asked=asked):
                self.upkeep_queue += self.messages_for(task)
                if task == "stop tracking" and self.upkeep.tracks_itself:
                    self.inquiries.hasten("tracking", math.inf)

    def _time_out(self, now_s: float) -> None:
        wait_s = self.reply_timeout_s + self.reply_time_s
        if self.inquiry is not None and now_s > self.inquiry.arrives_s + wait_s:
            self.unanswered(now_s, refused=False)
        if self.command is not None and now_s > self.command.arrives_s + wait_s:
            self._give_up_command(retry=True)
        if now_s - self._opened_s > SILENCE_S:
            self._backoff_s = _REOPEN_S[0]
        # A connection can die without a word, and a name can move to a new address.
        if self.link_health.unreachable(now_s) and now_s - self._opened_s > self._reconnect_s:
            raise LinkError(str(self.link_health.problem(now_s)))

    def _send_next(self, now_s: float) -> None:
        queue = self.queue
        moving = {a for c in queue.channels for a, step in zip(c.axes, c.sent, strict=True) if step}
        self.inquiries.moving(moving, now_s)
        urgent = [channel for channel in queue.channels if channel.urgent]
        gap_over = now_s + SLACK_S >= self._commanded_s + self._gap_s
        refused = any(each.changed() and not each.urgent for each in queue.channels)
        if urgent and not (refused and self._last_about is Stop and not moving):
            # One stop may jump the gap; a second would only crowd the first.
            if self.line_free(now_s, urgent=True) and (gap_over or self._last_about is not Stop):
                self._send_velocity(max(urgent, key=lambda channel: any(channel.sent)), now_s)
            return
        if not self.line_free(now_s, urgent=False):
            return
        question = None
        if self.inquiry is None:
            question = self.inquiries.due(now_s, driving=bool(moving), spare_time=not gap_over)
        if gap_over and self._send_command(now_s, question):
            return
        waiting = any(channel.changed() for channel in queue.channels)
        if question is not None and (not waiting or self.inquiries.starved(now_s)):
            self.inquiry = request = PendingRequest(question, now_s, queue.epoch)
            self.inquiries.asked(question, now_s)
            known = self.answer_expected(question)
            self._note(request, self.send_question(question, request), expect_reply=known)

    def _answers_otherwise(self) -> bool:
        return self.link_health.acknowledges or any(map(self.can_ask, self.inquiries.questions))

    def _send_command(self, now_s: float, question: Question | None) -> bool:
        """Send the most pressing command, if it is more pressing than `question`."""
        queue = self.queue
        channels = sorted(queue.channels, key=lambda channel: channel.sent_s)
        changed = [channel for channel in channels if channel.changed()]
        halting = [channel for channel in changed if not any(channel.wanted)]
        # Velocities take turns with everything else, so that neither can shut the other out.
        had_turn = not isinstance(self._last_about, VelocityChannel)
        upkeep_waited = all(channel.sent_s > self._opened_s + 0.3 for channel in changed)
        if message := self.pressing():
            self._begin_command(None, now_s, lambda _: message(now_s))
        elif halting and (had_turn or not queue.jobs):
            self._send_velocity(halting[0], now_s)
        elif self.upkeep_queue and (not changed or (upkeep_waited and not had_turn)):
            self._begin_command(None, now_s, lambda _: self.upkeep_queue.pop(0)(now_s))
        elif queue.jobs and (not changed or not had_turn) and self.ready_for(queue.jobs[0], now_s):
            self._run(queue.jobs[0], now_s)
        elif question is not None and question.works and self.inquiries.starved(now_s):
            return False
        elif changed:
            self._send_velocity(changed[0], now_s)
        else:
            repeats = [each for each in channels if each.repeat_due(now_s, self.link_health)]
            if not repeats:
                return False
            self._send_velocity(repeats[0], now_s)
        return True

    def _send_velocity(self, channel: VelocityChannel, now_s: float) -> None:
        before, urgent = self.queue.sent(), channel.urgent
        whole_stop = all(each.urgent or not any(each.sent) for each in self.queue.channels)
        steps = channel.take(now_s)
        request = self._begin_command(channel, now_s, lambda r: self.send_steps(channel, steps, r))
        if urgent and whole_stop and channel is self.queue.channels[0]:
            self.events.append(Sent(request.arrives_s, Stop()))
        elif self.queue.sent() != before:
            self.events.append(Sent(request.arrives_s, self.queue.sent()))
        if urgent:
            self._last_about = Stop

    def _stopped(self, channel: VelocityChannel) -> bool:
        return channel.stopped_surely(would_confirm=self.link_health.would_confirm(self._now_s))

    def _run(self, job: Job, now_s: float) -> None:
        channels = self.queue.channels_of(job)
        if unsure := [channel for channel in channels if not self._stopped(channel)]:
            self._send_velocity(unsure[0], now_s)
            return
        action, part = job.action, job.part
        if isinstance(action, Home) and self.home_preset is not None:
            action = RecallPreset(self.home_preset)
        request = self._begin_command(job, now_s, lambda r: self.send_job(action, job, r))
        for channel in channels:
            channel.release(now_s)
        self.inquiries.moving(job.axes, now_s)
        if job.axes:
            self._watch.sent_to_position(now_s)
        if part == 0 and job.tries == 0:
            self.events.append(Sent(request.arrives_s, job.action))
        if job.part == part:
            job.tries, job.part = job.tries + 1, 0
            self.queue.jobs.popleft()

    def _begin_command(
        self,
        about: VelocityChannel | Job | None,
        now_s: float,
        send: Callable[[PendingRequest], float],
    ) -> PendingRequest:
        self._give_up_command(retry=False)
        request = PendingRequest(about, now_s, self.queue.epoch)
        self.command, self._commanded_s, self._last_about = request, now_s, about
        self._note(
            request, send(request), expect_reply=about is not None and self.link_health.acknowledges
        )
        return request

    def _note(self, request: PendingRequest, arrives_s: float, *, expect_reply: bool) -> None:
        request.arrives_s = self._wire_free_s = arrives_s
        self.link_health.asked(request.sent_s, expect_reply=expect_reply)
