"""Who belongs in a group shot."""

from collections.abc import Sequence

from edgetrack.core.frame import Frame
from edgetrack.core.target import Member
from edgetrack.core.view import View
from edgetrack.core.zones import Zone, kinds_at
from edgetrack.people.tracks.track import Track

MAX_CHOSEN = 8
KEPT_S = 2.5
"""How long a member counts who is unseen, or has stepped out of the zone. Longer widens further
after someone who leaves; shorter tightens while they are behind someone else."""
MIN_HITS = 3
"""Detections before someone joins unasked. Fewer widens the shot for every false alarm."""


class GroupMembers:
    def __init__(self) -> None:
        self._in_zone_s: dict[int, float] = {}

    def members(
        self,
        tracks: Sequence[Track],
        chosen: Sequence[Track],
        frame: Frame,
        zones: Sequence[Zone],
        view: View,
    ) -> list[Member]:
        """The chosen; with none, all in the start zone; with no such zone, all not ignored."""
        time_s, found = frame.time_s, []
        staged = any(zone.kind == "start" for zone in zones)
        self._in_zone_s = {k: at_s for k, at_s in self._in_zone_s.items() if time_s - at_s < KEPT_S}
        for track in tracks:
            if track.id is None or time_s - track.seen_s > KEPT_S:
                continue
            body = frame.to_fractions(track.body)
            kinds = kinds_at(zones, view, *body.centre)
            if (
                "ignore" not in kinds
                and ("start" in kinds or not staged)
                and track.hits >= MIN_HITS
            ):
                self._in_zone_s[track.id] = time_s
            if track in chosen if chosen else track.id in self._in_zone_s:
                vx, vy = track.velocity
                found.append(
                    Member(
                        track.id,
                        body,
                        frame.to_fractions(track.head),
                        (vx / frame.width, vy / frame.height),
                    )
                )
        return found
