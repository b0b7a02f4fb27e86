"""What operators changed at run time, laid over the settings file and kept across restarts."""

import logging
import os
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from edgetrack.core import storage
from edgetrack.core.errors import InputError
from edgetrack.core.model import explain, respell
from edgetrack.core.zones import MAX_ZONES, Zone
from edgetrack.settings.framing import FramingSettings
from edgetrack.settings.people import PeopleSettings
from edgetrack.settings.root import Settings

log = logging.getLogger(__name__)
FILE_NAME = "state.json"
_KIND, _VERSION = "state", 1
_SETTABLE_PEOPLE = ("auto_start", "restart_after_s")
_Table = TypeVar("_Table", bound=BaseModel)


def _validated(table: _Table, name: str, values: dict[str, Any]) -> _Table:
    try:
        return table.model_validate(values)
    except ValidationError as error:
        raise InputError(f"{name}: {explain(error)}") from None


class Override(BaseModel, frozen=True):
    value: Any
    instead_of: Any
    """What the settings file said at the time; a later edit of the file wins."""


def _laid_over(table: _Table, name: str, overrides: dict[str, Override]) -> _Table:
    in_file = table.model_dump(mode="json")
    unset = in_file.keys() - table.model_fields_set
    kept = {
        key: each.value
        for key, each in overrides.items()
        if in_file.get(key) == each.instead_of or (each.instead_of is None and key in unset)
    }
    try:
        return _validated(table, name, in_file | kept)
    except InputError as error:
        log.warning("changes made with `set` no longer fit the settings file: %s", error)
        return table


class StoredState(BaseModel, frozen=True):
    paused: bool = False
    framing: dict[str, Override] = {}
    people: dict[str, Override] = {}
    zones: tuple[Zone, ...] = ()
    hidden_zones: tuple[str, ...] = ()
    """Names of the settings file's zones that were removed or redrawn."""

    def framing_over(self, settings: Settings) -> FramingSettings:
        return _laid_over(settings.framing, "framing", self.framing)

    def people_over(self, settings: Settings) -> PeopleSettings:
        return _laid_over(settings.people, "people", self.people)

    def zones_over(self, settings: Settings) -> tuple[Zone, ...]:
        replaced = {*self.hidden_zones, *(zone.name for zone in self.zones)}
        return (*(zone for zone in settings.zones if zone.name not in replaced), *self.zones)

    def with_framing(self, settings: Settings, changes: dict[str, Any]) -> "StoredState":
        return self._changing(settings.framing, "framing", changes)

    def with_people(self, settings: Settings, changes: dict[str, Any]) -> "StoredState":
        if any(respell(key, _SETTABLE_PEOPLE) not in _SETTABLE_PEOPLE for key in changes):
            raise InputError(f"people: `set` changes only {' and '.join(_SETTABLE_PEOPLE)}")
        state = self._changing(settings.people, "people", changes)
        if changes and not settings.people.enabled and "auto_start" in state.people:
            raise InputError("automatic start needs the people finder; set people.enabled = true")
        return state

    def _changing(self, table: BaseModel, name: str, changes: dict[str, Any]) -> "StoredState":
        in_file = table.model_dump(mode="json")
        present = _laid_over(table, name, getattr(self, name)).model_dump(mode="json")
        changed = present | {respell(key, present): value for key, value in changes.items()}
        overrides = {
            key: Override(value=value, instead_of=in_file[key])
            for key, value in _validated(table, name, changed).model_dump(mode="json").items()
            if value != in_file[key]
        }
        return self.model_copy(update={name: overrides})

    def with_zones(self, settings: Settings, zones: tuple[Zone, ...]) -> "StoredState":
        if len(zones) > MAX_ZONES:
            raise InputError(f"the limit is {MAX_ZONES} zones; remove one first")
        if len({zone.name for zone in zones}) < len(zones):
            raise InputError("two zones have the same name")
        return self.model_copy(
            update={
                "zones": tuple(zone for zone in zones if zone not in settings.zones),
                "hidden_zones": tuple(zone.name for zone in settings.zones if zone not in zones),
            }
        )

    def save(self, state_dir: Path) -> None:
        storage.save(state_dir / FILE_NAME, _KIND, _VERSION, self.model_dump(mode="json"))


def load_state(state_dir: Path) -> StoredState:
    path = state_dir / FILE_NAME
    if not os.path.lexists(path):
        return StoredState()
    try:
        return StoredState.model_validate(storage.load(path, _KIND, _VERSION))
    except ValidationError as error:
        raise InputError(f"{path} is damaged: {explain(error)}") from None
