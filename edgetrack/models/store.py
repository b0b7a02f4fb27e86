"""Where the models are kept, and fetching those that are missing."""

import contextlib
import fcntl
import os
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path

from edgetrack.core.errors import EdgetrackError
from edgetrack.core.storage import user_cache, write_whole
from edgetrack.models.catalog import BODY_EMBEDDER, DEFAULTS, DETECTOR, STAND_IN, File, Hub, Model
from edgetrack.models.download import UnreachableError, digest, download, verify

PACKAGED = Path("/usr/share/edgetrack/models")
RETRY_S = 24 * 3600
"""How long after a fetch the commands leave missing models alone. Shorter finds a returned network
sooner, and delays more starts on a box that has none."""


def models_folder(chosen: Path | None = None) -> Path:
    """The chosen folder, else the Debian package's own, else the user's cache."""
    if chosen is not None:
        return chosen
    if PACKAGED.is_dir():
        return PACKAGED
    return user_cache() / "models"


class ModelStore:
    """Published files are run where they lie. A prepared one has its hashes noted beside it."""

    def __init__(self, folder: Path | None = None) -> None:
        self.folder = models_folder(folder)
        self.unreachable: set[Hub] = set()
        self._sound: set[Model] = set()
        self._tried = self.folder / ".last-fetch"

    def state(self, model: Model) -> str:
        """`ready`, `missing` or `damaged`."""
        if model not in self._sound:
            try:
                if model.prepared is None:
                    for file in model.files:
                        verify(file, self.folder / file.path, file.path)
                elif _hashes(path := self.folder / model.prepared) != _note(path).read_bytes():
                    return "damaged"
            except OSError:
                return "missing"
            except EdgetrackError:
                return "damaged"
            self._sound.add(model)
        return "ready"

    def path(self, model: Model) -> Path | None:
        ready = self.state(model) == "ready"
        return self.folder / (model.prepared or model.files[0].path) if ready else None

    def has_detector(self) -> bool:
        return bool(self.path(DETECTOR) or self.path(STAND_IN))

    def missing(self) -> Iterator[Model]:
        """In the order to fetch them. The stand-in comes if there is still no detector by then."""
        yield from (each for each in DEFAULTS if not self.path(each))
        if not self.has_detector():
            yield STAND_IN

    def is_fetch_due(self) -> bool:
        with contextlib.suppress(OSError):
            if 0 <= time.time() - self._tried.stat().st_mtime < RETRY_S:
                return False
        return any(self.missing())

    def note_fetch(self) -> None:
        with contextlib.suppress(OSError):
            self._tried.touch()

    def problem(self) -> str | None:
        if self.has_detector():
            return None
        return (
            f"in {self.folder}, the model that {DETECTOR.purpose} is {self.state(DETECTOR)}, so "
            "the target is followed by its pixels alone; run `edgetrack models fetch`"
        )

    def summary(self) -> str:
        """One line on the networks that will run."""
        if not self.has_detector():
            return "no networks are running: the target is followed by its pixels alone"
        names = [each.name for each in DEFAULTS if self.path(each)]
        if len(names) == len(DEFAULTS):
            return f"running the default networks: {', '.join(names)}"
        names += [] if self.path(DETECTOR) else [f"{STAND_IN.name} to find people"]
        names += [] if self.path(BODY_EMBEDDER) else ["the colours of clothes to tell them apart"]
        return f"not all default networks are here; running {', '.join(names)}"

    def fetch(self, model: Model, arrived: Callable[[int], None] = lambda _: None) -> None:
        """A sound copy of a published file, at its path in the folder, saves the download."""
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            lock = os.open(self.folder, os.O_RDONLY)
            try:
                fcntl.flock(lock, fcntl.LOCK_EX)  # another command may be fetching the same
                if self.path(model):
                    return
                with tempfile.TemporaryDirectory(dir=self.folder, prefix=".fetch-") as scratch:
                    sources = [self._obtain(each, Path(scratch), arrived) for each in model.files]
                    self._keep(model, sources)
            finally:
                os.close(lock)
        except OSError as error:
            raise EdgetrackError(f"cannot keep models in {self.folder}: {error.strerror}") from None

    def _obtain(self, file: File, scratch: Path, arrived: Callable[[int], None]) -> Path:
        path, damage = self.folder / file.path, ""
        try:
            verify(file, path, str(path))
            return path
        except FileNotFoundError:
            pass
        except EdgetrackError as error:
            damage = f"{error}, and "
        try:
            download(file, path := scratch / path.name, arrived)
        except EdgetrackError as error:
            if isinstance(error, UnreachableError):
                self.unreachable.add(file.hub)
            raise EdgetrackError(f"{damage}{error}") from None
        return path

    def _keep(self, model: Model, sources: list[Path]) -> None:
        if model.prepared is None:
            for file, source in zip(model.files, sources, strict=True):
                if source != self.folder / file.path:
                    write_whole(self.folder / file.path, source.read_bytes())
            return
        try:
            from edgetrack.models.detr import prepare
        except ImportError as error:
            raise EdgetrackError(f"preparing a model needs the package {error.name}") from None
        prepare(sources[0], path := self.folder / model.prepared)
        write_whole(_note(path), _hashes(path))


def _hashes(path: Path) -> bytes:
    return f"{digest(path)}\n{digest(path.with_suffix('.bin'))}\n".encode()


def _note(path: Path) -> Path:
    return path.with_suffix(".sha256")
