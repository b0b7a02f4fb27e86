"""Which of the people in view is the target, if any.

Each track has a prior, which says how surely it continues the target's own, and evidence from its
look. Both pass from track to track as far as the linker is unsure who is who.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

from edgetrack.people.association.linker import Links
from edgetrack.people.association.track import COARSE, STANDING, Measurement, Track
from edgetrack.people.identity.gallery import MOST_WARINESS, Gallery

STRANGER, GREY_STRANGER = 0.46, 0.45
"""The similarity that is as likely a stranger's as the target's. Higher takes fewer strangers, and
misses more people who come back turned away."""
OTHER_MARGIN = 0.08
"""How much more like someone else than like the target a view must be to count against it. Views
of others are fresher, so they match a little better anyway. A newcomer to the same crowd gets no
such margin, and must be more like the target by BETTER."""
LOOK_GAIN, VIEW_EVIDENCE = 32.0, (-2.5, 4.0)
"""Log odds for each point of similarity, and the least and most that one view gives."""
MEMORY = 0.7
"""The share of the evidence that outlasts the next view. Views of one person err alike, so they
must not add up without end. More is surer of small differences, right or wrong."""
TAKE, KEEP, SAME_TRACK = 0.9, 0.4, 0.25
"""The belief from which someone is taken for the target; that down to which they stay so; and the
prior under which their track may have passed to another, so that they must be taken again."""
SUSPECT = 0.05
"""The belief from which someone gets a closer look. Lower finds small people who come back, and
holds up the search."""
PROPOSED, PROPOSED_WALKING, PROPOSED_EVIDENCE = 0.8, 0.96, 1.5
"""What is left of the prior after each pass in which only the patch, and no person, was found; the
same if it walks, which a post does not; and the most evidence that such passes add up to."""
FAINT = 0.3
"""Among others, a detection with a lower score settles nothing. Higher stays longer in doubt."""
STREAK = 3
"""Someone who is held for this many passes in a row is learned from, even if in some doubt. Else a
slow change of their look would lose them in plain view."""
NEWCOMER, RULED_OUT = 0.04, 0.0005
"""The prior of someone who appears while the target is away, and of one seen beside the target."""
EMERGING = 0.35
"""The prior of someone who comes out just where the hidden target should be. More finds them sooner
after a crossing, and takes more look-alikes from behind the same group."""
ELSEWHERE, COVERED_S = 0.2, 6.0
"""What is left of a newcomer's prior while someone may be hiding the target, and for how long that
is believed. Less and longer take fewer look-alikes, and are slower to find one who slipped away."""
HIDDEN_S = 1.5
"""How long a hidden target's course counts. Longer takes whoever steps out in their place."""
REACH, RUNNING = 1.2, 1.8
"""How far the target can be from their course, in statures: at once, and more for each second.
Less rules out more look-alikes, and a runner too."""
REFOUND_EVIDENCE = 0.6
"""Log odds, in each pass, for someone on whom the fast tracker has found its patch again. More
finds small people sooner, and takes more strangers."""
HELD_PRIOR, LENIENCE = 0.45, 0.1
"""Their least prior if the patch was never let go, and how much less alike they may then look. More
bears poor detections, and follows the patch when it has slid on to a look-alike."""
UNCONTESTED, UNACCOMPANIED = 0.85, 0.3
"""With this prior, and nobody near, they are the target whatever they look like; the second holds
if nobody has been near at all. Lower learns falls, turns and shadows, and at times a stranger."""
PROBATION_S, BETTER = 12.0, 0.04
"""For this long after a return or a doubtful crossing nothing is learned, and someone whose
similarity is higher by this much takes over. So a look-alike or a side screen gives way."""
PLAINLY = 3.4
"""The log odds of one view that settle a doubtful crossing. Less learns the wrong person."""


class Patch(NamedTuple):
    """What the fast tracker says of one pass."""

    on: Track | None
    unbroken: bool
    """It was never let go since the target was last identified beyond doubt."""
    fresh: bool
    """It is unbroken, and the detector has lately found them too."""


