"""One view of the target: its model, how it is learned and adapted, and what it finds."""

import math
from dataclasses import replace
from typing import NamedTuple

import cv2
import numpy as np
from numpy.typing import NDArray

from edgetrack.core.frame import Image
from edgetrack.core.geometry import Box
from edgetrack.settings.tracker import P2dhmmSettings
from edgetrack.tracking.p2dhmm.features import (
    BLOCKS,
    COLOUR,
    COLUMNS,
    GRID,
    ROWS,
    Ints,
    cells_in,
    describe,
    region_of,
)
from edgetrack.tracking.p2dhmm.model import (
    BAND,
    BANDS,
    PERSON,
    STATES,
    STREAMS,
    STRIPES,
    WEIGHTS,
    Floats,
    HmmModel,
)
from edgetrack.tracking.p2dhmm.training import Example, reestimate, train, without_background
from edgetrack.tracking.p2dhmm.viterbi import ViterbiDecoder
from edgetrack.tracking.patch import cut

ROUNDS = 3
GENERAL_SHARE = 0.5
"""How much of the person's texture and layout comes from a general model, if there is one."""
EVIDENCE = 2.0
"""The log odds against the background from which a block counts fully as the person."""
BENEFIT = 0.5
"""Log odds granted to the person, whose states age while the background's stay fresh."""
SWEEP_CELLS = 64
"""The side of the largest area that one sweep covers, in stripes and bands of the target."""
_VARIED = ((0, 0, 1.0), (0.03, 0.015, 0.9), (-0.03, -0.015, 1.1))
"""Shifts (as shares of the box) and gains that make more examples of one picture."""
INDEPENDENT_WEIGHTS = {"texture": 1.0, "colour": 0.1}
PUBLISHED_WEIGHTS = {"texture": 1.0, "place": 0.0}
_LOOKS = ("texture", "colour")
_ALL_BLOCKS = np.arange(BLOCKS)
_EVEN_COLUMNS = np.flatnonzero(GRID[0] % 2 == 0)
"""Blocks overlap so much that adaptation loses little by skipping the others."""


class Segmentation(NamedTuple):
    box: Box
    match: float
    """The share of the person that was found, band by band."""
    region: Box
    features: Ints
    mask: NDArray[np.bool_]
    """Which of the region's blocks are the person."""


def _moments(mask: NDArray[np.bool_]) -> tuple[Floats, Floats]:
    """The centre of gravity and the spread, which a stray block moves less than it does a
    bounding box; both as shares of the region."""
    cells = GRID[:, mask]
    sides = np.array([COLUMNS, ROWS])
    return (cells.mean(axis=1) + 0.5) / sides, np.sqrt(cells.var(axis=1) + 1 / 12) / sides


def _examples(image: Image, box: Box) -> list[Example]:
    examples = []
    for dx, dy, gain in _VARIED:
        region = region_of(box._replace(x=box.x + dx * box.w, y=box.y + dy * box.h))
        features = describe(image, region)
        dark = np.array([0] * (COLOUR.start + 1) + [128, 128])[:, None]
        features[: COLOUR.stop] = (features[: COLOUR.stop] - dark) * gain + dark
        examples.append(Example(features, cells_in(box, region)))
    return examples


def stream_weights(settings: P2dhmmSettings) -> dict[str, float]:
    given = {
        "texture": settings.texture_weight,
        "colour": settings.color_weight,
        "place": settings.place_weight,
    }
    return (
        WEIGHTS
        | (PUBLISHED_WEIGHTS if settings.faithful else {})
        | (INDEPENDENT_WEIGHTS if settings.person_independent else {})
        | {name: weight for name, weight in given.items() if weight is not None}
    )


def _learned(
    examples: list[Example], settings: P2dhmmSettings, general: HmmModel | None
) -> HmmModel:
    model, _ = train(examples, ROUNDS, weights=stream_weights(settings))
    if general and settings.person_independent:
        # The selection gives only the background.
        model = model.merged(general, PERSON * 1.0, tuple(STREAMS))
        return replace(model, stay=general.stay, super_stay=general.super_stay)
    if not settings.faithful:
        model = without_background(model, examples[0])
    return model.merged(general, PERSON * GENERAL_SHARE, ("texture", "place")) if general else model


