"""All that is known of how the target looks, and how well a place in the frame matches it."""

import math
from typing import NamedTuple

import numpy as np

from edgetrack.core.frame import Image
from edgetrack.core.geometry import Box
from edgetrack.core.portable import exp, power
from edgetrack.tracking.fusion.appearance.colours import Colours
from edgetrack.tracking.fusion.appearance.correlation import SCORE, find_joint_peaks
from edgetrack.tracking.fusion.appearance.template import Template
from edgetrack.tracking.fusion.background.model import BackgroundModel

COLOUR_PULL = 0.27
"""Colour's part in placing the box. More follows tumbling and blur; less is more exact."""
COLOUR_SAY = 0.27
"""Colour's part in judging a match. More parts people by their clothes; less bears new light."""
RULED_OUT = 0.44
"""What a match loses for lying on the background or on a stranger. More takes fewer of those,
and is slower to find a target that was mistaken for one."""
TEMPLATE_S = 2.0
COLOUR_S = 2.0
USUAL_S = 2.6
"""How long each memory lasts. Shorter keeps up with a turning target, and drifts sooner."""
FADE = 0.8
"""How far the background is faded out of the models. More sticks less to a busy wall, and suffers
more where the background is wrong."""
SIZE_GAIN, ASPECT_GAIN = 1.15, 0.4
"""How far a lesson moves to the best size and aspect. More keeps up sooner, and wanders more."""
ASPECT_S = 3.0
"""How soon the box returns to the selection's aspect. Longer follows a change of posture."""
FIRST_SHAPE, FIRST_ODDS, FIRST_COLOURS = 0.78, 0.95, 0.87
"""What later frames are expected to score beside the selection. Less forgives a young model."""
MOST_USUAL = 1.1
"""How far the usual match may rise above that. Someone who stands still matches perfectly, and must
not be held to it when they move."""
_NUDGES = ((4, 2), (-4, -2), (2, -4), (-2, 4), (1.2, 1.2), (-1.2, -1.2))
"""In hundredths of the box."""
_FIT_STEP, _ROUGH_STEP = 1.06, 1.15
_STANDS_OUT = 0.25
"""The novelty of a target that is clearly apart from the background."""


class AppearanceCues(NamedTuple):
    """The template's score, two of colour (mean odds, likeness) and three of the background."""

    template: float
    odds: float
    colours: float
    novelty: float
    trust: float
    stranger: float


class Match(NamedTuple):
    box: Box
    score: float
    """About 1 for the target as it usually looks, and 0 for its surroundings."""
    cues: AppearanceCues


