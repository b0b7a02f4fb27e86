"""One frame's work: predict, look, choose, decide the state, and learn only when sure."""

import math

from edgetrack.core.frame import Frame, Image
from edgetrack.core.geometry import Box
from edgetrack.core.target import State
from edgetrack.tracking.base import NO_HINTS, Estimate, Hints
from edgetrack.tracking.fusion.appearance import Appearance, Sighting
from edgetrack.tracking.fusion.backdrop import Backdrop
from edgetrack.tracking.fusion.candidates import Candidates
from edgetrack.tracking.fusion.hypotheses import MAX_SIGHTINGS, Hypotheses
from edgetrack.tracking.fusion.rivals import Rivals
from edgetrack.tracking.fusion.scene import Scene
from edgetrack.tracking.fusion.search import Search

SEEN = 0.42
"""The score from which a sighting is reported as `tracking`. Higher is right more often, and
stops the camera for every turn of the head."""
LEARN = 0.4
SURE = 0.75
"""Learning grows from nothing to its full rate between these scores. Lower keeps up with faster
changes of pose, and learns more of whoever walks in front."""
LEAD = 0.3
"""The score that earns a place a second look at a better size. Lower slows the search."""
WARY = 0.1
"""The doubt above which the search goes on, although something is being followed."""
RESIZED = 0.2
"""What a sighting loses, at first, for being e times larger or smaller than the target was."""
LOST_S = 2.0
"""How long `occluded` lasts. Longer waits out slower crossings; the camera reacts later."""
LESSON_S = 0.06
"""The time between lessons while all is well. Longer saves time and follows size more slowly."""
STEADY = 0.02
"""Changes under this share of the box's size are smoothed away. More lags behind slow moves."""
SEARCH_LOOKS = 2
"""Extra looks a frame while in doubt. More finds sooner and lengthens the worst frame."""
PATROL_S = 0.15
STEP = 1.06
SIZE_GAIN = 0.8
ASPECT_GAIN = 0.3
ASPECT_S = 3.0


