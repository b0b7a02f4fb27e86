"""Runs the set-up page's steps, one at a time, and lends them parts of the daemon."""

import asyncio
import contextlib
import logging
import time
from collections.abc import AsyncIterator, Awaitable, Callable
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from edgetrack.core.errors import EdgetrackError, InputError
from edgetrack.core.model import explain, suggestion
from edgetrack.discovery.local import serial_ports, usb_cameras
from edgetrack.pipeline.checks.preflight import load_checked
from edgetrack.pipeline.setup.child import HALT_S, Abandoned, Child
from edgetrack.pipeline.setup.jobs.link import Doubted
from edgetrack.pipeline.setup.ledger import Ledger, Standing
from edgetrack.pipeline.setup.steps import STEPS, Changes, Result
from edgetrack.pipeline.setup.summary import summary
from edgetrack.pipeline.setup.wording import for_the_page
from edgetrack.pipeline.state.status import DaemonStatus
from edgetrack.settings.load import Layers, read_layers
from edgetrack.settings.root import Settings
from edgetrack.settings.saved import DESTINATION_KEYS, SETUP
from edgetrack.telemetry.commands import Command
from edgetrack.telemetry.dispatch import Handler

log = logging.getLogger(__name__)
_RESTART_CONTROL = ("control", "directions", "calibrate")
_SETTLE_S = 10.0
_NEED_THE_PTZ = ("move", "home", "preset", "select", "wake", "standby")
_SECRET_KEYS = {"password", "password_file"}


@dataclass
class _Job:
    number: int
    step: str
    child: Child = field(default_factory=Child)
    running: bool = True
    result: Result | None = None
    error: str | None = None

    def describe(self) -> dict[str, Any]:
        progress = self.child.progress
        fields = {
            key: getattr(self, key) for key in ("number", "step", "running", "result", "error")
        }
        fields["certificate"] = self.child.doubted and self.child.doubted.fingerprint
        return fields | {"doing": for_the_page(progress.doing), "share": progress.share}


