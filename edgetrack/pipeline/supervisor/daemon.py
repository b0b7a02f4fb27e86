"""The supervisor: starts the workers, routes what they report, and answers the outside world."""

import asyncio
import logging
import math
import signal
import time
from collections.abc import Coroutine
from pathlib import Path
from typing import Any

from edgetrack import __version__
from edgetrack.core.errors import EdgetrackError
from edgetrack.core.ptz import VideoOpened
from edgetrack.core.target import Activity, Mode, State
from edgetrack.drivers.ptz.direct import emergency_stop
from edgetrack.drivers.ptz.probe import pinned_port
from edgetrack.drivers.video.source import pinned
from edgetrack.pipeline.api.endpoints import Endpoints
from edgetrack.pipeline.api.handoff import Handoffs
from edgetrack.pipeline.api.reporter import Reporter
from edgetrack.pipeline.api.studio import Studio
from edgetrack.pipeline.api.verbs import Verbs
from edgetrack.pipeline.checks.preflight import check_models, load_checked, refuse_busy_port
from edgetrack.pipeline.ipc import messages as messages
from edgetrack.pipeline.memory import shed_start_up_memory
from edgetrack.pipeline.room.backups import Backups
from edgetrack.pipeline.room.service import Room
from edgetrack.pipeline.setup.service import SetupService
from edgetrack.pipeline.state.claim import claim
from edgetrack.pipeline.state.status import DaemonStatus
from edgetrack.pipeline.supervisor.notify import Notifier
from edgetrack.pipeline.supervisor.outputs import changed_outputs
from edgetrack.pipeline.supervisor.pacer import Pacer
from edgetrack.pipeline.supervisor.pool import WorkerPool
from edgetrack.pipeline.supervisor.roster import Roster
from edgetrack.pipeline.supervisor.worker import Replaced
from edgetrack.recorder.tape import Taped
from edgetrack.settings.ptz import PtzSettings
from edgetrack.settings.root import Settings
from edgetrack.telemetry.commands import Handoff
from edgetrack.telemetry.health import INTERVAL_S

log = logging.getLogger(__name__)
TICK_S, RESTING_TICK_S, STANDBY_TICK_S = 0.05, 0.1, 0.25
"""Longer saves the processor. After 0.35 s without a beat, control holds the camera."""
SAVE_EVERY_S = 1.0
"""For what changes unasked, such as the tally. Shorter wears the card; longer forgets more."""
HANDOFF_EVERY_S = 5.0
"""A target that flickers at the frame's edge is not offered again sooner."""
_TABLE_OF = {"control": "ptz", "capture": "camera", "tracker": "tracker", "people": "people"}


