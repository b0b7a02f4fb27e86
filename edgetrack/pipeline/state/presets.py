"""What is known of the camera's presets: from the book, the driver, and recalls that were seen."""

from collections.abc import Iterable

from edgetrack.core.zones import Zone
from edgetrack.pipeline.ipc.messages import PresetTried
from edgetrack.pipeline.state.store import StateStore


class PresetsInUse:
    def __init__(self, store: StateStore) -> None:
        self.listed: frozenset[int] | None = None
        """By the driver, where it can know."""
        self._store = store
        self._empty: set[int] = set()

    @property
    def in_use(self) -> dict[int, str | None]:
        names = self._names
        return {n: names.get(n) for n in sorted(names if self.listed is None else self.listed)}

    def is_empty(self, number: int | None) -> bool:
        """For certain. One that is merely not known may have been saved with a remote control."""
        if number is None:
            return False
        return number in self._empty if self.listed is None else number not in self.listed

    def add(self, number: int, name: str | None = None) -> None:
        self._empty.discard(number)
        self._write(self._names | {number: name or self._names.get(number)})

    def remove(self, number: int) -> None:
        self._empty.add(number)
        self._write({n: name for n, name in self._names.items() if n != number})

    def learn(self, tried: PresetTried) -> None:
        if tried.outcome == "moved":
            self.add(tried.number)
        elif tried.number not in self._names:  # else the camera was there already, or busy
            self._empty.add(tried.number)

    def problem(self, zones: Iterable[Zone]) -> str | None:
        found = []
        for zone in zones:
            about = f"the zone {zone.name!r} names preset {zone.preset}, which"
            if self.is_empty(zone.preset):
                found.append(f"{about} was never saved, so people are followed there; save it")
            elif zone.preset is not None and zone.preset not in self.in_use:
                found.append(f"{about} was not saved through this box; check it and save it")
        return "; ".join(found) or None

    @property
    def _names(self) -> dict[int, str | None]:
        return self._store.presets.names(self._store.settings.ptz.protocol)

    def _write(self, names: dict[int, str | None]) -> None:
        store = self._store
        store.presets = store.presets.with_names(store.settings.ptz.protocol, names)
