"""The patch tracker's work on one frame: predict, look, choose, and learn only when sure."""

import math
from collections.abc import Sequence

from edgetrack.core.frame import Frame, Image
from edgetrack.core.geometry import Box
from edgetrack.core.portable import dist, hypot, log
from edgetrack.core.scene import Shift
from edgetrack.core.target import State
from edgetrack.tracking.base import NO_HINTS, Estimate, Hints
from edgetrack.tracking.camera_motion import CameraMotion
from edgetrack.tracking.fusion.appearance.model import TEMPLATE_S, Match, PatchAppearance
from edgetrack.tracking.fusion.background.model import BackgroundModel
from edgetrack.tracking.fusion.distractors import Distractors
from edgetrack.tracking.fusion.hypotheses import MAX_MATCHES, Hypotheses
from edgetrack.tracking.fusion.pace import GUIDED, RESIZING, UNAIDED, SearchPace
from edgetrack.tracking.fusion.search import Search

SEEN = 0.4
"""The score from which a match is reported as `tracking`. Higher is right more often, and
stops the camera for every turn of the head."""
LEARN, SURE = 0.42, 0.78
"""Learning grows from nothing to its full rate between these scores. Lower keeps up with faster
changes of pose, and learns more of whoever walks in front."""
COMPANY = 0.26
"""What is added to both while someone is right beside the target: a poor match is then more
likely an occlusion than a new pose. More starves the model in a crowd."""
ALONE = 0.12
"""What a match on the target's course gains while nobody has been near to hide it. More
rides out sudden changes of pose, and follows an occluder that came unnoticed."""
LEAD = 0.3
"""The score that earns a place a second look at a better size. Lower slows the search."""
WARY = 0.1
"""The doubt above which the search goes on, although something is being followed."""
RESIZED = 0.2
"""What a match loses, at first, for being e times larger or smaller than the target was."""
LOST_S = 2.0
"""How long `occluded` lasts. Longer waits out slower crossings; the camera reacts later."""
SEARCH_LOOKS = 2
"""Extra windows a frame for a hidden target; one fewer while the people finder looks too. More
finds it sooner and lengthens the worst frame."""
CENTRING = 0.4
"""How far, in box widths, the box is moved towards the side where the figure is. More mends a
careless selection, and leans towards shadows."""
CUT_CHANGE = 0.6
"""With this much of the picture changed and no motion found, the background is out of date."""


