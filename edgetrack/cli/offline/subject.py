"""Whom `reframe` follows, from its flags and settings."""

from concurrent.futures import ThreadPoolExecutor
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
    from edgetrack.reframe.follow import RecordingFollower

BLANK_REACH, BLANK_LEVELS = 0.1, 3.0
"""With no detector, nobody is at a point if the picture varies by no more grey levels than these,
for this share of its height on each side."""


def _saved_target(name: str, config: Path | None) -> "Appearance":
    from edgetrack.people.selection.saved import SavedTargets
    from edgetrack.settings.load import read_tables
    from edgetrack.settings.root import Settings

    tables = {respell(key, ["state_dir"]): value for key, value in read_tables(config).items()}
    usual = Settings.model_fields["state_dir"].get_default(call_default_factory=True)
    if not isinstance(folder := tables.get("state_dir", usual), str | Path):
        raise InputError(f"{config}: state_dir must be the name of a folder, in quotes")
    return SavedTargets(Path(folder).expanduser()).get(name)


class SubjectChooser:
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
        self._sees_people = False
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
    def follower(self) -> "RecordingFollower":
        """The networks are loaded here, once, and only if there is work."""
        from edgetrack.people.in_step import in_step_factory

        settings = self._finder
        if not settings.enabled and not self._selects:
            raise InputError(
                "with people.enabled = false, say whom to follow with --box or --point"
            )
        if self._saved or settings.auto_start in ("off", "zone"):  # a recording has no zones
            settings = settings.model_copy(
                update={"auto_start": "off" if self._saved else "presenter"}
            )
        with ThreadPoolExecutor(1) as loader:  # the networks on one core, the tracker on another
            store = ready_store(self._config) if settings.enabled else None
            loading = store and loader.submit(in_step_factory, settings, store)
            from edgetrack.evaluation.trackers import tracker_factory
            from edgetrack.reframe.follow import RecordingFollower

            make, seed = tracker_factory(self.tracker.method, self.tracker), self.tracker.seed
        people = loading.result() if loading else None
        self._sees_people = bool(people and people().observer.sight.detector)
        select = self._select if self._selects else None
        return RecordingFollower(
            lambda: make(seed), people, self._framing, select, self._at_s, self._saved
        )

    def outcome(self, share: float, video: Path) -> str:
        if not share and self._name:
            raise EdgetrackError(f"{self._name} was not found in {video}, so nothing is written")
        if not share:
            return "found nobody, so the shot stays wide"
        whom = self._name or "whoever presents"
        if self._point:
            whom = "the person" if self._sees_people else "what is"
            whom += " at {:g},{:g}".format(*self._point)
        elif self._box:
            whom = "the subject in the box {:g},{:g},{:g},{:g}".format(*self._box)
        return f"followed {whom} for {100 * share:.0f} % of the time"

    def _select(self, frame: "Frame") -> Box | None:
        if self._box:
            return frame.to_fractions(checked_box(self._box, frame.width, frame.height))
        assert self._point
        (x, y), people = self._point, self.follower.people
        if people and self._sees_people and Box(0, 0, frame.width, frame.height).contains(x, y):
            return people().observer.body_at(frame, (x / frame.width, y / frame.height))
        box, reach = tapped(frame, self._point, None), round(BLANK_REACH * frame.height) + 1
        left, top = max(round(x) - reach, 0), max(round(y) - reach, 0)
        around = frame.image[top : round(y) + reach, left : round(x) + reach]
        return frame.to_fractions(box) if around.std(axis=(0, 1)).max() > BLANK_LEVELS else None