@dataclass(slots=True)
class _Belief:
    prior: float = 0.0
    evidence: float = 0.0
    similarity: float = STRANGER
    """To the target, averaged over the last views."""
    excluded: float = 0.0
    """0..1: how surely they were seen beside the target."""

    @property
    def weight(self) -> float:
        return self.prior * math.exp(self.evidence)


class Identifier:
    def __init__(self, gallery: Gallery | None, track: Track, time_s: float) -> None:
        self.gallery, self.track = gallery, track
        """The target's track; while they are away, the last that was."""
        self.course = track.coasting()
        """Where they should be by now, had they gone on unseen. The caller predicts it."""
        self.covered = False
        """They are missing, and someone stands on that course who may hide them."""
        self.relit = False
        """The light is changing, so a new look is no sign of another person. The caller sets it."""
        self.adrift = False
        """The picture has been cut since they were last identified, so they may be anywhere."""
        self.belief = 1.0
        self.seen_s = self.sure_s = self._time_s = time_s
        """When they were last identified, and when last beyond doubt."""
        self.suspect: Track | None = None
        """Someone else who may be the target, and deserves a closer look."""
        self._beliefs = {track: _Belief(1.0)}
        self._returned_s = self._crossed_s = -math.inf
        self._streak = 0
        self._accompanied = self._may_emerge = False

    @property
    def others(self) -> list[Track]:
        """Those who are surely not the target."""
        return [t for t, belief in self._beliefs.items() if belief.weight < 0.01 and not t.misses]

    @property
    def on_probation(self) -> bool:
        return self._time_s - max(self._returned_s, self._crossed_s) < PROBATION_S

    def resembles(
        self,
        seen: Measurement,
        grey: bool,
        newness: float = 0.0,
        excluded: float = 0.0,
        lenience: float = 0.0,
    ) -> float:
        """Log odds that this view is of the target. `newness` is 1 for someone whose place says
        nothing for them."""
        gallery, look = self.gallery, seen.descriptor
        if not (gallery and look):
            return 0.0
        usual, wariness = GREY_STRANGER if grey else STRANGER, gallery.wariness(grey)
        margin = OTHER_MARGIN * (1 - excluded)
        # The same crowd is still about. A new light excuses a poorer match of a real detection.
        if newness and self._time_s - self.seen_s < COVERED_S and (seen.proposed or not self.relit):
            margin -= newness * (margin + BETTER)
            crowd = gallery.strangers_score() + BETTER - usual
            wariness = max(wariness, min(crowd, MOST_WARINESS))
        usual += newness * wariness - lenience
        other = gallery.likest_other(look, grey) - margin
        odds = LOOK_GAIN * (gallery.similarity(look, grey) - max(usual, other))
        least, most = VIEW_EVIDENCE
        return min(max(odds, least), most) * math.sqrt(look.shown[:3].mean())

    def begin(self, links: Links, tracks: list[Track], grey: bool) -> None:
        """Learns from the pass in which the target was bound."""
        self._beliefs = {each: _Belief(float(each is self.track)) for each in tracks}
        self._settle(links, grey)

    def note_cut(self) -> None:
        """A track that was ruled out may go on with anyone now."""
        self.adrift = True
        for belief in self._beliefs.values():
            belief.excluded, belief.evidence = 0.0, max(belief.evidence, 0.0)

    def update(
        self, links: Links, tracks: list[Track], time_s: float, grey: bool, patch: Patch
    ) -> bool:
        """Whether the target is among those just found."""
        self._pass_on(links, tracks, time_s)
        apart = _apart(self.track, tracks + links.before)
        self._accompanied |= not apart
        for track in links.found.values():
            self._weigh(track, grey, patch, apart)
        challenger = self._challenge(links) if self.on_probation else None
        weights = {track: belief.weight for track, belief in self._beliefs.items()}
        total = sum(weights.values()) + self._away()
        self.belief = weights.get(self.track, 0.0) / total
        best = max(links.found.values(), key=weights.__getitem__, default=None)
        chance = weights[best] / total if best else 0.0
        continued = best is self.track and time_s - self.seen_s < 1
        continued = continued and self._beliefs[self.track].prior > SAME_TRACK
        if self._accompanied and not patch.unbroken and self.track.latest.score < FAINT:
            continued = False  # it would bend their course towards whatever was half seen
        if best is None or chance < (KEEP if continued else TAKE):
            self.suspect, self._streak = best if chance > SUSPECT else None, 0
            self._note_missing(tracks)
            return False
        self._note_doubts(best, grey, continued, patch)
        self.track, self.belief, self.seen_s, self.suspect = best, chance, time_s, challenger
        self._streak = self._streak + 1 if continued else 1
        self.covered = self._may_emerge = self.adrift = False
        walking = patch.unbroken and best.pace > STANDING
        if walking or not best.latest.proposed:
            self.course = best.coasting()
        rough = self._accompanied and (best.latest.coarseness > COARSE or best.latest.score < FAINT)
        if best.latest.proposed:
            self._beliefs[best].prior *= PROPOSED_WALKING if walking else PROPOSED
        elif not rough and (chance > TAKE or (patch.fresh and self._streak >= STREAK)):
            self._settle(links, grey)
        return True

    def _weigh(self, track: Track, grey: bool, patch: Patch, apart: bool) -> None:
        """Adds what their look says, and the patch: the more, the better it has held them."""
        belief, seen, own = self._beliefs[track], track.latest, track is self.track
        held = patch.unbroken and track is patch.on
        vouched = held and belief.excluded < 0.5
        if vouched:
            belief.prior = max(belief.prior, HELD_PRIOR)
        elif not held and self._is_out_of_reach(track):
            belief.prior, belief.excluded = RULED_OUT, 1.0
        if seen.descriptor:
            alike = self.gallery.similarity(seen.descriptor, grey) if self.gallery else 0
            belief.similarity += (1 - MEMORY) * (alike - belief.similarity)
            newness = (belief.prior < KEEP) * (1 - self._on_course(track))
            odds = self.resembles(seen, grey, newness, belief.excluded, LENIENCE * vouched)
            # A wall that matches once matches every time.
            most = PROPOSED_EVIDENCE if seen.proposed else math.inf
            belief.evidence = min(MEMORY * belief.evidence + odds, most)
        if own and (patch.fresh or self.relit):
            contested = seen.proposed or (self._accompanied and not self.relit)
            least = UNCONTESTED if contested else UNACCOMPANIED
            if (apart or self.relit) and belief.prior > least:
                belief.evidence = max(belief.evidence, 1.0)
        elif track is patch.on:
            belief.evidence += REFOUND_EVIDENCE

    def _note_missing(self, tracks: list[Track]) -> None:
        course, missing_s = self.course, self._time_s - self.seen_s
        fronts = (each.body for each in tracks if each.id and not each.misses)
        hidden = any(course.body.share_inside(each) > 0.3 for each in fronts)
        # Whoever stood, and went with nobody near, leaves a spot that anyone may take.
        self._may_emerge |= missing_s < HIDDEN_S and (hidden or course.pace > STANDING)
        self.covered = hidden and self._may_emerge and missing_s < COVERED_S

    def _note_doubts(self, best: Track, grey: bool, continued: bool, patch: Patch) -> None:
        if self._beliefs[best].prior < KEEP and not continued and self._on_course(best) < 0.5:
            self._returned_s = self._time_s
        odds = self.resembles(best.latest, grey) * best.latest.clear
        if odds < 0 and self._accompanied and not (patch.unbroken or self.relit):
            self._crossed_s = self._time_s
        elif odds > PLAINLY:
            self._crossed_s = -math.inf

    def _is_out_of_reach(self, track: Track) -> bool:
        """Whoever is seen where the target cannot have got to yet is someone else."""
        if track is self.track or self.on_probation or self.adrift:
            return False
        away = math.dist(track.place, self.course.place) / max(self.track.stature, track.stature)
        return away > REACH + RUNNING * (self._time_s - self.seen_s)

    def _on_course(self, track: Track) -> float:
        """0..1: how well this track's place and size suit the missing target, come out again."""
        if track.latest.proposed or not self._may_emerge:
            return 0.0
        course, missing_s = self.course, self._time_s - self.seen_s
        off = math.dist(track.place, course.place) / course.stature / (0.2 + 0.15 * missing_s)
        size = math.log(track.stature / course.stature) / 0.3
        return math.exp(-(off**2 + size**2) / 2 - missing_s / (2 * HIDDEN_S))

    def _challenge(self, links: Links) -> Track | None:
        """Lets someone who is more like the target take over; gives one who may, if seen again."""
        own, challenger = self._beliefs.get(self.track), None
        for track in links.found.values():
            other = self._beliefs[track]
            if own is None or other is own or other.excluded >= 0.5:
                continue
            better = other.similarity > max(own.similarity + BETTER, STRANGER + 2 * BETTER)
            if better and other.evidence > -math.log(NEWCOMER):
                own.prior, other.prior = RULED_OUT, NEWCOMER
            elif other.evidence > max(own.evidence, 0) + 2:
                challenger = track
        return challenger

    def _away(self) -> float:
        """The chance that no track continues the target's."""
        return max(
            1 - sum(each.prior for each in self._beliefs.values() if each.prior > NEWCOMER), 0.02
        )

    def _pass_on(self, links: Links, tracks: list[Track], time_s: float) -> None:
        old, away = [self._beliefs.get(each, _Belief()) for each in links.before], self._away()
        since_s, self._time_s = self._time_s, time_s
        kept = math.exp((since_s - time_s) / HIDDEN_S)
        beliefs, newcomer = {}, NEWCOMER * (ELSEWHERE if self.covered else 1.0)
        for row, track in enumerate(links.before):
            missed = 1 - float(links.chances[row].sum())
            prior = old[row].prior * missed * (kept if track.misses or track is self.track else 1)
            beliefs[track] = replace(old[row], prior=prior, evidence=old[row].evidence * kept)
            beliefs[track].excluded *= kept if track.misses else 1  # another may take their place
        for column, track in links.found.items():
            chances = list(zip(links.chances[:, column].tolist(), old, strict=True))
            prior = sum(chance * each.prior for chance, each in chances)
            prior *= kept if self.seen_s < since_s else 1.0  # a claim that was not taken up fades
            excluded = sum(chance * each.excluded for chance, each in chances)
            evidence = sum(chance * each.evidence for chance, each in chances)
            emerging = EMERGING * self._on_course(track)
            prior = max(prior, max(newcomer * away, emerging) * (1 - excluded), RULED_OUT)
            similarity = beliefs.get(track, _Belief()).similarity
            beliefs[track] = _Belief(prior, evidence, similarity, excluded)
        self._beliefs = {track: beliefs[track] for track in tracks}

    def _settle(self, links: Links, grey: bool) -> None:
        """The evidence becomes the prior, and the views are learned."""
        own, gallery, self.sure_s = self.track, self.gallery, self._time_s
        self._accompanied = not _apart(own, list(self._beliefs))
        if gallery is not None:
            gallery.forget_other(own.id)
        kept = self._beliefs[own]
        spent = max(kept.evidence - 1, 0.0)
        for belief in self._beliefs.values():
            belief.prior = max(belief.prior * 0.05, RULED_OUT)
            # Else a double would gain on the target merely by being looked at as often.
            belief.evidence -= min(max(belief.evidence - 1, 0.0), spent)
        self._beliefs[own] = _Belief(0.97, min(kept.evidence, 1.0), kept.similarity)
        seen = own.latest
        if gallery is None or self.on_probation:
            return
        plain = seen.clear and (self.relit or (seen.score > 0.5 and own.in_shape))
        if seen.view and (plain or not gallery):
            if not gallery:
                gallery.learn(seen.view.mirrored(), grey)
            gallery.learn(seen.view, grey)
        if self.belief < TAKE or self.resembles(seen, grey) < 1:
            return
        for track in links.found.values():
            apart = track.latest.body.intersection(seen.body).area < 0.1 * seen.body.area
            if apart and track.id and track.descriptor:
                self._beliefs[track].excluded = 1.0
                gallery.rule_out(track.id, track.descriptor, grey)


def _apart(track: Track, everyone: list[Track]) -> bool:
    body = track.body
    return not any(
        body.overlap(each.body) > 0.2 for each in everyone if each is not track and each.id
    )
