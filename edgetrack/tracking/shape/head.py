"""One person's set of hypotheses, with the corners and the skin that validate it."""

import math
from typing import NamedTuple

import cv2
import numpy as np
from numpy.typing import NDArray

from edgetrack.core.frame import Image
from edgetrack.core.geometry import Box
from edgetrack.tracking.kernels.resample import resample
from edgetrack.tracking.kernels.rng import new_rng
from edgetrack.tracking.patch import cut
from edgetrack.tracking.shape.cues import MOVED, ShapeCues
from edgetrack.tracking.shape.fit import Doubles, fit_shapes, masked_gradients
from edgetrack.tracking.shape.model import MODES, ShapeModel
from edgetrack.tracking.shape.outline import Points

HYPOTHESES, RESEEDED = 20, 4
"""Of a set, and how many of them start afresh in each frame on nearby skin, if there is any."""
HEAD_PX, PATCH_PX = 20, 80
"""Every head is measured at this height, in the middle of a patch of this side."""
POSITION_NOISE, SCALE_NOISE, TILT_NOISE = 0.1, 0.06, 0.05
"""In head heights, as a share, and in radians. More recovers from a slip, and finds clutter."""
SHARPNESS = 6
"""The power of the score in a hypothesis's weight. Higher follows the best few."""
AGREEMENT = 0.5
"""The share of the score that asks neighbouring edges to have one sign. More rejects clutter, and
heads against a background of mixed shades."""
FLOW_GROWTH = 0.4
"""How far the corners' spreading is believed as growth. More follows an approach, and drifts."""
LEASH = 0.3
"""How far from the prediction a hypothesis keeps most of its weight, in head heights."""
CORNERS = 16
CORNER_TOLERANCE = 0.3
"""The share of its corners that a set may lose at no cost. More forgives a set that slips."""
SKIN_TOLERANCE = 0.3
"""A set that covers less of its skin blob loses weight."""
_FLOW = {"winSize": (9, 9), "maxLevel": 2, "criteria": (3, 8, 0.05)}


class HeadWindow(NamedTuple):
    """The square of the picture around one head, and the patch's pixels in it."""

    region: Box
    step: float
    origin: complex

    @classmethod
    def around(cls, centre: complex, height: float) -> "HeadWindow":
        step = height / HEAD_PX
        region = Box.around(centre.real, centre.imag + 0.3 * height, *[PATCH_PX * step] * 2)
        return cls(region, step, complex(region.x + step / 2, region.y + step / 2))

    def of(self, image: Image) -> Image:
        return cut(image, self.region, PATCH_PX, PATCH_PX)


def _grey(patch: cv2.typing.MatLike) -> Image:
    return np.asarray(cv2.cvtColor(patch, cv2.COLOR_BGR2GRAY), np.uint8)


def _pairs(points: Points) -> NDArray[np.float32]:
    return points.astype(np.complex64).view(np.float32).reshape(-1, 1, 2)


