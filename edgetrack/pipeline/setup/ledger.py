"""What each finished step rested on, so that it asks to be done again when that changes."""

import contextlib
import hashlib
import json
from typing import Literal

from pydantic import BaseModel, ValidationError

from edgetrack.core import storage
from edgetrack.core.errors import EdgetrackError
from edgetrack.pipeline.setup.addresses import source_of
from edgetrack.pipeline.state.status import DaemonStatus

FILE_NAME = "steps.json"
_KIND, _VERSION = "steps", 1
Standing = Literal["done", "again"] | None


class _Entry(BaseModel, frozen=True):
    """Digests."""

    outcome: str
    basis: str


class _Stored(BaseModel):
    steps: dict[str, _Entry] = {}


def _digest(*facts: object) -> str:
    return hashlib.sha256(json.dumps(facts).encode()).hexdigest()[:16]


class Ledger:
    """An outcome that it has not seen before, as from `edgetrack calibrate`, counts as fresh."""

    def __init__(self, status: DaemonStatus) -> None:
        self._status = status
        self._path = status.settings.state_dir / FILE_NAME
        self._entries: dict[str, _Entry] = {}
        self._unsaved = False
        with contextlib.suppress(EdgetrackError, ValidationError):  # then all counts as fresh
            self._entries = _Stored.model_validate(storage.load(self._path, _KIND, _VERSION)).steps

    def standings(self) -> dict[str, Standing]:
        found: dict[str, Standing] = {}
        for step, (outcome, basis) in self._present().items():
            entry = self._entries.get(step)
            if (
                outcome
                and step != "directions"
                and (not entry or entry.outcome != _digest(outcome))
            ):
                entry = self.confirm(step)
            # The daemon itself leaves out a calibration that no longer fits.
            if entry and entry.basis != basis and (outcome or step == "calibrate"):
                found[step] = "again"
            else:
                found[step] = "done" if entry and outcome else None
        return found

    def confirm(self, step: str) -> _Entry:
        outcome, basis = self._present()[step]
        self._entries[step], self._unsaved = _Entry(outcome=_digest(outcome), basis=basis), True
        return self._entries[step]

    def save(self) -> None:
        if self._unsaved:
            self._unsaved = False
            with contextlib.suppress(EdgetrackError):  # the daemon reports a full disk
                storage.save(self._path, _KIND, _VERSION, _Stored(steps=self._entries).model_dump())

    def _present(self) -> dict[str, tuple[object, str]]:
        """For each step, what it has left behind, and a digest of what that depends on."""
        camera, ptz, store = (
            self._status.settings.camera,
            self._status.settings.ptz,
            self._status.store,
        )
        motors = ptz.protocol, ptz.address, ptz.mount, ptz.invert_pan, ptz.invert_tilt
        rig = _digest(source_of(camera)[0], camera.rotate, *motors)
        # Its fields of view are left out while the picture has another shape.
        whole = ptz.has_port and store.calibration and store.calibration.hfov_by_zoom
        calibration = store.calibration if whole else None
        # The page's own zone, or else the first that serves as a stage.
        starts = [zone for zone in store.configure.zones if zone.kind == "start"]
        stage = min(starts, key=lambda zone: zone.name != "Stage", default=None)
        home = store.configure.framing.home_preset
        return {
            "directions": (True, rig),
            "calibrate": (calibration and [calibration.hfov_by_zoom, calibration.delay_s], rig),
            "stage": (stage and [stage.pan_deg, stage.tilt_deg], _digest(rig, bool(calibration))),
            "home": (None if home is None else [home], rig),
        }