class SetupService:
    """`reloading` is held by whatever restarts workers; `apply` is called with it held."""

    def __init__(
        self,
        path: Path,
        status: DaemonStatus,
        reloading: asyncio.Lock,
        apply: Callable[[Settings], Awaitable[None]],
        stop_ptz: Callable[[], Awaitable[None]],
    ) -> None:
        self.status, self.ledger = status, Ledger(status)
        self.doubted: Doubted | None = None
        self._saving = asyncio.Lock()
        self._path, self._reloading, self._apply, self._stop_ptz = path, reloading, apply, stop_ptz
        self._job: _Job | None = None
        self._task: asyncio.Task[None] | None = None
        self._borrowed_for: str | None = None
        self._closing = False
        self._devices: list[dict[str, Any]] = []
        with contextlib.suppress(InputError):
            if problem := "; ".join(read_layers(path).problems):
                log.error("%s", problem)
                status.notes["settings"] = problem

    async def describe(self) -> dict[str, Any]:
        if not self._busy:
            found = await asyncio.to_thread(lambda: [*usb_cameras(), *serial_ports()])
            self._devices = [asdict(each) for each in found]
        steps = await self._standings()
        problems = [
            {"part": each.part, "text": for_the_page(each.text)} for each in self.status.problems()
        ]
        return summary(self.status.settings, self.status.store.calibration) | {
            "steps": steps,
            "problems": problems,
            "devices": self._devices,
            "job": self._job and self._job.describe(),
        }

    def begin(self, step: str, fields: dict[str, Any]) -> None:
        if step == "cancel":
            if self._job:
                self._job.child.order = self._job.child.order or "cancel"
            return
        if step not in STEPS:
            raise InputError(f"unknown step {step[:60]!r}; {suggestion(step, STEPS)}")
        try:
            form = STEPS[step][0].model_validate(fields)
        except ValidationError as error:
            raise InputError(explain(error)) from None
        if self._job and self._busy:
            raise EdgetrackError(f"the {self._job.step} step is still running; wait, or cancel it")
        self.doubted = self._job.child.doubted if self._job else None
        self._job = _Job(self._job.number + 1 if self._job else 1, step)
        self._task = asyncio.create_task(self._run(self._job, form))

    def guarding(self, handler: Handler) -> Handler:
        """Commands, such that a stop also ends a calibration."""

        async def run(verb: str, command: Command) -> dict[str, Any]:
            if verb in ("stop", "pause") or getattr(command, "tracking", None) is False:
                await self._halt("calibrate")
            elif verb in _NEED_THE_PTZ and self._borrowed_for:
                raise EdgetrackError(f"{self._borrowed_for}; wait for it, or press Stop")
            return await handler(verb, command)

        return run

    async def close(self) -> None:
        self._closing = True
        await self._halt(*STEPS)

    async def preview(self, changes: Changes) -> Settings:
        return (await self._layers(changes)).changing(SETUP, changes).settings()

    async def save(self, changes: Changes) -> None:
        async with contextlib.nullcontext() if self._borrowed_for else self._reloading:
            if self._closing:
                raise EdgetrackError("the daemon is stopping")
            await self._standings()  # while what was done still rests on the old settings
            before = await self._layers(changes)
            after = before.changing(SETUP, changes)
            after.settings()
            await asyncio.to_thread(after.write, SETUP)
            try:
                await self._apply(await asyncio.to_thread(load_checked, self._path))
            except EdgetrackError:  # what cannot be applied must not stop the next start
                await asyncio.to_thread(before.write, SETUP)
                raise
            self.status.notes.pop("settings", None)
            log.info("the set-up page saved [%s]", "], [".join(changes))

    @contextlib.asynccontextmanager
    async def borrow_ptz(self, purpose: str) -> AsyncIterator[None]:
        control = self.status.pool.control
        async with self._reloading:
            self._borrowed_for = self.status.notes["control"] = purpose
            try:
                if not await control.stop(grace_s=2):
                    await self._stop_ptz()
                yield
            except Abandoned:
                await self._stop_ptz()
                raise
            finally:
                self._borrowed_for = None
                self.status.notes.pop("control", None)
                if control.pid is None and not self._closing:
                    control.start()

    @property
    def _busy(self) -> bool:
        return self._job is not None and self._job.running

    async def _standings(self) -> dict[str, Standing]:
        async with self._saving:
            self.ledger.standings()
            await asyncio.to_thread(self.ledger.save)
        return self.ledger.standings()

    async def _layers(self, changes: Changes) -> Layers:
        layers = await asyncio.to_thread(read_layers, self._path)
        for table, values in changes.items():
            keys = set(values or ())
            if keys & set(DESTINATION_KEYS.get(table, ())):
                keys |= _SECRET_KEYS  # or they would follow the table to any server
            for name in layers.from_environment():
                if name.startswith(f"{table}.") and (
                    values is None or name.partition(".")[2] in keys
                ):
                    variable = f"EDGETRACK_{name.upper().replace('.', '__')}"
                    raise InputError(f"the service sets {variable}, which this page cannot change")
        return layers

    async def _halt(self, *steps: str) -> None:
        if self._job and self._task and self._busy and self._job.step in steps:
            self._job.child.order = "halt"
            await asyncio.wait([self._task], timeout=2 * HALT_S)

    async def _settle(self, child: Child) -> None:
        """A step is done when the control process that it restarted takes commands again."""
        status, end_s = self.status, time.monotonic() + _SETTLE_S
        steady_since_s = time.monotonic()
        while (now_s := time.monotonic()) < min(end_s, steady_since_s + 0.2) and not child.order:
            if not (status.pool.control.ready and status.ptz and status.ptz.status.connected):
                steady_since_s = now_s
            await asyncio.sleep(0.02)

    async def _run(self, job: _Job, form: object) -> None:
        try:
            job.result = await STEPS[job.step][1](self, job.child, form)
            if job.step in _RESTART_CONTROL:
                await self._settle(job.child)
        except EdgetrackError as error:
            job.error = for_the_page(str(error))
            log.warning("the set-up page's %s step failed: %s", job.step, job.error)
        except Exception as error:
            job.error = f"internal error ({type(error).__name__}); the log has more"
            log.exception("the set-up page's %s step failed", job.step)
        finally:
            job.running = False
