"""The chance that each track is one person. It knows tracks and log odds, and no pictures.

Each track has a share, which is that chance by where it has been, and `elsewhere` has the rest.
Shares pass from track to track as the linker says that people do. A track's appearance multiplies
its share once, and not in every pass, as views of one track are not independent.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from edgetrack.people.tracks.track import Track

LEAST = math.exp(-5)
"""The share that `elsewhere`, and anyone who looks like the person, always has. Less bears a
greater change of light, and is slower to undo a swap."""
ALONE, CROWDING, CROWD = 0.7, 1.1, 25
"""A newcomer's share against `elsewhere` in an empty room, and the power of the number of people
that divides it, up to so many. More finds those who return turned round, and takes strangers."""
HIDING_S = 2.0
"""How soon the share of an unseen track passes to `elsewhere`. Shorter finds someone sooner after
a jump, and takes a look-alike while they are hidden."""
REPLACED = 0.5
"""The part of a link's doubt that passes to `elsewhere`. Less stays with a fast runner, and with
whoever took their place."""
FADE_S = 0.3
"""How soon an unseen track loses its good log odds. Longer holds off others who look as good."""
FIRST_GAIN, GAIN = 0.6, 0.5
"""How far a view moves its track's log odds. More decides sooner, and on a single glimpse."""
RECOVERY, UNRIVALLED = 0.3, 1.5
"""The part of its log odds that becomes share in each pass once a track is past its trial, and what
is added to them for going on unbroken. More settles sooner, also on the wrong one of two."""
SAME_PLACE = 0.5
"""The overlap from which two tracks are the same answer."""


@dataclass(slots=True)
class Evidence:
    share: float = 0.0
    parts: dict[str, float] = field(default_factory=dict)
    """Log odds, by the embedder's name."""

    @property
    def log_odds(self) -> float:
        return sum(self.parts.values())


class Belief:
    def __init__(self, certain: Track | None = None) -> None:
        self.evidence = {certain: Evidence(1.0)} if certain else {}
        self.chances = {certain: 1.0} if certain else {}
        """By share and appearance together, as of the last `decide`."""
        self._elsewhere = LEAST if certain else 1.0

    def carry(self, tracks: Sequence[Track], step_s: float) -> None:
        """Call after each pass: every track hands its share on to its successors."""
        before, shares = self.evidence, dict.fromkeys(tracks, 0.0)
        for track, each in before.items():
            if track.id and track not in shares:  # it has ended
                self._elsewhere += each.share * min(math.exp(each.log_odds), 1)
                continue
            left, kept = each.share, math.exp(-step_s / HIDING_S) if track.misses else 1.0
            for successor, chance in track.successors.items():
                if successor in shares:
                    shares[successor] += each.share * chance * kept
                    left -= each.share * chance * kept
            if track in shares:  # else it was a false detection
                self._elsewhere += left * (REPLACED if track.sighting else 1)
            fade = math.exp(-step_s / FADE_S) if track.misses else track.successors.get(track, 0)
            for name, odds in each.parts.items():
                each.parts[name] *= fade if odds > 0 or track.sighting else 1
        crowd = sum(t.id is not None and t.misses < 3 for t in tracks) - 1
        newcomer = self._elsewhere * ALONE * min(max(crowd, 1), CROWD) ** -CROWDING
        self.evidence = {each: before.get(each) or Evidence() for each in tracks}
        for track, each in self.evidence.items():
            is_new = 1 - track.successors.get(track, 0) if track.sighting else 0
            each.share = shares[track] + newcomer * (is_new if track in before else 1)

    def weigh(self, track: Track, odds: dict[str, float], weight: float, *, proven: bool) -> None:
        """`odds` are those of its latest view, by the embedder's name. A clear view weighs 1."""
        each = self.evidence[track]
        for name, value in odds.items():
            gain, before = (GAIN, each.parts[name]) if name in each.parts else (FIRST_GAIN, 0.0)
            each.parts[name] = before + weight * gain * (value - before)
        each.share *= math.exp(RECOVERY * max(each.log_odds + UNRIVALLED, 0) * proven)

    def decide(self, may_take: Callable[[Track], bool]) -> tuple[Track | None, float]:
        """The likeliest track, and the chance that the person is where it is."""
        total = self._elsewhere + sum(each.share for each in self.evidence.values())
        self._elsewhere, weights = max(self._elsewhere / total, LEAST), {}
        for track, each in self.evidence.items():
            each.share /= total
            if may_take(track):
                odds = each.log_odds
                weights[track] = max(each.share, LEAST * (odds > 0)) * math.exp(odds)
        total = self._elsewhere + sum(weights.values())
        self.chances = chances = {track: each / total for track, each in weights.items()}
        if not (best := max(chances, key=chances.__getitem__, default=None)):
            return None, 0.0
        same = [
            each
            for each in chances
            if each is best
            or (each.body.overlap(best.body) > SAME_PLACE and self.evidence[each].log_odds >= 0)
        ]
        chance = sum(chances[each] for each in same)
        shown = (each for each in same if each.sighting and chances[each] > 0.1 * chance)
        return max(shown, key=chances.__getitem__, default=best), chance
