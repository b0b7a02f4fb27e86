"""Automatic start: when the camera is free to take someone, and whom."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

from edgetrack.core.geometry import Box
from edgetrack.core.target import Observation, State
from edgetrack.core.view import View
from edgetrack.core.zones import Zone, kinds_at
from edgetrack.people.detection.base import STRONG
from edgetrack.people.picture import Picture
from edgetrack.people.selection.liveliness import Liveliness
from edgetrack.people.selection.presenter import Signs, merit
from edgetrack.people.tracks.track import Track
from edgetrack.settings.people import PeopleSettings

SETTLE_S = 0.7
"""How long someone must be in a start zone. Shorter starts sooner, also on passers-by."""
COMPARE_S = 1.5
"""How long the other rules wait instead, so that everyone else has been found too."""
EDGE_S = 3.0
"""How long someone waits at the side of the frame, where half a person would be learned, or
at the border of an ignored zone, where a wobble of their box can carry them out of it."""
WOBBLE = 0.15
"""How far the centre of a box may be off, as a share of its size."""
TAKE_UP_S = 3.0
"""How long the tracker is given to take up a pick before another is made."""
CHANGE_OVER, CHANGE_OVER_S = 1.2, 1.5
"""By how much merit, and for how long, someone must lead the presenter to take over. Less follows
a hand-over sooner, and goes to someone who stands up to ask a question."""
SHOWING = 0.2
"""Someone with less of their box in the frame has left it."""
VIDEO_GAP_S = 1.5


@dataclass(slots=True)
class _Candidate:
    since_s: float
    signs: Signs = field(default_factory=Signs)
    box: Box = field(default_factory=lambda: Box(0, 0, 0, 0))
    """In fractions."""
    on_stage: bool = False
    at_edge: bool = False
    leading_s: float = 0.0


class AutoStart:
    def __init__(self, settings: PeopleSettings) -> None:
        self.settings = settings
        self._candidates: dict[Track, _Candidate] = {}
        self._liveliness = Liveliness()
        self._time_s = self._busy_s = self._picked_s = self._held_s = -math.inf
        self._target_id: int | None = None
        self._is_ours = False
        """The target was picked here, and not by an operator, whose choice is never overruled."""
        self._own: Track | None = None
        self._exit_merit: float | None = None
        """The presenter's merit, if they were last seen at the side of the frame."""

    def watch(
        self,
        picture: Picture,
        tracks: Sequence[Track],
        observation: Observation,
        own: Track | None,
        zones: Sequence[Zone],
        view: View,
    ) -> None:
        """Call on every pass. `own` is the target's track, if that pass identified them."""
        time_s, dt_s = observation.time_s, observation.time_s - self._time_s
        if VIDEO_GAP_S < dt_s < math.inf:
            self._busy_s += dt_s  # time without video does not count towards taking someone else
        self._time_s, dt_s = time_s, min(dt_s, VIDEO_GAP_S)
        if observation.target_id not in (None, self._target_id):
            self._target_id, self._exit_merit = observation.target_id, None
            self._is_ours, self._picked_s = time_s - self._picked_s < TAKE_UP_S, -math.inf
        if observation.state in (State.TRACKING, State.OCCLUDED):
            self._busy_s = time_s
        self._own = own if self._is_ours else None
        before, self._candidates = self._candidates, {}
        if self.settings.auto_start == "off":
            return
        listed = [each for each in tracks if each.id is not None]
        self._liveliness.watch(picture, listed, observation.scene)
        for track in listed:
            box = track.body.intersection(picture.bounds)
            box = box.scaled(1 / picture.width, 1 / picture.height)
            kinds = kinds_at(zones, view, *box.centre)
            barred = self.settings.auto_start == "zone" and "start" not in kinds
            if barred or "ignore" in kinds or track.body.share_inside(picture.bounds) < SHOWING:
                continue
            each = self._candidates[track] = before.get(track) or _Candidate(time_s)
            each.box, each.on_stage = box, "start" in kinds
            each.at_edge = _is_at_edge(box, zones, view)
            each.signs.note(track, dt_s)
        self._challenge(observation.state, dt_s)

    def hold(self, time_s: float) -> None:
        """Someone was picked by other means, and the tracker has yet to say so."""
        self._held_s = time_s

    def choose(self, time_s: float) -> Track | None:
        if time_s - max(self._picked_s, self._held_s) <= TAKE_UP_S:
            return None
        rule, moved = self.settings.auto_start, self._liveliness.has_moved
        tracks = [t for t in self._candidates if t.score >= STRONG and t.misses < 2]
        if time_s - self._busy_s <= self.settings.restart_after_s:
            tracks = [each for each in tracks if self._takes_over(each)]
        if rule != "presenter":  # a banner or a portrait gives way to anyone who moves
            tracks = [each for each in tracks if moved(each)] or tracks
        best = max(tracks, key=self._rank, default=None)
        if best is None:
            return None
        candidate = self._candidates[best]
        wait_s = EDGE_S if candidate.at_edge else SETTLE_S if rule == "zone" else COMPARE_S
        crossing = rule == "presenter" and candidate.signs.is_crossing
        if crossing or time_s - candidate.since_s < wait_s:
            return None
        self._picked_s = time_s
        return best

    def _takes_over(self, track: Track) -> bool:
        if self.settings.auto_start == "presenter":
            return self._candidates[track].leading_s > CHANGE_OVER_S
        if self._own is None or track is self._own:
            return False
        return self._liveliness.has_moved(track) and not self._liveliness.has_moved(self._own)

    def _challenge(self, state: State, dt_s: float) -> None:
        """To take over, someone must beat the presenter, or be a match for one who has left."""
        if self.settings.auto_start != "presenter":
            return
        if self._own in self._candidates:
            assert self._own
            bar = self._rank(self._own) + CHANGE_OVER
            box = self._candidates[self._own].box
            leaving = min(box.x, 1 - box.x - box.w) < box.w / 2
            self._exit_merit = self._rank(self._own) if leaving else None
        elif self._own:
            bar = CHANGE_OVER
        elif state is State.LOST and self._exit_merit is not None:
            bar = self._exit_merit - CHANGE_OVER
        elif state is State.TRACKING and self._is_ours:
            return  # a pass that missed them
        else:
            bar = math.inf
        for track, each in self._candidates.items():
            each.leading_s = each.leading_s + dt_s if self._rank(track) > bar else 0.0

    def _rank(self, track: Track) -> float:
        """Highest first."""
        each = self._candidates[track]
        match self.settings.auto_start:
            case "zone":
                return -each.since_s
            case "largest":
                return each.box.area
            case "central":
                return -math.hypot(each.box.centre[0] - 0.5, (each.box.centre[1] - 0.5) / 2)
        if math.isnan(each.signs.standing):
            return -math.inf
        lively, chosen = self._liveliness.has_moved(track), track is self._own
        everyone = list(self._candidates)
        return merit(
            track, each.signs, everyone, on_stage=each.on_stage, lively=lively, chosen=chosen
        )


def _is_at_edge(box: Box, zones: Sequence[Zone], view: View) -> bool:
    x, y = box.centre
    nudged = ((x + i * WOBBLE * box.w, y + j * WOBBLE * box.h) for i in (-1, 1) for j in (-1, 1))
    cut = box.x < 0.005 or box.x + box.w > 0.995
    return cut or any("ignore" in kinds_at(zones, view, *each) for each in nudged)
