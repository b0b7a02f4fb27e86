"""The state folder: read once at the start, and written only on a change."""

import asyncio
import contextlib
import logging
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, TypeVar

from edgetrack.calibration.made_for import UNKNOWN_PICTURE, fitted
from edgetrack.control.calibration import Calibration, load_calibration
from edgetrack.core.errors import EdgetrackError, InputError
from edgetrack.people.identity.appearance import Appearance
from edgetrack.people.selection.saved import SavedTargets
from edgetrack.pipeline.ipc.messages import Configure
from edgetrack.pipeline.state import preset_book, stored
from edgetrack.pipeline.state.camera_memory import load_camera_memory
from edgetrack.pipeline.state.stored import StoredState, load_state
from edgetrack.settings.root import Settings

log = logging.getLogger(__name__)
T = TypeVar("T")
_UNTIL_RESTART = "changes hold until the next restart"


class StateStore:
    def __init__(self, settings: Settings) -> None:
        self._problems: dict[str, str] = {}
        self._saving = asyncio.Lock()
        self._folder = settings.state_dir
        # One thread keeps the writes in order and a slow card away from the event loop.
        self._disk = ThreadPoolExecutor(1, "disk")
        self._targets = SavedTargets(self._folder)
        self.target_names: list[str] = []
        self.calibration: Calibration | None = None
        self._size: tuple[int, int] | None = None
        self.state = self._load("state", stored.FILE_NAME, load_state) or StoredState()
        self.camera = load_camera_memory(self._folder)
        self.presets = (
            self._load("presets", preset_book.FILE_NAME, preset_book.load_presets)
            or preset_book.PresetBook()
        )
        self._written = self._parts()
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
            self._measured = load_calibration(self._folder)
        except InputError as error:
            self._measured = None
            self._complain("calibration", f"{error}; steering goes on without a calibration")
        if self._measured and not self._measured.made_for:
            log.warning("%s", UNKNOWN_PICTURE)
        self._fit_calibration()

    def see_picture(self, size: tuple[int, int] | None) -> bool:
        """True if its shape changes what may be used of the calibration."""
        if size in (None, self._size):
            return False
        self._size, before = size, self.calibration
        self._fit_calibration()
        return self.calibration != before

    def _fit_calibration(self) -> None:
        self.calibration, misfit = fitted(self._measured, self.settings, self._size)
        if misfit:
            self._complain("misfit", misfit)
        else:
            self._problems.pop("misfit", None)

    def use(self, settings: Settings) -> None:
        self.settings = settings
        state = self.state
        self.configure = Configure(
            state.framing_over(settings), state.zones_over(settings), state.people_over(settings)
        )

    def change(self, state: StoredState) -> None:
        """Takes effect at once; `save` makes it last."""
        if state != self.state:
            self.state = state
            self.use(self.settings)

    def remember(self, **camera: object) -> None:
        self.camera = self.camera.model_copy(update=camera)

    @property
    def unsaved(self) -> bool:
        return self._parts() != self._written

    async def save(self) -> str | None:
        """Writes what has changed. Gives the cause if that fails."""
        problem = None
        async with self._saving:
            for subject, part in self._parts().items():
                if part == self._written[subject]:
                    if _UNTIL_RESTART in self._problems.get(subject, ""):
                        del self._problems[subject]
                    continue
                try:
                    await self._aside(part.save, self._folder)
                except EdgetrackError as error:
                    self._complain(subject, f"{error}; {_UNTIL_RESTART}")
                    problem = problem or self._problems[subject]
                else:
                    self._written[subject] = part
                    self._problems.pop(subject, None)
        return problem

    def _parts(self) -> dict[str, Any]:
        return {"state": self.state, "camera": self.camera, "presets": self.presets}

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

    def _load(self, subject: str, name: str, load: Callable[[Path], T]) -> T | None:
        try:
            return load(self._folder)
        except InputError as error:
            kept = self._folder / f"{name}.unreadable"
            with contextlib.suppress(OSError):
                (self._folder / name).replace(kept)
            self._complain(subject, f"{error}; it is kept as {kept.name}, and is not used")
            return None

    def _complain(self, subject: str, problem: str) -> None:
        if problem != self._problems.get(subject):
            log.error("%s", problem)
        self._problems[subject] = problem