class Daemon:
    """Made and run on the event loop."""

    def __init__(self, path: Path, settings: Settings) -> None:
        self._path = path
        refuse_busy_port(settings.ptz)
        claim(settings.state_dir, settings.id, path)
        # An adapter or camera that is plugged in again may get another number.
        self._camera, self._ptz = pinned(settings.camera), pinned_port(settings.ptz)
        self._pool = WorkerPool(self._start_message, self._hear)
        self._status = status = DaemonStatus(settings, self._pool)
        self._selection = status.selection
        self._reporter = Reporter(status)
        self._pacer = Pacer(status)
        self._roster = Roster(status)
        self._handoffs = Handoffs(status)
        self._verbs = Verbs(status, self._handoffs, self._reporter)
        self._reloading = asyncio.Lock()
        self._setup = SetupService(
            path, status, self._reloading, self._apply, lambda: self._stop_ptz(self._ptz)
        )
        self._room = Room(path, status, self._setup.guarding(self._verbs.run))
        self._studio = Studio(status, self._room.command, self._verbs.motion)
        self._dispatcher = self._studio.dispatcher
        self._backups = Backups(path, settings.state_dir)
        self._endpoints = Endpoints(status, self._dispatcher, self._handoffs, self._backups)
        self._endpoints.setup = self._setup
        self._notifier = Notifier()
        self._tasks: set[asyncio.Task[Any]] = set()
        self._ended: asyncio.Future[None] = asyncio.get_running_loop().create_future()
        self._starting = self._first_contact = True
        self._may_start: bool | None = None
        self._configured = status.configure
        self._offered_s = self._saved_s = 0.0

    async def run(self) -> None:
        loop, settings = asyncio.get_running_loop(), self._status.settings
        for number in (signal.SIGTERM, signal.SIGINT):
            loop.add_signal_handler(number, self._end)
        loop.add_signal_handler(signal.SIGHUP, self._hang_up)
        log.info("edgetrack %s starting as %r", __version__, settings.id)
        self._pool.control.start()
        self._pool.tracker.start()
        try:
            self._spawn(self._supervise(), vital=True)
            self._spawn(self._start(), vital=True)
            self._spawn(self._keep_house(), vital=True)
            self._spawn(self._room.keep_calendar(), vital=True)
            self._spawn(self._backups.end_on_restore(self._end), vital=True)
            await self._ended
        finally:
            self._notifier.stopping()
            await self._shut_down()

    async def _start(self) -> None:
        async with self._reloading:  # an early SIGHUP waits its turn
            # The camera may still be turning, so its stop does not queue behind the other starts.
            while not self._pool.control.ready:
                await asyncio.sleep(0.01)
            shed_start_up_memory()  # before there is any motion to watch over
            self._roster.tick(time.monotonic())
            self._reporter.publish_config()
            await self._endpoints.reports.open(self._path)
            await self._studio.open(self._status.settings)
            await self._endpoints.open(self._status.settings)
            self._spawn(self._room.run(self._dispatcher.in_order), vital=True)
            self._notifier.ready()

    async def _keep_house(self) -> None:
        while True:
            await asyncio.to_thread(self._status.meter.sample_system, self._pool.pids())
            await asyncio.sleep(INTERVAL_S)

    async def _supervise(self) -> None:
        pool, last_s, tick_s = self._pool, time.monotonic(), TICK_S
        while True:
            now_s = time.monotonic()
            excused_s, last_s = max(0.0, now_s - last_s - tick_s - TICK_S), now_s
            pool.control.send(messages.Beat(), routine=True)
            for worker in pool.workers.values():
                worker.supervise(now_s, excused_s)
            self._selection.notice_silence(now_s)
            self._handoffs.settle()
            self._keep_up(now_s)
            self._pacer.tick(now_s)
            self._reporter.tick(now_s)
            self._notifier.status(self._reporter.summary())
            # An unplugged camera leaves its worker alive; a worker that keeps dying needs systemd.
            if not any(worker.failing for worker in (pool.control, pool.capture, pool.tracker)):
                self._notifier.feed_watchdog(now_s)
            tick_s = RESTING_TICK_S if self._pacer.quiet else TICK_S
            if self._status.standby and not pool.capture.employed:
                tick_s = STANDBY_TICK_S
            await asyncio.sleep(tick_s)

    def _hang_up(self) -> None:
        if not self._ended.done():  # it would start workers that the shutdown has just ended
            self._spawn(self._reload())

    def _end(self, error: BaseException | None = None) -> None:
        if not self._ended.done():
            self._ended.set_exception(error) if error else self._ended.set_result(None)

    async def _shut_down(self) -> None:
        for task in self._tasks:
            task.cancel()
        await self._studio.close()
        await self._setup.close()
        had_the_port = self._pool.control.has_worked
        if not await self._pool.stop() and had_the_port:
            await self._stop_ptz(self._ptz)
        await self._status.store.save()
        await self._room.close()
        await self._endpoints.close()

    async def _stop_ptz(self, ptz: PtzSettings) -> None:
        """For when the control process cannot; on a slow box its replacement takes seconds."""
        try:
            await asyncio.to_thread(emergency_stop, ptz)
        except EdgetrackError as error:
            log.error("could not stop the camera: %s", error)

    def _spawn(self, work: Coroutine[Any, Any, Any], *, vital: bool = False) -> None:
        def finish(task: asyncio.Task[Any]) -> None:
            self._tasks.discard(task)
            if task.cancelled() or (error := task.exception()) is None:
                return
            if vital:
                self._end(error)
            elif isinstance(error, EdgetrackError):
                log.warning("%s", error)
            else:
                log.error("unexpected failure", exc_info=error)

        task = asyncio.create_task(work)
        self._tasks.add(task)
        task.add_done_callback(finish)

    def _start_message(self, descriptors: dict[str, int]) -> messages.Start:
        status = self._status
        # Only a first contact wakes the camera; a later standby is somebody's wish.
        wakes = self._ptz.wake and self._first_contact and not status.standby
        ptz = self._ptz.model_copy(update={"wake": wakes})
        in_force = {"camera": self._camera, "ptz": ptz, "people": status.configure.people}
        return messages.Start(
            status.settings.model_copy(update=in_force),
            descriptors,
            status.configure,
            status.mode,
            self._selection.target_id,
            self._selection.next_person_id,
            status.store.calibration,
            status.ptz.activity if status.ptz else Activity.IDLE,
            status.store.camera.left_by_following,
            status.store.camera.tally,
            status.store.camera.standby,
        )

    def _hear(self, name: str, message: object) -> None:
        status = self._status
        match message:
            case messages.Tracked():
                self._hear_tracker(message)
            case messages.PtzReport():
                status.ptz = message
                self._first_contact &= not message.status.answering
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
                self._endpoints.reports.calls.take(message)
            case messages.VideoStatus():
                status.video = message
                if message.problem is None:
                    self._pool.control.send(VideoOpened())
            case messages.Seen():
                self._selection.see(message)
                if candidates := status.candidates():
                    status.outbox.publish("candidates", candidates)
            case messages.Lacking(problem):
                status.notes.pop(name, None)
                status.notes.update({name: problem} if problem else {})
            case messages.Described():
                self._selection.describe(message)
            case messages.Picked():
                self._spawn(self._take_pick(message))
            case messages.Ready():
                self._welcome(name)
            case messages.Failed(error) if (
                self._starting and not self._pool.workers[name].has_worked
            ):
                self._end(error)
            case Replaced(cause, was_ready) if not self._ended.done():
                if name == "control" and was_ready:
                    self._spawn(self._stop_ptz(self._ptz))
                status.meter.restarts += 1
                status.notes[name] = (
                    f"the {name} process {cause} and is being replaced; if this keeps happening, "
                    "read the log and check the box's load and free memory"
                )
                status.outbox.event("restarted", level=logging.WARNING, part=name, cause=cause)

    def _hear_tracker(self, tracked: messages.Tracked) -> None:
        selection, before = self._selection, self._selection.state
        self._status.note_frame(tracked)
        self._pacer.count(tracked)
        if tracked.in_history:
            self._endpoints.reports.see(tracked.observation)
        if tracked.in_history and selection.is_worth_remembering(tracked.observation):
            self._spawn(selection.remember(tracked.observation))
        if 0 < self._status.store.configure.framing.give_up_after_s < selection.lost_s:
            self._status.outbox.event("gave_up", target_id=selection.target_id)
            selection.release()
        if selection.state is not before:
            self._reporter.publish_changes()
        left = selection.state is State.LOST and before is not State.LOST
        due = time.monotonic() - self._offered_s > HANDOFF_EVERY_S
        if left and due and self._status.settings.handoff.neighbours:
            self._offered_s = time.monotonic()
            self._spawn(self._verbs.hand_off(Handoff()))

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

    def _keep_up(self, now_s: float) -> None:
        """Brings the workers and the disk in line with the status, whoever has changed it."""
        status = self._status
        if not self._reloading.locked():
            self._roster.tick(now_s)
            if status.store.see_picture(status.pictures.size()):
                self._spawn(self._restart_control())
        status.notes["studio"] = self._studio.problem or ""
        if status.configure != self._configured:
            self._configured = status.configure
            self._verbs.spread_configuration()
        if now_s - self._saved_s > SAVE_EVERY_S and status.store.unsaved:
            self._saved_s = math.inf
            self._spawn(self._save())
        if (people := self._configured.people).auto_start != "off":
            self._selection.end_long_wait(now_s, people.wait_for_name_s)
        at_work = status.on_duty and not status.standby
        allowed = at_work and status.mode is Mode.AUTO and self._selection.wanted is None
        if allowed != self._may_start:
            self._may_start = allowed
            for worker in (self._pool.people, self._pool.tracker):
                worker.send(messages.MayStart(allowed))

    async def _restart_control(self) -> None:
        async with self._reloading:
            if not await self._pool.control.stop(grace_s=2):
                await self._stop_ptz(self._ptz)
            self._pool.control.start()

    async def _save(self) -> None:
        try:
            await self._status.store.save()
        finally:
            self._saved_s = time.monotonic()

    async def _take_pick(self, pick: messages.Picked) -> None:
        selection = self._selection
        # In turn with the commands, so that it cannot overtake an operator's choice.
        async with self._dispatcher.in_order:
            wanted = selection.wanted
            if pick.label is None:
                if self._may_start and not wanted and pick.instead_of == selection.target_id:
                    await selection.follow(pick.box, pick.frame, "auto")
            elif wanted is not None and wanted.label == pick.label:
                try:
                    await selection.follow(pick.box, pick.frame, wanted.by, wanted.name)
                except EdgetrackError:
                    selection.want(selection.wanted)  # the finder has to go on looking
                    raise
                self._handoffs.settle(met=wanted)

    async def _reload(self) -> None:
        async with self._reloading:
            self._notifier.reloading()
            status = self._status
            try:
                settings = await asyncio.to_thread(load_checked, self._path)
                await asyncio.to_thread(check_models, settings)
                await self._apply(settings)
            except EdgetrackError as error:
                status.notes["settings"] = f"the old settings stay in force: {error}"
                status.outbox.event("reload_failed", level=logging.ERROR, cause=str(error))
            else:
                status.notes.pop("settings", None)
                self._room.read_calendar_again()
                status.outbox.event("reloaded")
            finally:
                if not self._ended.done():
                    self._notifier.ready()

    async def _apply(self, settings: Settings) -> None:
        """Only what has changed is restarted, so a new shot size does not interrupt the video."""
        status, old = self._status, self._status.settings
        if settings.state_dir != old.state_dir:
            raise EdgetrackError("a new state_dir needs a restart")
        try:
            await self._studio.open(settings)
            await self._endpoints.open(settings)
        except EdgetrackError:
            await self._studio.open(old)
            raise
        self._starting = False
        status.settings = settings
        if settings.camera != old.camera:
            self._camera = pinned(settings.camera)
        old_ptz = self._ptz
        if settings.ptz != old.ptz:
            self._ptz = pinned_port(settings.ptz)
        logging.getLogger("edgetrack").setLevel(settings.log_level.upper())
        calibration = status.store.calibration
        status.store.use(settings)
        status.store.read_calibration()
        self._verbs.spread_configuration()
        if not settings.people.enabled:
            self._selection.want(None)
        changed = {n for n, key in _TABLE_OF.items() if getattr(settings, key) != getattr(old, key)}
        if status.store.calibration != calibration or settings.camera.rotate != old.camera.rotate:
            changed.add("control")
        if settings.models_dir != old.models_dir:
            changed.add("people")
        for name in changed | changed_outputs(old, settings):
            worker = self._pool.workers[name]
            if name != "control":
                await worker.stop()
            elif not await worker.stop(grace_s=2):
                await self._stop_ptz(old_ptz)
            self._first_contact |= name == "control" and settings.ptz.port != old.ptz.port
            status.notes.pop(name, None)
            if name in ("control", "tracker"):  # the roster starts the others
                worker.start()
        self._roster.tick(time.monotonic())