class PatchTracker:
    """Follows pixels, and knows nothing of people."""

    def __init__(self, seed: int = 0) -> None:
        self._seed = seed

    def select(self, frame: Frame, box: Box) -> None:
        self.box = box = Box(*map(float, box))
        self._bounds = Box(0.0, 0.0, frame.width, frame.height)
        self._time_s = self._seen_s = frame.time_s
        self._pace = SearchPace(frame.time_s)
        self._scene = CameraMotion(frame.image)
        self._background = BackgroundModel(self._scene)
        self._learn_afresh(frame.image, box)
        self._hypotheses = Hypotheses(self._seed, *box.centre)
        self._distractors = Distractors()
        self.motion = Shift()
        """Of the background, from the previous frame to the latest."""
        self._state = State.TRACKING
        self._shift = (0.0, 0.0)
        self._lead: Box | None = None
        self._misses = 0
        self._company = self._lean = self._confidence = 0.0

    def add_view(self, frame: Frame, box: Box) -> None:
        self._appearance.add_view(frame.image, Box(*map(float, box)))

    def update(
        self,
        frame: Frame,
        hints: Hints = NO_HINTS,
        bodies: Sequence[Box] = (),
        *,
        guided: bool = False,
    ) -> Estimate:
        """`bodies` are left out of the background. A `guided` patch would soon be put right."""
        image, hypotheses = frame.image, self._hypotheses
        dt_s = min(max(frame.time_s - self._time_s, 0.001), 1.0)
        missing_s = max(self._time_s - self._seen_s, 0.5 * hints.jumped)
        self._time_s, self._guided = frame.time_s, guided
        expected, shift, jolted = self._predict(image, hints, dt_s, bodies)
        settled = missing_s == 0 and hypotheses.doubt < WARY
        if settled and guided and not jolted and self._pace.may_glide(frame.time_s):
            self.box, self._seen_s = expected, frame.time_s
            return self._report(self._confidence, shift)
        dt_s = min(max(frame.time_s - self._pace.looked_s, 0.001), 1.0)
        self._learn_background(expected, dt_s, hints.jumped, measured=shift is not None)
        if settled and self._grey != self._scene.illumination.light.grey:
            self._learn_new_colours(image, expected)
        matches = self._gather(image, expected, missing_s, settled)
        matches = self._judged(matches, expected, missing_s, hints)
        scored = [
            (*each.box.centre, each.score, self._distractors.blur(each.box)) for each in matches
        ]
        size_px = math.sqrt(expected.area)
        choice, share = hypotheses.choose(scored, size_px, dt_s, self._distractors.best_score)
        chosen = None if choice is None else matches[choice]
        confidence = min(max(chosen.score * share, 0.0), 1.0) if chosen else 0.0
        sure = False
        if chosen and chosen.score > SEEN and share > 0.6 and hypotheses.doubt < 0.5:
            self.box, self._seen_s, self._state = chosen.box, frame.time_s, State.TRACKING
            sure = hypotheses.doubt < WARY and chosen.score > (LEARN + SURE) / 2
            self._lead = None
            self._adapt(image, chosen, dt_s)
        else:
            centre = chosen.box.centre if chosen else hypotheses.centre
            self.box = self._placed(*centre, expected.w, expected.h)
            self._state = State.LOST if frame.time_s - self._seen_s > LOST_S else State.OCCLUDED
            confidence = min(confidence, SEEN / 2)
        self._distractors.note(matches, chosen, sure, expected)
        miss = dist(chosen.box.centre, expected.centre) / size_px if chosen and sure else None
        self._pace.note_look(frame.time_s, miss)
        self._confidence = confidence
        return self._report(confidence, shift)

    def move_to(self, image: Image, box: Box, velocity: tuple[float, float], learn: bool) -> None:
        """The target is here. If it may `learn`, a patch that matched elsewhere, or does not match
        here, starts afresh."""
        was_misled = self._state is State.TRACKING
        self.box = box = self._placed(*box.centre, box.w, box.h)
        self._hypotheses.place(*box.centre, velocity)
        self._seen_s, self._state = self._time_s, State.TRACKING
        self._distractors, self._lead = Distractors(), None
        self._background.bystanders.stand_down()
        near = [
            each for each in self._appearance.matches(image, box) if each.box.overlap(box) > 0.4
        ]
        best = max(near, key=lambda each: each.score, default=None)
        if learn and (was_misled or best is None or best.score < SEEN):
            self._learn_afresh(image, box)
        elif learn and best and best.score < SURE:
            self._appearance.learn(image, best.box, best.cues, TEMPLATE_S / 2, 1.0)

    def _report(self, confidence: float, shift: tuple[float, float] | None) -> Estimate:
        box = self.box.shifted(CENTRING * self._lean * self.box.w, 0)
        light = self._scene.illumination.light
        is_cut = self._scene.is_cut
        return Estimate(box, confidence, self._state, shift, self.motion.zoom, light, is_cut=is_cut)

    def _learn_afresh(self, image: Image, box: Box) -> None:
        self._background.faded = 1.0
        self._appearance = PatchAppearance(image, box, self._background)
        self._search = Search(self._scene, self._background, self._appearance.reach)
        self._grey = self._scene.illumination.light.grey

    def _learn_new_colours(self, image: Image, expected: Box) -> None:
        """A grey room also turns grey when the target leaves, so their outline must still show."""
        least = LEAD * self._appearance.usual.template
        for each in self._appearance.matches(image, expected):
            if each.box.overlap(expected) > 0.4 and each.cues.template > least:
                self._learn_afresh(image, each.box)
                return

    def _predict(
        self, image: Image, hints: Hints, dt_s: float, bodies: Sequence[Box]
    ) -> tuple[Box, tuple[float, float] | None, bool]:
        """Carry all that is known into this frame.

        Gives the box, the shift if measured, and whether the camera was jolted.
        """
        hypotheses, background = self._hypotheses, self._background
        # A change of light is forgotten only as fast as the target's new appearance can be learned.
        forget_s = dt_s * (self._state is State.TRACKING)
        moved = self._scene.measure(
            image, self.box, hints.camera_zoom, forget_s, hints.camera_shift, bodies
        )
        last_x, last_y = self._shift
        guess = hints.camera_shift or (0.7 * last_x, 0.7 * last_y)
        dx, dy, zoom = moved or (*guess, hints.camera_zoom)
        self._shift = dx, dy
        middle_x, middle_y = self._bounds.centre
        motion = zoom, dx + (1 - zoom) * middle_x, dy + (1 - zoom) * middle_y
        self._distractors.advance(*motion, dt_s)
        self.motion = Shift(*motion[1:], zoom)
        hypotheses.advance(*motion, dt_s)
        if hints.jumped:
            hypotheses.scatter()
            self._distractors = Distractors()
            background.bystanders.clear()
        # A camera that travels with its target magnifies the scene alone, unlike a lens.
        lens = 1.0 if hints.camera_zoom == 1 else zoom
        expected = self._placed(*hypotheses.centre, self.box.w * lens, self.box.h * lens)
        jolted = hypot(last_x - dx, last_y - dy) > 0.1 * expected.w
        if jolted and self._state is State.TRACKING and not hints.jumped:
            hypotheses.hedge(last_x - dx, last_y - dy)
        background.advance((dx, dy, zoom))
        return expected, (dx, dy) if moved else None, jolted

    def _learn_background(self, expected: Box, dt_s: float, jumped: bool, measured: bool) -> None:
        background = self._background
        if jumped and not measured:
            background.restart()
        background.update(expected, dt_s, self._state is State.TRACKING and not jumped)
        if not measured and background.change > CUT_CHANGE:
            background.distrust()
            background.bystanders.clear()
        self._company = max(background.company(expected), self._company - 2 * dt_s)

    def _placed(self, x: float, y: float, w: float, h: float) -> Box:
        """The nearest box with its centre in the frame and a size that can be tracked."""
        _, _, width, height = self._bounds
        grow = min(max(1.0, 4 / min(w, h)), 2 * width / w, 3 * height / h)
        return Box.around(min(max(x, 0.0), width), min(max(y, 0.0), height), w * grow, h * grow)

    def _gather(self, image: Image, expected: Box, missing_s: float, settled: bool) -> list[Match]:
        """Look where the target should be and, unless it is plainly there, further afield."""
        appearance, search, hypotheses = self._appearance, self._search, self._hypotheses
        self._misses = self._misses + 1 if missing_s > 0 else 0
        vary = self._misses > 0 and self._misses % 2 == 0
        home = search.resized(expected, missing_s) if vary else expected
        matches = appearance.matches(image, home)
        if settled:
            if any(each.score > LEARN for each in matches):
                self._background.bystanders.stand_down()
                return matches
            search.restart()
        hiding = (settled or hypotheses.hidden) and self._bounds.contains(*hypotheses.centre)
        self._background.watch_bystanders(expected if hiding else None)
        search.survey(appearance.colours.odds_q8, expected, missing_s)
        search.looked(home)
        helped = self._guided or (missing_s == 0 and not settled)
        for _ in range(SEARCH_LOOKS - helped):
            place = self._lead or search.next_place(expected, missing_s)
            self._lead = None
            search.looked(place)
            matches += appearance.matches(image, place)
        best: list[Match] = []
        for each in sorted(matches, key=lambda each: -each.score):
            if all(each.box.overlap(other.box) < 0.5 for other in best):
                best.append(each)
        if best and best[0].score > LEAD and missing_s > 0:
            lead = appearance.roughly_fitted(image, best[0].box)
            if abs(log(lead.w / expected.w)) < log(min(1.2 + 0.7 * missing_s, 3)):
                self._lead = self._placed(*lead.centre, lead.w, lead.h)
        return best[:MAX_MATCHES]

    def _judged(
        self, matches: list[Match], expected: Box, missing_s: float, hints: Hints
    ) -> list[Match]:
        """The matches that may be taken, their scores changed by all that is not appearance."""
        judged = []
        for each in matches:
            box = each.box
            # A target may walk through an ignored zone, but is never picked up in one.
            ignored = any(zone.contains(*box.centre) for zone in hints.ignore)
            if ignored and (missing_s >= 0.5 or not box.overlap(expected)):
                continue
            score = each.score - self._distractors.penalty(each, expected)
            score -= RESIZED * abs(log(box.w / expected.w)) / (1 + missing_s)
            if missing_s < 0.3 and box.overlap(expected) > 0.2:
                score += ALONE * max(1 - self._company / 0.4, 0.0)
            judged.append(Match(box, score, each.cues))
        return judged

    def _adapt(self, image: Image, match: Match, dt_s: float) -> None:
        """Refit the box's size and learn from it, as far as the match can be trusted."""
        box, appearance, pace = match.box, self._appearance, self._pace
        lesson_s, urgent_s, patrol_s = GUIDED if self._guided else UNAIDED
        waited_s = self._time_s - pace.learnt_s
        urgent = match.score < SURE or (pace.resizing and self._guided)
        due = waited_s >= (urgent_s if urgent else lesson_s)
        # Patrols use the frames between lessons, if the frame rate leaves any.
        patrol = self._time_s - pace.patrolled_s >= max(patrol_s, 3.5 * dt_s)
        patrol = patrol and match.score >= SURE and (not due or dt_s >= lesson_s)
        if not (due or patrol) or box.intersection(self._bounds).area < 0.5 * box.area:
            return
        score = match.score - COMPANY * self._background.company(box)
        trust = min((score - LEARN) / (SURE - LEARN), 1.0) * max(1 - 3 * self._hypotheses.doubt, 0)
        if trust <= 0:
            return
        if due:
            if not appearance.covers(box):
                appearance.matches(image, box)
            pace.learnt_s, waited_s = self._time_s, min(waited_s, max(2 * dt_s, lesson_s))
            box = appearance.fitted(image, box, waited_s, trust)
            pace.resizing = abs(box.h - match.box.h) > RESIZING * box.h
            appearance.learn(image, box, match.cues, waited_s, trust)
            self.box = self._placed(*box.centre, box.w, box.h)
            self._lean += (
                (self._background.lopsidedness(box) - self._lean) * trust * min(waited_s, 0.5)
            )
        if patrol:
            self._patrol(image)

    def _patrol(self, image: Image) -> None:
        """Meet the look-alikes elsewhere in the frame, while it is certain that they are not it."""
        self._pace.patrolled_s = self._time_s
        box, search = self.box, self._search
        search.survey(self._appearance.colours.odds_q8, box, 1.0)
        search.looked(box)
        place = search.next_place(box, 0.5)
        search.looked(place)
        self._distractors.met(self._appearance.shun(image, place, box))