def _median(points: Points) -> complex:
    middle = [(len(points) - 1) // 2, len(points) // 2]
    return complex(np.sort(points.real)[middle].mean(), np.sort(points.imag)[middle].mean())


class HeadTracker:
    """Positions are complex numbers, in pixels of `ShapeCues.image`."""

    def __init__(self, model: ShapeModel, box: Box, seed: int) -> None:
        self._model = model
        self._random, self._rng = np.random.default_rng(seed), new_rng(seed)
        self.centre, self.height, self.velocity = complex(*box.centre), max(box.h, 4.0), 0j
        self._poses = np.tile([self.centre, self.height + 0j], (HYPOTHESES, 1))
        self._modes = np.zeros((HYPOTHESES, MODES))
        self._weights = np.ones(HYPOTHESES) / HYPOTHESES
        self._corners: Points = np.zeros(0, np.complex128)
        self.outline: Points = self.centre + self.height * model.mean
        """The mean shape."""
        self.score = self.shoulders = 0.0
        """How well the hypotheses, and their shoulders alone, lie on edges; from 0 to 1."""
        self.salient = 1.0
        """The share of the corners that the flow kept inside the mean shape."""
        self.moving = 0.0
        """The share of the head that changed since the frame before."""

    @property
    def box(self) -> Box:
        width = self.height * self._model.head_width
        return Box.around(self.centre.real, self.centre.imag, width, self.height)

    def place(self, centre: complex, height: float) -> None:
        """Carry the whole set to another place and size."""
        grown = height / self.height
        self._poses[:, 0] = centre + (self._poses[:, 0] - self.centre) * grown
        self._poses[:, 1] *= grown
        self.outline = centre + (self.outline - self.centre) * grown
        self.centre, self.height = centre, height

    def predict(
        self, cues: ShapeCues, elapsed_s: float, shift: complex = 0j, zoom: float = 1
    ) -> None:
        """Move on at constant velocity, corrected by the corners' optical flow if they agree.

        `shift` and `zoom` are what the camera is believed to have done to the head.
        """
        moved, grown = self.velocity * elapsed_s + shift, zoom
        if len(self._corners):
            starts = self._corners
            good = self._carry_corners(cues, moved, zoom)
            if good.sum() >= 3:
                starts, ends = starts[good], self._corners[good]
                flow = _median(ends - starts)
                if (agree := abs(ends - starts - flow) < 0.15 * self.height).sum() >= 3:
                    starts, ends = starts[agree], ends[agree]
                    spread = starts - starts.mean()
                    ratio = np.vdot(spread, ends - ends.mean()).real / (
                        np.vdot(spread, spread).real + 1e-9
                    )
                    grown = (
                        min(max(float(ratio), 0.93 * zoom), 1.07 * zoom) if len(ends) > 5 else zoom
                    )
                    moved = complex(
                        ends.mean() + (self.centre - starts.mean()) * grown - self.centre
                    )
        grown = zoom * (grown / zoom) ** FLOW_GROWTH
        if elapsed_s > 0:
            rate = -math.expm1(-elapsed_s / 0.1)
            self.velocity += ((moved - shift) / elapsed_s - self.velocity) * rate
        self._move(cues, moved, grown)

    def _carry_corners(self, cues: ShapeCues, moved: complex, zoom: float) -> NDArray[np.bool_]:
        """Follow the corners by optical flow, from a guess at the move; tells which were found."""
        old = HeadWindow.around(self.centre, self.height)
        new = HeadWindow.around(self.centre + moved, self.height * zoom)
        starts = (self._corners - old.origin) / old.step
        before, now = _grey(old.of(cues.before)), _grey(new.of(cues.image))
        ends, found, errors = cv2.calcOpticalFlowPyrLK(before, now, _pairs(starts), None, **_FLOW)  # type: ignore[call-overload]
        self._corners = ends.reshape(-1).view(np.complex64).astype(complex) * new.step + new.origin
        return np.asarray((found.ravel() > 0) & (errors.ravel() < 20))

    def _move(self, cues: ShapeCues, moved: complex, grown: float) -> None:
        centre = self.centre + moved
        x, y = min(max(centre.real, 0), cues.bounds.w), min(max(centre.imag, 0), cues.bounds.h)
        self.place(complex(x, y), min(max(self.height * grown, 4), 2 * cues.bounds.h))

    def measure(self, cues: ShapeCues, spread: float = 1.0, seeds: list[Box] | None = None) -> None:
        """Resample, diffuse and fit the hypotheses. `spread` multiplies the noise."""
        parents = np.empty(HYPOTHESES, np.int32)
        resample(
            self._rng, (self._weights * 2**20).astype(np.int32), HYPOTHESES, parents, HYPOTHESES
        )
        self._random.shuffle(parents)
        poses, self._modes = self._poses[parents], self._modes[parents]
        self._weights = self._weights[parents]
        noise = self._random.standard_normal((4, HYPOTHESES)) * spread
        poses[:, 0] += (noise[0] + 1j * noise[1]) * POSITION_NOISE * self.height
        poses[:, 1] *= np.exp(noise[2] * SCALE_NOISE + 1j * noise[3] * TILT_NOISE)
        near = [
            seed
            for seed in seeds or ()
            if abs(complex(*seed.centre) - self.centre) < self.height
            and 0.6 < seed.h / self.height < 1.6
        ]
        for index, seed in zip(range(RESEEDED), near * RESEEDED, strict=False):
            poses[index] = complex(*seed.centre), seed.h * math.exp(noise[2, index] * SCALE_NOISE)
            self._modes[index], self._weights[index] = 0, 1 / HYPOTHESES
        window = HeadWindow.around(self.centre, self.height)
        poses = (poses - [window.origin, 0]) / window.step
        scores, model = np.empty((HYPOTHESES, 3)), self._model
        gradients = self._gradients(cues, window, poses)
        fit_shapes(gradients, model.mean, model.modes, model.deviations, poses, self._modes, scores)
        self._poses, self._scores = poses * window.step + [window.origin, 0], scores
        self._spread = spread

    def boxes(self) -> list[Box]:
        """Each hypothesis's head."""
        width = self._model.head_width
        return [
            Box.around(centre.real, centre.imag, abs(factor) * width, abs(factor))
            for centre, factor in self._poses.tolist()
        ]

    def settle(self, trust: float, size_trust: float, likelihoods: Doubles | float = 1.0) -> None:
        """Weigh the measured hypotheses, and go these shares of the way to their mean."""
        centres, factors = self._poses.T
        shoulders, (scores, weights) = self._scores[:, 1], self._weigh()
        weights = weights * likelihoods + 1e-300
        self._weights = weights = weights / weights.sum()
        self.score, self.shoulders = float(weights @ scores), float(weights @ shoulders)
        centre, factor = complex(weights @ centres), complex(weights @ factors)
        before, height = self.centre, self.height
        self.centre, self.height = centre, abs(factor)
        self.outline = centre + factor * (
            self._model.mean + weights @ self._modes @ self._model.modes
        )
        self.place(
            before + (centre - before) * trust, height * (abs(factor) / height) ** size_trust
        )

    def _weigh(self) -> tuple[Doubles, Doubles]:
        """Each hypothesis's score, and its weight."""
        centres, factors = self._poses.T
        edges, _, agreement = self._scores.T
        scores = np.maximum(edges + AGREEMENT * (agreement - edges), 0)
        strayed = abs(centres - self.centre) / self.height
        strayed = np.hypot(strayed, 1.5 * np.log(abs(factors) / self.height)) / (
            LEASH * self._spread
        )
        return scores, (scores + 0.01) ** SHARPNESS * np.exp(-(strayed**2) / 2)

    def validate(self, cues: ShapeCues) -> None:
        """Count the corners that are still inside the mean shape, and replace the others."""
        window = HeadWindow.around(self.centre, self.height)
        inside = np.zeros((PATCH_PX, PATCH_PX), np.uint8)
        outline = (self.outline - window.origin) / window.step
        chest = outline[[-1, 0]] + 0.7j * HEAD_PX
        cv2.fillPoly(inside, [np.rint(_pairs(np.r_[outline, chest])).astype(np.int32)], 255)
        at = np.rint(_pairs((self._corners - window.origin) / window.step)[:, 0])
        x, y = at.clip(0, PATCH_PX - 1).astype(int).T
        kept = cv2.dilate(inside, np.ones((3, 3), np.uint8))[y, x] > 0
        self.salient = float(kept.mean()) if len(kept) else 1.0
        self._corners = self._corners[kept]
        if (missing := CORNERS - len(self._corners)) > 0:
            for corner in zip(x[kept].tolist(), y[kept].tolist(), strict=True):
                cv2.circle(inside, corner, 2, 0, -1)
            grey = _grey(window.of(cues.image))
            fresh = cv2.goodFeaturesToTrack(grey, missing, 0.02, 3, mask=inside)
            if fresh is not None:
                points = np.asarray(fresh, np.float32).reshape(-1).view(np.complex64)
                self._corners = np.r_[self._corners, points * window.step + window.origin]

    def validity(self, cues: ShapeCues) -> float:
        """Both validations as one factor. A turning head loses some corners, which is forgiven."""
        return self.skin_factor(cues) * min(self.salient + CORNER_TOLERANCE, 1)

    def skin_factor(self, cues: ShapeCues) -> float:
        """The share of the nearest skin blob that the head covers, if that is small; else 1.

        With no blob at the head it is 1 too: the person may face away, or the video be grey.
        A blob far larger than the head is a wall or woodwork, and does not count.
        """
        box = self.box
        touching = [
            blob
            for blob in cues.skin_blobs
            if blob.intersection(box).area > 0.1 * box.area and max(blob.w, blob.h) < 3 * box.h
        ]
        if not touching:
            return 1.0
        blob = min(touching, key=lambda each: abs(complex(*each.centre) - self.centre))
        share = blob.intersection(box).area / blob.area
        return 1.0 if share >= SKIN_TOLERANCE else share / SKIN_TOLERANCE

    def _gradients(self, cues: ShapeCues, window: HeadWindow, poses: Points) -> NDArray[np.int8]:
        """Only where something moved, and along the hypotheses' outlines."""
        patch = window.of(cues.image)
        mask = np.asarray(_grey(cv2.absdiff(patch, window.of(cues.before))) > MOVED, np.uint8)
        x, y, half = PATCH_PX // 2, round(PATCH_PX / 2 - 0.3 * HEAD_PX), HEAD_PX // 2 + 1
        self.moving = float(mask[y - half : y + half, x - half : x + half].mean())
        outlines = poses[:, :1] + poses[:, 1:] * self._model.mean
        lines = np.rint(_pairs(outlines.ravel())).astype(np.int32).reshape(HYPOTHESES, -1, 2)
        cv2.polylines(mask, list(lines), False, 1)
        mask = np.asarray(cv2.dilate(mask, np.ones((5, 5), np.uint8)), np.uint8)
        gradients = np.empty((PATCH_PX, PATCH_PX, 2), np.int8)
        masked_gradients(patch, mask, gradients)
        return gradients


def fitted(model: ShapeModel, cues: ShapeCues, guess: Box, seed: int) -> HeadTracker:
    """A new set, settled on the best outline near a rough guess."""
    head = HeadTracker(model, guess, seed)
    for spread in (2.5, 1.0):
        head.measure(cues, spread)
        head.settle(1, 1)
    return head
