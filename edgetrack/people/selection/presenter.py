"""How much someone looks like whoever has the floor."""

import math
from dataclasses import dataclass

from edgetrack.control.curves import fade, ramp
from edgetrack.core.target import HEAD_BOX
from edgetrack.people.tracks.track import Track

STANDING, HIGHEST, FACING, ON_STAGE, LIVELY, LARGEST = 2.0, 1.0, 2.0, 3.0, 1.0, 0.5
"""What each sign counts. Size counts least, as the nearest heads are the audience's."""
STANDING_HEADS = (3.5, 6.0)
"""Heights of a box, in heads, between which someone seated becomes someone standing."""
HIGHER_HEADS = 3.0
"""Someone whose head is this many heads below the highest gets nothing for height."""
SIGNS_S = 1.0
"""How long standing and facing are averaged. Shorter takes a glance back for a speech."""
WALKING, STAYED_S, CROSSING_S = 0.2, 1.0, 8.0
"""Someone faster than this, in their own sizes a second, is only crossing until they have stood for
this long, turned back, or been in view for this long."""


@dataclass(slots=True)
class Signs:
    """Of one track, each in 0..1."""

    standing: float = math.nan
    facing: float = 0.0
    has_faced: float = 0.0
    """The most that they have faced the camera."""
    _age_s: float = 0.0
    _stood_s: float = 0.0
    _heading: float = 0.0
    _stays: bool = False

    @property
    def is_crossing(self) -> bool:
        return not self._stays and self._age_s < CROSSING_S

    def note(self, track: Track, dt_s: float) -> None:
        sighting, speed = track.sighting, track.velocity[0] / track.size
        if sighting is None:
            return
        self._age_s += dt_s
        share = max(fade(dt_s, SIGNS_S), dt_s / max(self._age_s, 1e-3))
        standing = ramp(sighting.body.h * HEAD_BOX / track.head.h, *STANDING_HEADS)
        if math.isnan(self.standing):
            self.standing = standing
        elif standing > self.standing or not sighting.cuts[3]:  # a zoom does not seat anyone
            self.standing += share * (standing - self.standing)
        if sighting.head:
            self.facing += share * (bool(sighting.face) - self.facing)
            self.has_faced = max(self.has_faced, self.facing)
        walks = abs(speed) > WALKING
        self._stood_s = 0.0 if walks else self._stood_s + dt_s
        self._stays |= self._stood_s > STAYED_S or (walks and speed * self._heading < 0)
        self._heading = speed if walks and track.hits > 2 else self._heading


def merit(
    track: Track, signs: Signs, everyone: list[Track], *, on_stage: bool, lively: bool, chosen: bool
) -> float:
    """A speaker who is `chosen` may turn to the board without losing by it."""
    head = track.head
    below = (head.y - min(each.head.y for each in everyone)) * HEAD_BOX / head.h
    return (
        STANDING * signs.standing
        + HIGHEST * max(1 - below / HIGHER_HEADS, 0)
        + FACING * (signs.has_faced if chosen else signs.facing)
        + ON_STAGE * on_stage
        + LIVELY * lively
        + LARGEST * math.log(head.h / max(each.head.h for each in everyone))
    )
