"""The state folder: read once at the start, and written only on a change."""

import asyncio
import contextlib
import logging
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from edgetrack.control.calibration import load_calibration
from edgetrack.core.errors import EdgetrackError, InputError
from edgetrack.people.identity.appearance import Appearance
from edgetrack.people.selection.saved import SavedTargets
from edgetrack.pipeline.ipc.messages import Configure
from edgetrack.pipeline.state.displacement import load_displaced, save_displaced
from edgetrack.pipeline.state.stored import FILE_NAME, StoredState, load_state
from edgetrack.settings.root import Settings

log = logging.getLogger(__name__)


class StateStore:
    def __init__(self, settings: Settings) -> None:
        self._problems: dict[str, str] = {}
        self.unsaved = False
        self._folder = settings.state_dir
        # One thread keeps the writes in order and a slow card away from the event loop.
        self._disk = ThreadPoolExecutor(1, "disk")
        self._targets = SavedTargets(self._folder)
        self.target_names: list[str] = []
        self.state = self._load()
        self.displaced = load_displaced(self._folder)
        try:
            self.target_names = list(self._targets.names())
        except EdgetrackError as error:
            self._complain("targets", str(error))
        self.use(settings)
        self.read_calibration()

    @property
    def problem(self) -> str | None:
        return "; ".join(self._problems.values()) or None

    def read_calibration(self) -> None:
        self._problems.pop("calibration", None)
        try:
            self.calibration = load_calibration(self._folder)
        except InputError as error:
            self.calibration = None
            self._complain("calibration", f"{error}; steering goes on without a calibration")

    def use(self, settings: Settings) -> None:
        self._settings = settings
        self.configure = Configure(
            self.state.framing_over(settings), self.state.zones_over(settings)
        )

    def change(self, state: StoredState) -> None:
        """Takes effect at once; `save` makes it last."""
        if state != self.state:
            self.state, self.unsaved = state, True
            self.use(self._settings)

    async def save(self) -> str | None:
        """The cause, if the state could not be written."""
        if not self.unsaved:
            return None
        state = self.state
        try:
            await self._aside(state.save, self._folder)
        except EdgetrackError as error:
            self._complain("state", f"{error}; changes hold until the next restart")
            return self._problems["state"]
        self.unsaved = state != self.state
        self._problems.pop("state", None)
        return None

    async def keep_displaced(self) -> None:
        with contextlib.suppress(EdgetrackError):  # `save` reports a full disk
            await self._aside(save_displaced, self._folder, self.displaced)

    async def appearance_of(self, name: str) -> dict[str, Any]:
        appearance: Appearance = await self._aside(self._targets.get, name)
        return appearance.model_dump(mode="json")

    async def save_target(self, name: str, appearance: dict[str, Any]) -> None:
        await self._aside(self._targets.save, name, Appearance.model_validate(appearance))
        self._problems.pop("targets", None)
        self.target_names = list(await self._aside(self._targets.names))

    async def forget_target(self, name: str) -> None:
        await self._aside(self._targets.forget, name)
        self.target_names = list(await self._aside(self._targets.names))

    async def _aside(self, work: Callable[..., Any], *arguments: Any) -> Any:
        return await asyncio.get_running_loop().run_in_executor(self._disk, work, *arguments)

    def _load(self) -> StoredState:
        try:
            return load_state(self._folder)
        except InputError as error:
            kept = self._folder / f"{FILE_NAME}.unreadable"
            with contextlib.suppress(OSError):
                (self._folder / FILE_NAME).replace(kept)
            self._complain(
                "state", f"{error}; it is kept as {kept.name}, and the settings file applies"
            )
            return StoredState()

    def _complain(self, subject: str, problem: str) -> None:
        if problem != self._problems.get(subject):
            log.error("%s", problem)
        self._problems[subject] = problem
