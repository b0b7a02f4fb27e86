"""The people finder's side of one selection: binds it to a person, and says where they are."""

import math
from collections import deque
from collections.abc import Iterable

from edgetrack.core.frame import Frame
from edgetrack.core.geometry import Box
from edgetrack.core.scene import Shift
from edgetrack.core.target import Identification, Observation, State
from edgetrack.people.anatomy import head_in
from edgetrack.people.association.linker import Hint, Links
from edgetrack.people.association.track import STANDING, Measurement, Track
from edgetrack.people.detection.base import Window
from edgetrack.people.finder import DetectingFinder
from edgetrack.people.identity.gallery import Gallery
from edgetrack.people.identity.identifier import KEEP, TAKE, Identifier, Patch
from edgetrack.people.identity.search import BIND_S, LIKELY, PLAIN_SCORE, SLENDER, WindowPlanner
from edgetrack.people.picture import Picture

FITS = 0.4
"""The fit from which a box is on a person. Lower takes a thing in their hands for them."""
WHOLE_BODY = 0.3
"""A selection whose height's logarithm is this near a detection's is of the whole body. More takes
an upper body for the whole."""
VOUCHES_S = 1.3
"""How long after the last real detection a held patch vouches for whoever is then found there."""
UNSEEN_S = 0.5
"""How long the tracker may go on alone. Longer bears a detector that blinks, and stays longer on
the post that the person went behind."""
PROPOSAL_ODDS, PROPOSAL_PER_S = (-1.5, 2.0), 2.0
"""The log odds at which a held patch, with nobody detected in it, is still them: at first and at
most (half of it for a walker), and how fast the one rises to the other. Lower bears a blind
detector, and stays on a wall."""
COURSE_S = 2.0
"""How long an unseen target is expected on their course, if nobody stands on it. Longer suits a
wide pillar, and keeps the fast tracker from finding them elsewhere."""
LEAP = 0.6
"""A patch that is found again this many statures off the track counts as on a newcomer. More bears
a shaking camera, and follows a jump to a look-alike."""
RELIT, RELIT_S = 0.25, 3.0
"""A change of this much in the logarithms of the light's colours, within this time, excuses a new
look. Less and longer bear a slower fade, and trust a crossing in it."""
KNOWN_VIEWS = 8
"""Passes come at their full rate until this many views are learned."""


def fit(selection: Box, body: Box, head: Box) -> float:
    """0..1: how well the box is this person's whole body, upper body or head."""
    upper = body._replace(h=min(body.h, max(3 * head.h, 0.5 * body.h)))
    # A face lies at the top of its body, below any hair, whatever size the head was guessed to be.
    at_top = (
        -0.6 < (selection.y - body.y) / selection.h < 1.3 and selection.share_inside(body) > 0.6
    )
    face = at_top and 0.45 < selection.h / head.h < 2.5 and selection.h < 1.8 * selection.w
    # Furniture hides the legs from the detector, and not from whoever draws a box.
    cut_off = 0.7 * selection._replace(h=min(selection.h, max(body.h, selection.h / 3))).overlap(
        body
    )
    return max(0.45 * face, cut_off, *(selection.overlap(part) for part in (body, upper, head)))


def _is_leaving(body: Box, bounds: Box) -> bool:
    return body.x < 0.1 * body.w or body.x + 1.1 * body.w > bounds.w


