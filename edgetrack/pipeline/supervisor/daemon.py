"""The supervisor: puts its parts together, and starts, watches, reloads and ends them."""

import asyncio
import logging
import math
import signal
import time
from pathlib import Path

from edgetrack import __version__
from edgetrack.core.errors import EdgetrackError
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
from edgetrack.pipeline.supervisor.devices import Devices
from edgetrack.pipeline.supervisor.notify import Notifier
from edgetrack.pipeline.supervisor.outputs import changed_workers
from edgetrack.pipeline.supervisor.pacer import Pacer
from edgetrack.pipeline.supervisor.pool import WorkerPool
from edgetrack.pipeline.supervisor.roster import Roster
from edgetrack.pipeline.supervisor.router import Router
from edgetrack.pipeline.supervisor.tasks import Tasks
from edgetrack.settings.root import Settings
from edgetrack.telemetry.health import INTERVAL_S

log = logging.getLogger(__name__)
TICK_S, RESTING_TICK_S, STANDBY_TICK_S = 0.05, 0.1, 0.25
"""Longer saves the processor. After 0.35 s without a beat, control holds the camera."""
SUMMARY_EVERY_S = 1.0
"""For the line that `systemctl status` shows."""
SAVE_EVERY_S = 1.0
"""For what changes unasked, such as the tally. Shorter wears the card; longer forgets more."""


class Daemon:
    """Made and run on the event loop."""

    def __init__(self, path: Path, settings: Settings) -> None:
        self._path = path
        refuse_busy_port(settings.ptz)
        claim(settings.state_dir, settings.id, path)
        self._tasks = Tasks()
        self._pool: WorkerPool = WorkerPool(
            lambda descriptors: self._devices.start_message(descriptors),
            lambda name, message: self._router.hear(name, message),
        )
        self._status = status = DaemonStatus(settings, self._pool)
        self._selection = status.selection
        self._devices: Devices = Devices(status)
        self._reporter = Reporter(status)
        self._pacer = Pacer(status)
        self._roster = Roster(status)
        self._handoffs = Handoffs(status)
        self._verbs = Verbs(status, self._handoffs, self._reporter)
        self._reloading = asyncio.Lock()
        self._setup = SetupService(
            path, status, self._reloading, self._apply, self._devices.stop_camera
        )
        self._room = Room(path, status, self._setup.guarding(self._verbs.run))
        self._studio = Studio(status, self._room.command, self._verbs.motion)
        self._dispatcher = self._studio.dispatcher
        self._backups = Backups(path, settings.state_dir)
        self._endpoints = Endpoints(status, self._dispatcher, self._handoffs, self._backups)
        self._endpoints.setup = self._setup
        self._router: Router = Router(
            status,
            tasks=self._tasks,
            devices=self._devices,
            reporter=self._reporter,
            pacer=self._pacer,
            verbs=self._verbs,
            handoffs=self._handoffs,
            reports=self._endpoints.reports,
            in_order=self._dispatcher.in_order,
        )
        self._notifier = Notifier()
        self._configured = status.configure
        self._saved_s = self._summarised_s = 0.0

    async def run(self) -> None:
        loop, settings = asyncio.get_running_loop(), self._status.settings
        for number in (signal.SIGTERM, signal.SIGINT):
            loop.add_signal_handler(number, self._tasks.end)
        loop.add_signal_handler(signal.SIGHUP, self._hang_up)
        log.info("edgetrack %s starting as %r", __version__, settings.id)
        self._pool.control.start()
        self._pool.tracker.start()
        try:
            self._tasks.spawn(self._supervise(), vital=True)
            self._tasks.spawn(self._start(), vital=True)
            self._tasks.spawn(self._keep_house(), vital=True)
            self._tasks.spawn(self._room.keep_calendar(), vital=True)
            self._tasks.spawn(self._backups.end_on_restore(self._tasks.end), vital=True)
            await self._tasks.ended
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
            self._tasks.spawn(self._room.run(self._dispatcher.in_order), vital=True)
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
            if now_s - self._summarised_s >= SUMMARY_EVERY_S:
                self._summarised_s = now_s
                self._notifier.status(self._reporter.summary())
            # An unplugged camera leaves its worker alive; a worker that keeps dying needs systemd.
            if not any(worker.failing for worker in (pool.control, pool.capture, pool.tracker)):
                self._notifier.feed_watchdog(now_s)
            tick_s = RESTING_TICK_S if self._pacer.quiet else TICK_S
            if self._status.standby and not pool.capture.employed:
                tick_s = STANDBY_TICK_S
            await asyncio.sleep(tick_s)

    def _hang_up(self) -> None:
        if not self._tasks.ended.done():  # it would start workers that the shutdown has just ended
            self._tasks.spawn(self._reload())

    async def _shut_down(self) -> None:
        self._tasks.cancel()
        await self._studio.close()
        await self._setup.close()
        had_the_port = self._pool.control.has_worked
        if not await self._pool.stop() and had_the_port:
            await self._devices.stop_camera()
        await self._status.store.save()
        await self._room.close()
        await self._endpoints.close()

    def _keep_up(self, now_s: float) -> None:
        """Brings the workers and the disk in line with the status, whoever has changed it."""
        status = self._status
        if not self._reloading.locked():
            self._roster.tick(now_s)
            if status.store.see_picture(status.pictures.size()):
                self._tasks.spawn(self._restart_control())
        status.notes["studio"] = self._studio.problem or ""
        if status.configure != self._configured:
            self._configured = status.configure
            self._verbs.spread_configuration()
        if now_s - self._saved_s > SAVE_EVERY_S and status.store.unsaved:
            self._saved_s = math.inf
            self._tasks.spawn(self._save())
        if (people := self._configured.people).auto_start != "off":
            self._selection.end_long_wait(now_s, people.wait_for_name_s)
        self._router.allow_starts()

    async def _restart_control(self) -> None:
        async with self._reloading:
            await self._devices.end_control()
            self._pool.control.start()

    async def _save(self) -> None:
        try:
            await self._status.store.save()
        finally:
            self._saved_s = time.monotonic()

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
                if not self._tasks.ended.done():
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
        self._router.starting = False
        status.settings, old_ptz = settings, self._devices.ptz
        self._devices.pin(old, settings)
        logging.getLogger("edgetrack").setLevel(settings.log_level.upper())
        calibration = status.store.calibration
        status.store.use(settings)
        status.store.read_calibration()
        self._verbs.spread_configuration()
        if not settings.people.enabled:
            self._selection.await_target(None)
        changed = changed_workers(old, settings)
        if status.store.calibration != calibration:
            changed.add("control")
        for name in changed:
            worker = self._pool.workers[name]
            if name == "control":
                await self._devices.end_control(old_ptz)
                self._devices.first_contact |= settings.ptz.port != old.ptz.port
            else:
                await worker.stop()
            status.notes.pop(name, None)
            if name in ("control", "tracker"):  # the roster starts the others
                worker.start()
        self._roster.tick(time.monotonic())
