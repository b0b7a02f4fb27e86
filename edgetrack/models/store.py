"""Where prepared models are kept, and fetching those that are missing."""

import fcntl
import hashlib
import os
import tempfile
from pathlib import Path

from edgetrack.core.errors import EdgetrackError
from edgetrack.core.storage import write_whole
from edgetrack.models.catalog import MODELS, Model
from edgetrack.models.download import Progress, download, verify

PACKAGED = Path("/usr/share/edgetrack/models")


def models_folder(chosen: Path | None = None) -> Path:
    """The chosen folder, else the Debian package's own, else the user's cache."""
    if chosen is not None:
        return chosen
    if PACKAGED.is_dir():
        return PACKAGED
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "edgetrack/models"


class ModelStore:
    """Beside each model is its SHA-256, which is written last and shows later damage."""

    def __init__(self, folder: Path | None = None) -> None:
        self.folder = models_folder(folder)
        self._sound: set[Model] = set()

    def state(self, model: Model) -> str:
        """`ready`, `missing` or `damaged`."""
        path = self.folder / model.prepared
        if model not in self._sound:
            try:
                noted = _note(path).read_bytes().split()[:1]
                with path.open("rb") as file:
                    if [hashlib.file_digest(file, "sha256").hexdigest().encode()] != noted:
                        return "damaged"
            except OSError:
                return "missing"
            self._sound.add(model)
        return "ready"

    def path(self, model: Model) -> Path | None:
        return self.folder / model.prepared if self.state(model) == "ready" else None

    def lacking(self) -> list[Model]:
        """Those without which people are not found or not told apart."""
        return [each for each in MODELS if not each.optional and not self.path(each)]

    def problem(self) -> str | None:
        if not (lacking := self.lacking()):
            return None
        what = " and ".join(f"the model that {m.purpose} is {self.state(m)}" for m in lacking)
        return (
            f"in {self.folder}, {what}, so the target is followed by its pixels alone; "
            "run `edgetrack models fetch`"
        )

    def fetch(self, model: Model, progress: Progress = lambda *_: None) -> None:
        """A copy of the published file at REPOSITORY/FILE in the folder saves the download."""
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            lock = os.open(self.folder, os.O_RDONLY)
            try:
                fcntl.flock(lock, fcntl.LOCK_EX)  # another command may be fetching the same
                if self.path(model):
                    return
                source = self.folder / model.repository / model.file
                with tempfile.TemporaryDirectory(dir=self.folder, prefix=".fetch-") as scratch:
                    if source.exists():
                        verify(model, source, str(source))
                    else:
                        download(model, source := Path(scratch, model.file), progress)
                    self._keep(model, source)
            finally:
                os.close(lock)
        except OSError as error:
            raise EdgetrackError(f"cannot keep models in {self.folder}: {error.strerror}") from None

    def _keep(self, model: Model, source: Path) -> None:
        try:
            from edgetrack.models.networks.prepare import prepared
        except ImportError as error:
            raise EdgetrackError(f"preparing a model needs the package {error.name}") from None
        path, data = self.folder / model.prepared, prepared(model, source)
        write_whole(path, data)
        write_whole(_note(path), f"{hashlib.sha256(data).hexdigest()}  {path.name}\n".encode())


def _note(path: Path) -> Path:
    return path.with_name(f"{path.name}.sha256")
