"""Which of the people in view is the target, if any.

Each track has a prior, which says how surely it continues the target's own, and evidence from its
look. Both pass from track to track as far as the linker is unsure who is who.
"""

import math
from dataclasses import dataclass, replace

from edgetrack.people.association.linker import Links
from edgetrack.people.association.track import Measurement, Track
from edgetrack.people.identity.gallery import Gallery

STRANGER, GREY_STRANGER = 0.60, 0.64
"""The similarity that is as likely a stranger's as the target's. Higher takes fewer strangers, and
misses more people who come back turned away."""
OTHER_MARGIN = 0.08
"""How much more like someone else than like the target a view must be to count against it. Views
of others are fresher, so they match a little better anyway."""
LOOK_GAIN, VIEW_EVIDENCE = 25.0, (-2.5, 4.0)
"""Log odds for each point of similarity, and the least and most that one view gives."""
MEMORY = 0.7
"""The share of the evidence that outlasts the next view. Views of one person err alike, so they
must not add up without end. More is surer of small differences, right or wrong."""
TAKE, KEEP = 0.9, 0.4
"""The belief from which someone is taken for the target, and down to which they stay so."""
PROPOSED, PROPOSED_EVIDENCE = 0.8, 1.5
"""What is left of the prior after each pass in which only the patch, and no person, was found, and
the most evidence that such passes add up to."""
STREAK = 3
"""Someone who is held for this many passes in a row is learned from, even if in some doubt. Else a
slow change of their look would lose them in plain view."""
NEWCOMER, RULED_OUT = 0.04, 0.0005
"""The prior of someone who appears while the target is away, and of one seen beside the target."""
HIDDEN_S = 1.5
"""How long a hidden target's course counts. Longer takes whoever steps out in their place."""
UNCONTESTED, UNACCOMPANIED = 0.85, 0.3
"""With this prior, a target whom the tracker has held and whom nobody is near is the same person,
whatever they look like now; the second holds if nobody has been near since they were last sure.
Lower learns falls, turns and shadows, and now and then a stranger."""
PATCH_EVIDENCE = 0.6
"""Log odds, in each pass, for someone on whom the fast tracker has found its patch again. More
finds small people sooner, and takes more strangers."""
REACH, RUNNING = 1.2, 1.8
"""How far the target can be from where they were last seen, in statures: at once, and more for each
second. Less rules out more look-alikes, and a runner too."""
PATCH_PRIOR, LENIENCE = 0.45, 0.1
"""Their least prior if the patch was never let go, and how much less alike they may then look. More
bears poor detections, and follows the patch when it has slid on to a look-alike."""
PROBATION_S, BETTER = 12.0, 0.04
"""For this long after a return nothing is learned, and someone whose similarity is higher by this
much takes over. So a look-alike or a side screen gives way when the person themselves comes."""


@dataclass(slots=True)
class _Belief:
    prior: float = 0.0
    evidence: float = 0.0
    similarity: float = STRANGER
    """To the target, averaged over the last views."""
    excluded: float = 0.0
    """0..1: how surely they were seen beside the target."""
    vouched: bool = False
    """In this pass, the patch lies on them and was never let go."""


