"""Passes what the workers report to the parts of the supervisor that it concerns."""

import asyncio
import logging
import time

from edgetrack.core.errors import EdgetrackError
from edgetrack.core.ptz import VideoOpened
from edgetrack.core.target import Mode, State
from edgetrack.pipeline.api.handoff import Handoffs
from edgetrack.pipeline.api.reporter import Reporter
from edgetrack.pipeline.api.reports import Reports
from edgetrack.pipeline.api.verbs import Verbs
from edgetrack.pipeline.ipc import messages
from edgetrack.pipeline.state.status import DaemonStatus
from edgetrack.pipeline.supervisor.devices import Devices
from edgetrack.pipeline.supervisor.pacer import Pacer
from edgetrack.pipeline.supervisor.tasks import Tasks
from edgetrack.pipeline.supervisor.worker import Replaced
from edgetrack.recorder.tape import Taped
from edgetrack.telemetry.commands import Handoff

HANDOFF_EVERY_S = 5.0
"""A target that flickers at the frame's edge is not offered again sooner."""


class Router:
    def __init__(
        self,
        status: DaemonStatus,
        *,
        tasks: Tasks,
        devices: Devices,
        reporter: Reporter,
        pacer: Pacer,
        verbs: Verbs,
        handoffs: Handoffs,
        reports: Reports,
        in_order: asyncio.Lock,
    ) -> None:
        self.starting = True
        """Until the first reload, a worker that cannot start ends the daemon."""
        self._status, self._pool, self._selection = status, status.pool, status.selection
        self._tasks, self._devices, self._reporter, self._pacer = tasks, devices, reporter, pacer
        self._verbs, self._handoffs, self._reports = verbs, handoffs, reports
        self._in_order = in_order
        self._may_start: bool | None = None
        self._offered_s = 0.0

    def hear(self, name: str, message: object) -> None:
        status = self._status
        match message:
            case messages.Tracked():
                self._hear_tracker(message)
            case messages.PtzReport():
                status.ptz = message
                self._devices.first_contact &= not message.status.answering
                if message.status.presets != status.presets.listed:
                    status.presets.listed = message.status.presets
                    self._reporter.publish_config()
                if message.displaced != status.store.camera.left_by_following:
                    status.store.remember(left_by_following=message.displaced)
                status.meter.add_latencies(message.latencies_ms)
                for kind, details in message.events:
                    status.outbox.event(kind, **details)
            case messages.PresetTried():
                status.presets.learn(message)
                self._reporter.publish_config()
            case messages.Woken():
                status.store.remember(standby=False)
            case Taped():
                self._reports.calls.take(message)
            case messages.VideoStatus():
                status.video = message
                if message.problem is None:
                    self._pool.control.send(VideoOpened())
            case messages.Surveyed():
                self._selection.add_survey(message)
                if candidates := status.candidates():
                    status.outbox.publish("candidates", candidates)
            case messages.Lacking(problem):
                status.notes.pop(name, None)
                status.notes.update({name: problem} if problem else {})
            case messages.Described():
                self._selection.describe(message)
            case messages.Picked():
                self._tasks.spawn(self._take_pick(message))
            case messages.Ready():
                self._welcome(name)
            case messages.Failed(error) if (
                self.starting and not self._pool.workers[name].has_worked
            ):
                self._tasks.end(error)
            case Replaced(cause, was_ready) if not self._tasks.ended.done():
                if name == "control" and was_ready:
                    self._tasks.spawn(self._devices.stop_camera())
                status.meter.restarts += 1
                status.notes[name] = (
                    f"the {name} process {cause} and is being replaced; if this keeps happening, "
                    "read the log and check the box's load and free memory"
                )
                status.outbox.event("restarted", level=logging.WARNING, part=name, cause=cause)

    def allow_starts(self) -> None:
        """Tells the workers whether they may pick someone, whenever that changes."""
        status = self._status
        at_work = status.on_duty and not status.standby
        allowed = at_work and status.mode is Mode.AUTO and self._selection.awaited is None
        if allowed != self._may_start:
            self._may_start = allowed
            for worker in (self._pool.people, self._pool.tracker):
                worker.send(messages.MayStart(allowed))

    def _hear_tracker(self, tracked: messages.Tracked) -> None:
        selection, before = self._selection, self._selection.state
        self._status.note_frame(tracked)
        self._pacer.count(tracked)
        if tracked.in_history:
            self._reports.see(tracked.observation)
        if tracked.in_history and selection.is_worth_remembering(tracked.observation):
            self._tasks.spawn(selection.remember(tracked.observation))
        if 0 < self._status.store.configure.framing.give_up_after_s < selection.lost_s:
            self._status.outbox.event("gave_up", target_id=selection.target_id)
            selection.release()
        if selection.state is not before:
            self._reporter.publish_changes()
        left = selection.state is State.LOST and before is not State.LOST
        due = time.monotonic() - self._offered_s > HANDOFF_EVERY_S
        if left and due and self._status.settings.handoff.neighbours:
            self._offered_s = time.monotonic()
            self._tasks.spawn(self._verbs.hand_off(Handoff()))

    def _welcome(self, name: str) -> None:
        self._status.notes.pop(name, None)
        self._pool.workers[name].send(self._pacer.pace)
        if name == "tracker":
            self._selection.restore()
        elif name == "people":
            self._selection.remind_finder()
        if self._pool.tracker.has_worked:
            self._pool.capture.send(messages.Play())
        self._may_start = None  # so that it is said again

    async def _take_pick(self, pick: messages.Picked) -> None:
        selection = self._selection
        # In turn with the commands, so that it cannot overtake an operator's choice.
        async with self._in_order:
            wanted = selection.awaited
            if pick.label is None:
                if self._may_start and not wanted and pick.instead_of == selection.target_id:
                    await selection.follow(pick.box, pick.frame, "auto")
            elif wanted is not None and wanted.label == pick.label:
                try:
                    await selection.follow(pick.box, pick.frame, wanted.by, wanted.name)
                except EdgetrackError:
                    selection.await_target(selection.awaited)  # the finder has to go on looking
                    raise
                self._handoffs.settle(met=wanted)
