"""One frame's work: look, choose, decide the state, and learn only when sure."""

import math

import numpy as np

from edgetrack.core.frame import Frame, Image
from edgetrack.core.geometry import Box
from edgetrack.core.target import State
from edgetrack.tracking.base import NO_HINTS, Estimate, Hints
from edgetrack.tracking.fusion.colours import Colours
from edgetrack.tracking.fusion.correlation import find_peaks
from edgetrack.tracking.fusion.hypotheses import Hypotheses
from edgetrack.tracking.fusion.scene import Scene
from edgetrack.tracking.fusion.template import Template

COLOUR = 0.3
LIKE = 0.3
KEEP = 0.4
FIND = 0.65
LEARN = 0.55
LOST_S = 2.0
TEMPLATE_S = 1.5
COLOUR_S = 2.0
USUAL_S = 2.0
STEP = 1.06
SIZE_GAIN = 0.5
ASPECT_GAIN = 0.3
AGILE_S = 1.0


class FusionTracker:
    def __init__(self, seed: int = 0) -> None:
        self._seed = seed

    def select(self, frame: Frame, box: Box) -> None:
        box = Box(*map(float, box))
        self._box = box
        self._time_s = self._seen_s = self._learnt_s = frame.time_s
        self._scene = Scene(frame.image)
        self._template = template = Template(frame.image, box)
        self._colours = Colours(
            template.window, template.box_rows, template.box_columns, len(template.scores)
        )
        self._colours.scan()
        self._colours.learn(box, 1.0, 1.0)
        self._colours.scan()
        self._hypotheses = Hypotheses(self._seed, *box.centre)
        self._peaks = np.zeros((4, 3), np.float32)
        middle = len(template.scores) // 2
        self._usual = [
            0.8 * float(template.scores[middle, middle]),
            float(self._colours.scores[middle, middle]),
            0.9,
        ]
        self._agility = 0.3
        self._frames = 0
        self._learnt = 1
        self._shift = (0.0, 0.0)
        self._sweep = 0

    def add_view(self, frame: Frame, box: Box) -> None:
        box = Box(*map(float, box))
        self._template.anchor(frame.image, box)
        self._colours.scan()
        self._colours.learn(box, 0.3, 0.3)

    def _look(self, image: Image, box: Box) -> list:
        template, colours = self._template, self._colours
        template.scan(image, box)
        colours.scan()
        ut, uc, ul = self._usual
        scores = template.scores * np.float32((1 - COLOUR) / ut) + colours.scores * np.float32(
            COLOUR / uc
        )
        found = []
        for column, row, score in self._peaks[: find_peaks(scores, 0.2, self._peaks)].tolist():
            at = Box.around(*template.position(column, row), box.w, box.h)
            c = float(colours.scores[round(row), round(column)])
            t = (score - c * COLOUR / uc) * ut / (1 - COLOUR)
            like = colours.match(at)
            found.append((at, (1 - LIKE) * t / ut + LIKE * (2 * like / ul - 1), (t, c, like)))
        return found

    def update(self, frame: Frame, hints: Hints = NO_HINTS) -> Estimate:
        image = frame.image
        dt_s = min(max(frame.time_s - self._time_s, 0.001), 1.0)
        self._time_s = frame.time_s
        self._frames += 1
        box = self._box
        moved = self._scene.measure(image, box, hints.camera_zoom)
        if moved:
            dx, dy, zoom = moved
        else:
            dx, dy = hints.camera_shift or (0.7 * self._shift[0], 0.7 * self._shift[1])
            zoom = hints.camera_zoom
        self._shift = dx, dy
        self._hypotheses.move_scene(
            zoom, dx + (1 - zoom) * frame.width / 2, dy + (1 - zoom) * frame.height / 2
        )
        self._hypotheses.advance(dt_s, self._agility)
        x, y = self._hypotheses.leader()
        box = Box.around(
            min(max(x, 0), frame.width), min(max(y, 0), frame.height), box.w * zoom, box.h * zoom
        )
        size = math.sqrt(box.area)
        found = []
        if self._time_s - self._seen_s > 1.5 * dt_s:
            span_x, span_y = (
                20 * box.w / self._template.box_columns,
                20 * box.h / self._template.box_rows,
            )
            nx, ny = math.ceil(frame.width / span_x), math.ceil(frame.height / span_y)
            self._sweep += 1
            tile = Box.around(
                (self._sweep % nx + 0.5) * frame.width / nx,
                (self._sweep // nx % ny + 0.5) * frame.height / ny,
                box.w,
                box.h,
            )
            found = [
                (b, s - 0.1, p)
                for b, s, p in self._look(image, tile)[:2]
                if abs(b.x - box.x) > span_x / 2 or abs(b.y - box.y) > span_y / 2
            ]
        far = len(found)
        found += self._look(image, box)
        choice, share = self._hypotheses.choose(
            [(*b.centre, s - KEEP, s - FIND) for b, s, _ in found], size
        )
        self.debug = (found, choice, share, self._usual[:], self._agility)
        if choice is None:
            x, y = self._hypotheses.leader()
            self._box = Box.around(
                min(max(x, 0), frame.width), min(max(y, 0), frame.height), box.w, box.h
            )
            state = State.LOST if frame.time_s - self._seen_s > LOST_S else State.OCCLUDED
            return Estimate(self._box, 0.0, state, moved and moved[:2])
        seen, score, parts = found[choice]
        if frame.time_s - self._seen_s < 1.5 * dt_s:
            miss = math.dist(seen.centre, box.centre) / size
            self._agility += (min(miss**2 / dt_s, 10) - self._agility) * min(dt_s / AGILE_S, 1)
        self._seen_s = frame.time_s
        if score > LEARN and choice >= far:
            seen = self._resize(image, seen)
            self._learnt += 1
            floor = 1 / (self._learnt + 3)
            self._template.learn(image, seen, max(min(dt_s / TEMPLATE_S, 0.2), floor))
            self._colours.learn(
                seen, max(min(dt_s / COLOUR_S, 0.2), floor), min(2 * dt_s / COLOUR_S, 0.3)
            )
            rate = max(min(dt_s / USUAL_S, 0.2), floor)
            self._usual = [
                max(u + rate * (p - u), 0.05) for u, p in zip(self._usual, parts, strict=True)
            ]
        self._box = seen
        return Estimate(
            seen, min(max(score * share, 0.0), 1.0), State.TRACKING, moved and moved[:2]
        )

    def _resize(self, image: Image, box: Box) -> Box:
        match = self._template.match
        x, y = box.centre
        middle = match(image, box)
        w, h = box.w, box.h
        for sign, gain in ((1, SIZE_GAIN), (-1, ASPECT_GAIN))[: 1 + self._frames % 2]:
            up = match(image, Box.around(x, y, box.w * STEP, box.h * STEP**sign))
            down = match(image, Box.around(x, y, box.w / STEP, box.h / STEP**sign))
            step = (up - down) / (2 * max(2 * middle - up - down, abs(up - down) / 2, 0.02))
            w, h = w * STEP ** (gain * step), h * STEP ** (gain * step * sign)
        return Box.around(
            x, y, min(max(w, 4.0), 2.0 * image.shape[1]), min(max(h, 4.0), 3.0 * image.shape[0])
        )