class Identifier:
    def __init__(self, gallery: Gallery | None, track: Track, time_s: float) -> None:
        self.gallery, self.track = gallery, track
        """The target's track; while they are away, the last that was."""
        self.last_head = track.head
        """Where they were last identified. The caller moves it with the picture."""
        self.belief = 1.0
        self.seen_s = self._time_s = time_s
        self.suspect: Track | None = None
        """Someone else who may be the target, and deserves a closer look."""
        self._beliefs = {track: _Belief(1.0)}
        self._returned_s = -math.inf
        self._streak = 0
        self._accompanied = False

    @property
    def others(self) -> list[Track]:
        """Those who are surely not the target."""
        beliefs = self._beliefs.items()
        return [t for t, b in beliefs if b.prior * math.exp(b.evidence) < 0.01 and not t.misses]

    def resembles(self, seen: Measurement, grey: bool, belief: _Belief | None = None) -> float:
        """Log odds that this view is of the target, for a track that is believed in so far."""
        gallery, look, belief = self.gallery, seen.descriptor, belief or _Belief(1.0)
        if not (gallery and look):
            return 0.0
        usual = GREY_STRANGER if grey else STRANGER
        usual += gallery.wariness(grey) * (belief.prior < KEEP) - LENIENCE * belief.vouched
        other = gallery.likest_other(look, grey) - OTHER_MARGIN * (1 - belief.excluded)
        odds = LOOK_GAIN * (gallery.similarity(look, grey) - max(usual, other))
        least, most = VIEW_EVIDENCE
        return min(max(odds, least), most) * math.sqrt(look.shown[:3].mean())

    def begin(self, links: Links, tracks: list[Track], grey: bool) -> None:
        """Learns from the pass in which the target was bound."""
        self._beliefs = {each: _Belief(float(each is self.track)) for each in tracks}
        self._settle(links, grey)

    def update(
        self,
        links: Links,
        tracks: list[Track],
        time_s: float,
        grey: bool,
        held: bool,
        patched: Track | None,
        never_let_go: bool,
    ) -> bool:
        """Whether the target is among those just found.

        The fast tracker may have `held` them since a recent detection. Its patch lies on
        `patched`, and was perhaps `never_let_go` since the target was last identified.
        """
        self._pass_on(links, tracks, time_s)
        if never_let_go and patched and (under := self._beliefs[patched]).excluded < 0.5:
            under.prior, under.vouched = max(under.prior, PATCH_PRIOR), True
        for track in links.found.values():
            if self._is_out_of_reach(track, time_s) and not (never_let_go and track is patched):
                self._beliefs[track].prior, self._beliefs[track].excluded = RULED_OUT, 1.0
        for track in links.found.values():
            if track.latest.descriptor:
                belief = self._beliefs[track]
                alike = (
                    self.gallery.similarity(track.latest.descriptor, grey) if self.gallery else 0
                )
                belief.similarity += (1 - MEMORY) * (alike - belief.similarity)
                belief.evidence = MEMORY * belief.evidence + self.resembles(
                    track.latest, grey, belief
                )
                if track.latest.proposed:  # a wall that matches once matches every time
                    belief.evidence = min(belief.evidence, PROPOSED_EVIDENCE)
        if patched and not (held and patched is self.track):
            self._beliefs[patched].evidence += PATCH_EVIDENCE
        own = self._beliefs.get(self.track)
        apart = _apart(self.track, tracks + links.before)
        self._accompanied |= not apart
        least = UNCONTESTED if self._accompanied or self.track.latest.proposed else UNACCOMPANIED
        if held and own and own.prior > least and apart and not self.track.misses:
            own.evidence = max(own.evidence, 1.0)
        if own and time_s - self._returned_s < PROBATION_S:
            self._challenge(own, links)
        weights = {t: b.prior * math.exp(b.evidence) for t, b in self._beliefs.items()}
        total = sum(weights.values()) + self._away()
        self.belief = weights.get(self.track, 0.0) / total
        best = max(links.found.values(), key=weights.__getitem__, default=None)
        chance = weights[best] / total if best else 0.0
        unbroken = best is self.track and time_s - self.seen_s < 1
        if best is None or chance < (KEEP if unbroken else TAKE):
            self.suspect, self._streak = best if chance > 0.1 else None, 0
            return False
        if self._beliefs[best].prior < KEEP and not unbroken:
            self._returned_s = time_s
        self.track, self.belief, self.seen_s, self.suspect = best, chance, time_s, None
        self.last_head = best.head
        self._streak = self._streak + 1 if unbroken else 1
        if best.latest.proposed:
            self._beliefs[best].prior *= PROPOSED
        elif chance > TAKE or (held and self._streak >= STREAK):
            self._settle(links, grey)
        return True

    def _is_out_of_reach(self, track: Track, time_s: float) -> bool:
        """Whoever is seen where the target cannot have got to yet is someone else."""
        if track is self.track or self._time_s - self._returned_s < PROBATION_S:
            return False
        stature = max(self.track.stature, track.stature)
        away = math.dist(track.head.centre, self.last_head.centre) / stature
        return away > REACH + RUNNING * (time_s - self.seen_s)

    def _challenge(self, own: _Belief, links: Links) -> None:
        for track in links.found.values():
            other = self._beliefs[track]
            better = other.similarity > max(own.similarity + BETTER, STRANGER + 2 * BETTER)
            if better and other.excluded < 0.5 and other.evidence > -math.log(NEWCOMER):
                own.prior, other.prior = RULED_OUT, NEWCOMER

    def _away(self) -> float:
        """The chance that no track continues the target's."""
        return max(
            1 - sum(each.prior for each in self._beliefs.values() if each.prior > NEWCOMER), 0.02
        )

    def _pass_on(self, links: Links, tracks: list[Track], time_s: float) -> None:
        old, away = [self._beliefs.get(each, _Belief()) for each in links.before], self._away()
        since_s, self._time_s = self._time_s, time_s
        kept = math.exp((since_s - time_s) / HIDDEN_S)
        beliefs = {}
        for row, track in enumerate(links.before):
            missed = 1 - float(links.chances[row].sum())
            prior = old[row].prior * missed * (kept if track.misses or track is self.track else 1)
            beliefs[track] = replace(old[row], prior=prior, evidence=old[row].evidence * kept)
            beliefs[track].vouched = False
            beliefs[track].excluded *= kept if track.misses else 1  # another may take their place
        for column, track in links.found.items():
            chances = list(zip(links.chances[:, column].tolist(), old, strict=True))
            prior = sum(chance * each.prior for chance, each in chances)
            prior *= kept if self.seen_s < since_s else 1.0  # a claim that was not taken up fades
            excluded = sum(chance * each.excluded for chance, each in chances)
            evidence = sum(chance * each.evidence for chance, each in chances)
            prior = max(prior, NEWCOMER * away * (1 - excluded), RULED_OUT)
            similarity = beliefs.get(track, _Belief()).similarity
            beliefs[track] = _Belief(prior, evidence, similarity, excluded)
        self._beliefs = {track: beliefs[track] for track in tracks}

    def _settle(self, links: Links, grey: bool) -> None:
        """The evidence becomes the prior, and the views are learned."""
        own, gallery = self.track, self.gallery
        self._accompanied = not _apart(own, list(self._beliefs))
        if gallery is not None:
            gallery.forget_other(own.id)
        for belief in self._beliefs.values():
            belief.prior = max(belief.prior * 0.05, RULED_OUT)
        kept = self._beliefs[own]
        self._beliefs[own] = _Belief(0.97, min(kept.evidence, 1.0), kept.similarity)
        seen = own.latest
        if gallery is None or self._time_s - self._returned_s < PROBATION_S:
            return
        if seen.view and (not gallery or (seen.score > 0.5 and seen.clear)):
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