class TargetView:
    def __init__(
        self, image: Image, box: Box, settings: P2dhmmSettings, general: HmmModel | None
    ) -> None:
        examples = _examples(image, box)
        self._decoder = ViterbiDecoder(_learned(examples, settings, general))
        self._faithful = settings.faithful
        self.aspect = box.h / box.w
        # The mask rarely fills the selection, so later masks are measured against this one.
        mask, self._bands = self._segment(examples[0].features)
        self._centre, self._spread = _moments(mask)

    @property
    def model(self) -> HmmModel:
        return self._decoder.model

    def find(self, image: Image, box: Box) -> Segmentation:
        """Segment the search region around a predicted box."""
        region = region_of(box)
        features = describe(image, region)
        mask, bands = self._segment(features)
        centre, spread = _moments(mask)
        dx, dy = (centre - self._centre).tolist()
        wider, taller = (spread / self._spread).tolist()
        x, y = box.centre
        found = Box.around(x + dx * region.w, y + dy * region.h, box.w * wider, box.h * taller)
        # Bands count alike, so the right colours in the wrong order make a poor match.
        usual = self._bands + 4
        match = float(np.minimum((bands + 2) / usual, 1).mean())
        return Segmentation(found, match, region, features, mask)

    def adapt(self, sighting: Segmentation, box: Box, rate: float) -> None:
        """Re-estimate every state on the search region, and keep only the background's change."""
        around = Box.around(*box.centre, box.w * 1.1, box.h * 1.05)
        inside = cells_in(around, sighting.region) | self._faithful
        example = Example(sighting.features[:, _EVEN_COLUMNS], inside[_EVEN_COLUMNS])
        fitted, _ = reestimate(self.model, [example], adapting=not self._faithful)
        self._decoder = ViterbiDecoder(self.model.merged(fitted, ~PERSON * rate, _LOOKS))

    def sweep(self, image: Image, area: Box, size: Box, count: int) -> list[Box]:
        """The best places for a box of this size with its centre in `area`, by the colours of
        the person's states held rigid. The area may be SWEEP_CELLS stripes by as many bands."""
        cell_w, cell_h = size.w / STRIPES, size.h / BANDS
        columns = math.ceil(area.w / cell_w) + STRIPES
        rows = math.ceil(area.h / cell_h) + BANDS
        covered = Box.around(*area.centre, columns * cell_w, rows * cell_h)
        patch = cv2.cvtColor(cut(image, covered, columns, rows), cv2.COLOR_BGR2YCrCb)
        costs_q8 = np.zeros((STATES, rows * columns), np.int32)
        colours = np.ascontiguousarray(patch.reshape(-1, 3).T, np.int32)
        self._decoder.add_costs("colour", colours, costs_q8)
        odds_q8 = (costs_q8[~PERSON].min(axis=0) - costs_q8[PERSON]).clip(-512, 512)
        odds_q8 = odds_q8.reshape(STRIPES, BANDS, rows, columns)
        high, wide = rows - BANDS + 1, columns - STRIPES + 1
        scores = np.zeros((high, wide))
        for stripe, band in np.ndindex(STRIPES, BANDS):
            scores += odds_q8[stripe, band, band : band + high, stripe : stripe + wide]
        places: list[Box] = []
        while len(places) < count and scores.max() > -np.inf:
            row, column = divmod(int(scores.argmax()), wide)
            places.append(size._replace(x=covered.x + column * cell_w, y=covered.y + row * cell_h))
            top, left = max(row - BANDS // 2, 0), max(column - STRIPES + 1, 0)
            scores[top : row + BANDS // 2 + 1, left : column + STRIPES] = -np.inf
        return places

    def _segment(self, features: Ints) -> tuple[NDArray[np.bool_], Floats]:
        """The person's blocks, and how many in each band look more like it than like background."""
        states, costs_q8 = self._decoder.decode(features)
        mask = PERSON[states]
        odds = (costs_q8[~PERSON].min(axis=0) - costs_q8[states, _ALL_BLOCKS])[mask] / 256
        evidence = (0.5 + (odds + BENEFIT) / (2 * EVIDENCE)).clip(0, 1)
        return mask, np.bincount(BAND[states[mask]], evidence, BANDS).astype(float)