class TargetWatch:
    """Boxes are in pixels, but for those of observations and identifications."""

    def __init__(self, finder: DetectingFinder, target_id: int, time_s: float) -> None:
        self.target_id = target_id
        self.identifier: Identifier | None = None
        self._finder, self.planner = finder, WindowPlanner(finder, time_s)
        self._began_s = self._detected_s = time_s
        self._fits = self._breaks = 0
        self._lights: deque[tuple[float, tuple[float, float, float]]] = deque()

    @property
    def needs_grey(self) -> bool:
        """The target has never been seen in colour, and is not in sight to be learned."""
        known = self.identifier
        return bool(known and known.gallery and not known.gallery.has_colour and known.track.misses)

    @property
    def bystanders(self) -> list[Track]:
        """Everyone else who is in view."""
        own = self.identifier.track if self.identifier else None
        return [t for t in self._finder.tracks if t is not own and t.id and not t.misses]

    @property
    def settled(self) -> Track | None:
        """The target's track, if they are well known and were plainly seen in the last pass."""
        known = self.identifier
        if known is None or known.track.latest.proposed:
            return None
        learned = known.gallery is None or len(known.gallery) >= KNOWN_VIEWS
        return known.track if learned and known.belief >= 0.97 else None

    def is_thing(self, time_s: float) -> bool:
        """The selection has long been on nobody."""
        return self.identifier is None and not self._fits and time_s - self._began_s > 2 * BIND_S

    def carry(self, shift: Shift, elapsed_s: float) -> None:
        """The linker has let go of a track that is long unseen; its place is still of use."""
        if self.identifier:
            self.identifier.course.predict(shift, max(elapsed_s, 0.0))
        if self.identifier and self.identifier.track not in self._finder.tracks:
            self.identifier.track.velocity *= 0
            self.identifier.track.predict(shift, min(elapsed_s, 0.01))

    def link(
        self, picture: Picture, window: Window, found: list[Measurement], seen: Observation
    ) -> Links:
        """Links the pass with the tracker's help, and decides who the target is."""
        finder, known, hint = self._finder, self.identifier, None
        size = picture.width, picture.height
        held = known is not None and seen.held_s > seen.time_s - known.sure_s - 0.01
        followed = held or seen.state is State.TRACKING
        if known and followed and seen.head and known.track in finder.tracks:
            head, expected = seen.head.scaled(*size), known.track.head
            shift = head.centre[0] - expected.centre[0], head.y - expected.y
            body = known.track.body.shifted(*shift)
            # Behind someone much larger, the patch holds on to them and not to the target.
            hidden = any(
                e.h > 1.3 * body.h and body.share_inside(e) > 0.5 for e in finder.fronts(body)
            )
            held = held and not hidden
            if held or math.hypot(*shift) < LEAP * known.track.stature:
                hint = Hint(known.track, shift, held)
            if held and known.track.latest.cut:
                known.track.grow(head.h / expected.h)
            if hint and finder.covered_by(window)(known.track) and not hidden:
                found = [*found, *self._proposal(picture, hint, found, known, seen)]
        if known is None and seen.box and seen.time_s == self._began_s:
            self._trust_selection(picture, seen.box.scaled(*size), found)
        links = finder.link(found, window, hint)
        cut, self._breaks = seen.scene.breaks != self._breaks, seen.scene.breaks
        recent = seen.time_s - self._detected_s < VOUCHES_S
        if known is None and seen.box and seen.state is State.TRACKING:
            self._bind(seen.box.scaled(*size), links.found.values(), picture.bounds, seen.time_s)
            if self.identifier:
                self.identifier.begin(links, finder.tracks, finder.grey)
        elif known:
            box = seen.box.scaled(*size) if seen.box and seen.held_s else None
            fits = {t: fit(box, t.body, t.head) for t in links.found.values() if box}
            under = (t for t in fits if fits[t] > FITS and not t.latest.proposed)
            patched = max(under, key=lambda t: (t is known.track, fits[t]), default=None)
            known.relit = self._is_relit(seen)
            if cut and not held:
                known.note_cut()
            patch = Patch(patched, unbroken=held, fresh=held and recent)
            present = known.update(links, finder.tracks, seen.time_s, finder.grey, patch)
            if present and not known.track.latest.proposed:
                self._detected_s = seen.time_s
                self.planner.found()
        return links

    def _trust_selection(self, picture: Picture, box: Box, found: list[Measurement]) -> None:
        """A box drawn round a whole body is surer than the detector's, which may hold two."""
        box = box.intersection(picture.bounds)
        seen = max(found, key=lambda each: each.body.overlap(box), default=None)
        if not (seen and box.h > SLENDER * box.w and seen.body.overlap(box) > FITS):
            return
        if abs(math.log(box.h / seen.body.h)) < WHOLE_BODY and not seen.cut:
            seen.body = box
            seen.head = seen.head if seen.faced else head_in(picture, box, box.h)
            self._finder.describe(picture, seen, box.h)

    def _is_relit(self, seen: Observation) -> bool:
        lights, gains = self._lights, seen.scene.light.gains
        lights.append((seen.time_s, gains))
        while len(lights) > 2 and seen.time_s - lights[0][0] > RELIT_S:
            lights.popleft()
        return any(math.dist(gains, earlier) > RELIT for _, earlier in lights)

    def identification(self, frame: Frame) -> Identification | None:
        known = self.identifier
        if known is None:
            return None
        track, bounds = known.track, Box(0, 0, frame.width, frame.height)
        seen = known.seen_s == frame.time_s
        likely = seen or (track.detected_s == frame.time_s and known.belief > LIKELY)
        place = track if likely else known.course
        shown = place.body.intersection(bounds)
        # Time for which no pass looked their way does not count against them.
        missed = track.misses > 1 and frame.time_s - known.seen_s > UNSEEN_S
        missed |= track.misses > 0 and _is_leaving(track.body, bounds)
        latest = track.latest
        plain = latest.clear and latest.score > PLAIN_SCORE and track.in_shape
        alike = known.resembles(latest, self._finder.grey) if known.gallery else 1.0
        return Identification(
            self.target_id,
            frame.time_s,
            seen=likely,
            present=seen or (known.belief > KEEP and not missed and track in self._finder.tracks),
            clear=seen and plain and alike > 0 and known.belief > TAKE,
            body=shown if min(shown.w, shown.h) >= 2 else place.body,
            head=place.head,
            velocity=(float(place.velocity[0]), float(place.velocity[1])),
            missed=track.misses > 0 or latest.proposed,
            expected=known.covered or frame.time_s - known.seen_s < COURSE_S,
            others=tuple(each.body for each in known.others if each is not track),
        ).scaled(1 / frame.width, 1 / frame.height)

    def _proposal(
        self,
        picture: Picture,
        hint: Hint,
        found: list[Measurement],
        known: Identifier,
        followed: Observation,
    ) -> list[Measurement]:
        """The detector misses people who are blurred, bent or tiny; their look may still tell."""
        track = hint.track
        body = track.body.shifted(*hint.shift).intersection(picture.bounds)
        if _is_leaving(track.body.shifted(*hint.shift), picture.bounds):
            return []
        if min(body.w, body.h) < 2 or any(body.overlap(each.body) > 0.35 for each in found):
            return []
        seen = Measurement(body, 0.3, cut=False, fronts=[], proposed=True)
        self._finder.describe(picture, seen, track.stature)
        (least, most), undetected_s = PROPOSAL_ODDS, followed.time_s - self._detected_s
        bar = min(least + PROPOSAL_PER_S * undetected_s, most / (1 + (track.pace > STANDING)))
        let_go = followed.held_s < undetected_s - 0.01
        alike = known.resembles(seen, self._finder.grey, newness=float(let_go))
        if let_go:  # so it must beat everyone found
            bar = max([most, *(known.resembles(each, self._finder.grey) + 1 for each in found)])
        # The patch may have gone off with a passer-by, from someone who is still on their course.
        beside = (each for each in found if each.body.overlap(track.body) > 0.25)
        bar = max([bar, *(known.resembles(each, self._finder.grey) - 1 for each in beside)])
        return [seen] if seen.descriptor and alike > bar else []

    def _bind(self, box: Box, tracks: Iterable[Track], bounds: Box, time_s: float) -> None:
        fits = {each: fit(box, each.body.intersection(bounds), each.head) for each in tracks}
        best = max(fits, key=lambda each: fits[each] * math.sqrt(each.score), default=None)
        self._fits = self._fits + 1 if best and fits[best] > FITS else 0
        plain = best and best.score > PLAIN_SCORE and time_s - self._began_s <= BIND_S
        if best and self._fits >= (1 if plain else 3):
            if box.h > SLENDER * box.w:  # the detector may have seen only a part of them
                best.stature = max(best.stature, box.h)
            describer = self._finder.describer
            self.identifier = Identifier(Gallery(describer) if describer else None, best, time_s)