class FusionTracker:
    def __init__(self, seed: int = 0) -> None:
        self._seed = seed

    def select(self, frame: Frame, box: Box) -> None:
        self._box = self._shown = box = Box(*map(float, box))
        self._aspect = box.w / box.h
        self._bounds = Box(0.0, 0.0, frame.width, frame.height)
        self._time_s = self._seen_s = self._learnt_s = self._start_s = self._patrolled_s = (
            frame.time_s
        )
        self._scene = scene = Scene(frame.image)
        self._backdrop = Backdrop(scene.thumbnail, scene.step_x, scene.step_y)
        self._search = Search(*scene.thumbnail.shape[1:], scene.step_x, scene.step_y)
        self._appearance = Appearance(frame.image, box, self._backdrop)
        self._hypotheses = Hypotheses(self._seed, *box.centre)
        self._rivals = Rivals()
        self._candidates = Candidates()
        self._candidates.saw(frame.time_s, box)
        self._state = State.TRACKING
        self._shift = (0.0, 0.0)
        self._lead: Box | None = None
        self._fits = self._misses = 0

    def add_view(self, frame: Frame, box: Box) -> None:
        self._appearance.add_view(frame.image, Box(*map(float, box)))

    def update(self, frame: Frame, hints: Hints = NO_HINTS) -> Estimate:
        image, hypotheses = frame.image, self._hypotheses
        dt_s = min(max(frame.time_s - self._time_s, 0.001), 1.0)
        missing_s = max(self._time_s - self._seen_s, 0.5 * hints.jumped)
        self._time_s = frame.time_s
        expected, shift = self._predict(image, hints, dt_s)
        if hints.people:
            self._candidates.take(
                hints.people, frame.time_s, missing_s == 0 and hypotheses.doubt < WARY
            )
        sightings = self._judged(
            self._gather(image, expected, missing_s), expected, missing_s, hints
        )
        choice, share = hypotheses.choose(
            [(*each.box.centre, each.score) for each in sightings], math.sqrt(expected.area), dt_s
        )
        self.debug = (sightings, choice, share, self._appearance.usual[:3], self._hypotheses.doubt)
        chosen = None if choice is None else sightings[choice]
        sure = False
        if chosen and chosen.score > SEEN and share > 0.6 and hypotheses.doubt < 0.5:
            self._box, self._seen_s, self._state = chosen.box, frame.time_s, State.TRACKING
            sure = hypotheses.doubt < WARY and chosen.score > (LEARN + SURE) / 2
            self._lead = None
            self._candidates.saw(frame.time_s, chosen.box)
            self._adapt(image, chosen, dt_s)
        else:
            self._box = (
                Box.around(*chosen.box.centre, expected.w, expected.h)
                if chosen
                else self._placed(expected.w, expected.h)
            )
            self._state = State.LOST if frame.time_s - self._seen_s > LOST_S else State.OCCLUDED
        self._rivals.note(sightings, chosen, sure)
        confidence = min(max(chosen.score * share, 0.0), 1.0) if chosen else 0.0
        if self._state is not State.TRACKING:
            confidence = min(confidence, SEEN / 2)
        self._shown = _steadied(self._shown, self._box)
        return Estimate(self._shown, confidence, self._state, shift)

    def _predict(
        self, image: Image, hints: Hints, dt_s: float
    ) -> tuple[Box, tuple[float, float] | None]:
        """Carry all that is known into this frame. Gives the box, and the shift if measured."""
        moved = self._scene.measure(image, self._box, hints.camera_zoom)
        last_x, last_y = self._shift
        dx, dy, zoom = moved or (
            *(hints.camera_shift or (0.7 * last_x, 0.7 * last_y)),
            hints.camera_zoom,
        )
        self._shift = dx, dy
        middle_x, middle_y = self._bounds.centre
        motion = zoom, dx + (1 - zoom) * middle_x, dy + (1 - zoom) * middle_y
        tracking = self._state is State.TRACKING
        self._rivals.advance(*motion, dt_s)
        self._candidates.advance(*motion, dt_s)
        self._hypotheses.advance(*motion, dt_s)
        if hints.jumped:
            self._hypotheses.scatter()
            self._rivals = Rivals()
            self._backdrop.clear_strangers()
        # A camera that travels with its target magnifies the scene alone, unlike a lens.
        lens = 1.0 if hints.camera_zoom == 1 else zoom
        expected = self._placed(self._box.w * lens, self._box.h * lens)
        if tracking:
            self._hypotheses.hedge(last_x - dx, last_y - dy)
        if (hints.jumped or self._backdrop.novelty.mean() > 0.6) and not moved:
            self._backdrop.forget(self._scene.thumbnail)
        self._backdrop.update(
            self._scene.thumbnail, (dx, dy, zoom), expected, dt_s, tracking and not hints.jumped
        )
        return expected, (dx, dy) if moved else None

    def _placed(self, w: float, h: float) -> Box:
        x, y = self._hypotheses.leader()
        return Box.around(min(max(x, 0), self._bounds.w), min(max(y, 0), self._bounds.h), w, h)

    def _gather(self, image: Image, expected: Box, missing_s: float) -> list[Sighting]:
        """Look where the target should be and, unless it is plainly there, further afield."""
        appearance, search = self._appearance, self._search
        self._misses = self._misses + 1 if missing_s > 0 else 0
        home = (
            search.resized(expected, missing_s)
            if self._misses and self._misses % 2 == 0
            else expected
        )
        sightings = appearance.look(image, home)
        if missing_s == 0 and self._hypotheses.doubt < WARY and not self._candidates.disputed:
            if any(each.score > LEARN for each in sightings):
                self._backdrop.forget_strangers()
                return sightings
            search.restart()
        hiding = missing_s == 0 and self._hypotheses.doubt < WARY or self._hypotheses.hidden
        hiding = hiding and self._bounds.contains(*self._hypotheses.leader())
        self._backdrop.watch_strangers(
            Box.around(*expected.centre, 1.5 * expected.w, 1.2 * expected.h) if hiding else None
        )
        chances = appearance.colours.chances(self._scene.thumbnail) * self._backdrop.open()
        search.survey(chances, expected, missing_s)
        search.looked(home, appearance.reach)
        for _ in range(SEARCH_LOOKS):
            place = self._lead or self._candidates.lead() or search.next_place(expected, missing_s)
            self._lead = None
            search.looked(place, appearance.reach)
            sightings += appearance.look(image, place)
        best: list[Sighting] = []
        for each in sorted(sightings, key=lambda each: -each.score):
            if all(each.box.overlap(other.box) < 0.5 for other in best):
                best.append(each)
        if best and best[0].score > LEAD and missing_s > 0:
            lead = appearance.fitted(image, best[0].box, 1.15, 1.0)
            if abs(math.log(lead.w / expected.w)) < math.log(min(1.2 + 0.7 * missing_s, 3)):
                self._lead = lead
        return best[:MAX_SIGHTINGS]

    def _judged(
        self, sightings: list[Sighting], expected: Box, missing_s: float, hints: Hints
    ) -> list[Sighting]:
        """The sightings that may be taken, their scores changed by all that is not appearance."""
        judged = []
        for each in sightings:
            box = each.box
            # A target may walk through an ignored zone, but is never picked up in one.
            continues = missing_s < 0.5 and box.overlap(expected) > 0
            if not continues and any(zone.contains(*box.centre) for zone in hints.ignore):
                continue
            score = self._rivals.discounted(each, expected).score + self._candidates.favour(box)
            score -= RESIZED * abs(math.log(box.w / expected.w)) / (1 + missing_s)
            judged.append(each._replace(score=score))
        return judged

    def _adapt(self, image: Image, sighting: Sighting, dt_s: float) -> None:
        """Refit the box's size and learn from it, as far as the sighting can be trusted."""
        box, appearance = sighting.box, self._appearance
        score = min(sighting.score, appearance.score(sighting.cues))
        trust = min((score - LEARN) / (SURE - LEARN), 1.0) * max(1 - 3 * self._hypotheses.doubt, 0)
        if trust <= 0 or box.intersection(self._bounds).area < 0.5 * box.area:
            return
        waited_s = self._time_s - self._learnt_s
        if waited_s < LESSON_S and self._time_s - self._start_s > 0.3 and score > SURE:
            return self._patrol(image)
        self._learnt_s, waited_s = self._time_s, min(waited_s, max(2 * dt_s, LESSON_S))
        if not appearance.covers(box):
            appearance.look(image, box)
        self._fits += 1
        box = self._candidates.corrected(box)
        if self._fits % 3:
            box = appearance.fitted(image, box, STEP, SIZE_GAIN * trust)
        else:
            box = appearance.fitted(image, box, STEP, ASPECT_GAIN * trust, aspect=True)
        appearance.learn(image, box, sighting.cues, waited_s, trust)
        stretch = (self._aspect * box.h / box.w) ** (waited_s / ASPECT_S / 2)
        grow = min(
            max(1.0, 4 / min(box.w, box.h)), 3 * self._bounds.h / box.h, 2 * self._bounds.w / box.w
        )
        self._box = Box.around(*box.centre, box.w * stretch * grow, box.h / stretch * grow)

    def _patrol(self, image: Image) -> None:
        """Meet the look-alikes elsewhere in the frame while it is certain that they are not it."""
        if self._time_s - self._patrolled_s < PATROL_S:
            return
        self._patrolled_s = self._time_s
        appearance, search = self._appearance, self._search
        place = self._candidates.other()
        if place is None:
            search.survey(
                appearance.colours.chances(self._scene.thumbnail) * self._backdrop.open(),
                self._box,
                1.0,
            )
            search.looked(self._box, appearance.reach)
            place = search.next_place(self._box, 0.5)
            search.looked(place, appearance.reach)
        else:
            place = Box.around(*place.centre, place.h * self._box.w / self._box.h, place.h)
        appearance.shun(image, place, self._box)


def _steadied(shown: Box, box: Box) -> Box:
    """Moves at once for a large change and hardly at all for a small one."""

    def follow(old: float, new: float, slack: float) -> float:
        change = (new - old) ** 2
        return old + (new - old) * (change + 0.05 * slack**2) / (change + slack**2)

    slack = STEADY * math.sqrt(box.area)
    x, y = (follow(old, new, slack) for old, new in zip(shown.centre, box.centre, strict=True))
    return Box.around(
        x, y, follow(shown.w, box.w, 4 * STEADY * box.w), follow(shown.h, box.h, 4 * STEADY * box.h)
    )
