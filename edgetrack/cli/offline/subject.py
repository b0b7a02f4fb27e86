"""Whom `reframe` follows, from its flags and settings."""

from collections.abc import Callable
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from edgetrack.cli.offline.finder import parse_point, tapped
from edgetrack.cli.offline.track import parse_box
from edgetrack.cli.service.models import ready_store
from edgetrack.core.errors import EdgetrackError, InputError
from edgetrack.core.geometry import Box, checked_box
from edgetrack.core.model import respell

if TYPE_CHECKING:
    from edgetrack.core.frame import Frame
    from edgetrack.people.identity.appearance import Appearance
    from edgetrack.people.in_step import InStep
    from edgetrack.reframe.follow import Follower


def _saved_target(name: str, config: Path | None) -> "Appearance":
    from edgetrack.people.selection.saved import SavedTargets
    from edgetrack.settings.load import read_tables
    from edgetrack.settings.root import Settings

    tables = {respell(key, ["state_dir"]): value for key, value in read_tables(config).items()}
    usual = Settings.model_fields["state_dir"].get_default(call_default_factory=True)
    if not isinstance(folder := tables.get("state_dir", usual), str | Path):
        raise InputError(f"{config}: state_dir must be the name of a folder, in quotes")
    return SavedTargets(Path(folder).expanduser()).get(name)


class Subject:
    def __init__(
        self,
        config: Path | None,
        shot: str | None,
        *,
        box: str | None,
        point: str | None,
        name: str | None,
        at_s: float,
    ) -> None:
        from edgetrack.evaluation.options import read_table
        from edgetrack.settings.framing import FramingSettings
        from edgetrack.settings.people import PeopleSettings
        from edgetrack.settings.tracker import TrackerSettings

        self._framing = read_table(FramingSettings, "framing", config, shot=shot, style="smooth")
        self.tracker = read_table(TrackerSettings, "tracker", config)
        self._finder = read_table(PeopleSettings, "people", config)
        if [box, point, name].count(None) < 2:
            raise InputError("give one of --box, --point and --name, not several")
        self._config, self._name, self._at_s = config, name, at_s
        self._point = None if point is None else parse_point(point)
        self._box = None if box is None else parse_box(box)
        self._selects = box is not None or point is not None
        self._saved = None if name is None else _saved_target(name, config)
        self.options = (
            self._point,
            self._box,
            name,
            at_s,
            self._framing,
            self.tracker,
            self._finder,
        )
        """All that makes one shot differ from another."""

    @cached_property
    def follower(self) -> "Follower":
        """The networks are loaded here, once, and only if there is work."""
        from edgetrack.evaluation.trackers import tracker_factory
        from edgetrack.reframe.follow import Follower

        make, seed = tracker_factory(self.tracker.method, self.tracker), self.tracker.seed
        select = self._select if self._selects else None
        return Follower(lambda: make(seed), self._people, self._framing, select, self._at_s)

    def outcome(self, share: float, video: Path) -> str:
        if not share and self._name:
            raise EdgetrackError(f"{self._name} was not found in {video}, so nothing is written")
        if not share:
            return "found nobody, so the shot stays wide"
        whom = self._name or "whoever presents"
        if self._point:
            whom = "the person at {:g},{:g}".format(*self._point)
        elif self._box:
            whom = "the subject in the box {:g},{:g},{:g},{:g}".format(*self._box)
        return f"followed {whom} for {100 * share:.0f} % of the time"

    @cached_property
    def _people(self) -> "Callable[[], InStep] | None":
        from edgetrack.people.in_step import in_step_factory

        settings = self._finder
        if not settings.enabled and not self._selects:
            raise InputError(
                "with people.enabled = false, say whom to follow with --box or --point"
            )
        if not settings.enabled:
            return None
        if self._saved or settings.auto_start in ("off", "zone"):  # a recording has no zones
            rule = "off" if self._saved else "presenter"
            settings = settings.model_copy(update={"auto_start": rule})
        make = in_step_factory(settings, ready_store(self._config))

        def made() -> "InStep":
            people = make()
            if self._saved:
                people.observer.want(self._saved, "")
            return people

        return made

    def _select(self, frame: "Frame", size_px: tuple[int, int]) -> Box:
        if self._box:
            return checked_box(self._box, *size_px).scaled(1 / size_px[0], 1 / size_px[1])
        assert self._point
        return frame.to_fractions(tapped(frame, self._point, self._people and self._people()))