class PatchAppearance:
    def __init__(self, image: Image, box: Box, background: BackgroundModel) -> None:
        self._background = background
        self._template = template = Template(image, box, background)
        places = len(template.scores)
        self.colours = Colours(template.window, template.box_rows, template.box_columns, places)
        self.colours.scan()
        self.colours.learn(box, 1.0, 1.0)
        # One window holds so few pixels that the next would match it poorly by chance alone.
        for count, (dx, dy) in enumerate(_NUDGES, 2):
            nudged = box._replace(x=box.x + dx * box.w / 100, y=box.y + dy * box.h / 100)
            template.scan(image, nudged)
            self.colours.scan()
            self.colours.learn(nudged, 1 / count, 1 / count)
        template.scan(image, box)
        self.colours.scan()
        middle = (places // 2, places // 2)
        own, odds = template.scores.item(middle) / SCORE, self.colours.scores.item(middle) / SCORE
        own, odds = max(FIRST_SHAPE * own, 0.1), max(FIRST_ODDS * odds, 0.05)
        self._most_usual = MOST_USUAL * own
        self.usual = AppearanceCues(own, odds, FIRST_COLOURS, 0.0, 0.0, 0.0)
        self.reach = ((places - 3) / 2 / template.box_columns, (places - 3) / 2 / template.box_rows)
        """How far one window reaches to each side, in box widths and heights."""
        self._peaks = np.zeros((4, 3), np.int32)
        self._aspect = box.w / box.h
        self._lessons = 0

    def add_view(self, image: Image, box: Box) -> None:
        # The picture may be an old one, of which the present background says nothing.
        faded, self._background.faded = self._background.faded, 1.0
        self._template.anchor(image, box)
        self.colours.scan()
        self.colours.learn(box, 0.3, 0.3)
        self._background.faded = faded

    def matches(self, image: Image, around: Box) -> list[Match]:
        """The best matches of this size near this box."""
        template, colours, usual = self._template, self.colours, self.usual
        template.scan(image, around)
        colours.scan()
        shape_gain, odds_gain = (1 - COLOUR_PULL) / usual.template, COLOUR_PULL / usual.odds
        shape_q12, odds_q12 = round(shape_gain * 4096), round(odds_gain * 4096)
        count = find_joint_peaks(
            template.scores, shape_q12, colours.scores, odds_q12, SCORE // 5, self._peaks
        )
        peaks = self._peaks.tolist()[:count]
        matches = []
        for x_q8, y_q8, score in peaks:
            if score < 0.35 * peaks[0][2]:
                break
            box = Box.around(*template.position(x_q8 / 256, y_q8 / 256), around.w, around.h)
            odds = colours.scores.item((y_q8 + 128) >> 8, (x_q8 + 128) >> 8) / SCORE
            shape = (score / SCORE - odds * odds_gain) / shape_gain
            cues = AppearanceCues(shape, odds, colours.match(box), *self._background.judge(box))
            matches.append(Match(box, self.score(cues), cues))
        return matches

    def shun(self, image: Image, around: Box, target: Box) -> float:
        """Learn that nothing near this box, the target apart, is it. Gives their best score."""
        others = [
            each.score for each in self.matches(image, around) if not each.box.overlap(target)
        ]
        self._template.shun(target)
        return max(others, default=0.0)

    def covers(self, box: Box) -> bool:
        """Whether the last window was at this size, and took in this place."""
        template = self._template
        places = template.place(*box.centre)
        same_size = math.isclose(template.window.cell_w * template.box_columns, box.w)
        return same_size and all(0 <= each < len(template.scores) for each in places)

    def roughly_fitted(self, image: Image, box: Box) -> Box:
        return self._climb(image, box, _ROUGH_STEP, _ROUGH_STEP, 1.0)

    def fitted(self, image: Image, box: Box, dt_s: float, trust: float) -> Box:
        """The box nearer to the size that matches best or, every third lesson, to the aspect."""
        if self._lessons % 3 < 2:
            box = self._climb(image, box, _FIT_STEP, _FIT_STEP, SIZE_GAIN * trust)
        else:
            box = self._climb(image, box, _FIT_STEP, 1 / _FIT_STEP, ASPECT_GAIN * trust)
        stretch = power(self._aspect * box.h / box.w, dt_s / ASPECT_S / 2)
        return Box.around(*box.centre, box.w * stretch, box.h / stretch)

    def learn(
        self, image: Image, box: Box, cues: AppearanceCues, dt_s: float, trust: float
    ) -> None:
        """The last window must have covered the box."""
        self._lessons += 1

        def share(memory_s: float) -> float:
            return trust * max(1 - exp(-dt_s / memory_s), 1 / (self._lessons + 3))

        self._template.learn(image, box, share(TEMPLATE_S))
        self.colours.learn(box, share(COLOUR_S), share(COLOUR_S / 2))
        rate = share(USUAL_S)
        usual = [old + rate * (new - old) for old, new in zip(self.usual, cues, strict=True)]
        shape = min(max(usual[0], 0.1), self._most_usual)
        self.usual = AppearanceCues(shape, max(usual[1], 0.05), max(usual[2], 0.3), *usual[3:])
        # The background is faded only as far as the target is known to stand out from it.
        stands_out = min(max(self.usual.novelty, cues.novelty) / _STANDS_OUT, 1.0)
        self._background.faded = 1 - FADE * stands_out

    def score(self, cues: AppearanceCues) -> float:
        usual = self.usual
        shape = cues.template / usual.template
        colours = 2 * cues.colours / usual.colours - 1
        stale = max(1 - cues.novelty / max(0.9 * usual.novelty, 0.2), 0.0)
        # Being background tells against a place if the target is known not to be in it; and
        # somewhat against any place if the target usually stands out.
        known = cues.trust - max(usual.trust, 0) * max(1 - usual.novelty / 0.2, 0)
        anywhere = min(1.25 * usual.novelty, 0.5) * (1 + min(cues.trust, 0))
        ruled_out = stale * max(known, anywhere) + 0.7 * cues.stranger
        return (1 - COLOUR_SAY) * shape + COLOUR_SAY * colours - RULED_OUT * ruled_out

    def _climb(self, image: Image, box: Box, wider: float, taller: float, gain: float) -> Box:
        """One step of Newton's method on the match, in powers of these factors."""
        (x, y), match = box.centre, self._template.match
        up = match(image, Box.around(x, y, box.w * wider, box.h * taller))
        down = match(image, Box.around(x, y, box.w / wider, box.h / taller))
        bend = 2 * match(image, box) - up - down
        steps = gain * (up - down) / max(2 * bend, abs(up - down), 0.04)
        return Box.around(x, y, box.w * power(wider, steps), box.h * power(taller, steps))
