"""Adds up the camera's motion from its pictures."""

from dataclasses import dataclass

import cv2
import numpy as np
from numpy.typing import NDArray

from edgetrack.calibration import optics
from edgetrack.core.frame import Image

WIDTH_PX = 480
LEAST_POINTS = 12
"""Fewer agreeing corners may be chance or one person."""
_KEY_SHIFT, _KEY_ZOOM = 0.06, 0.08
"""Frames are compared with a key frame until this far from it, so small errors do not add up."""


class Thumbnail:
    """A small grey copy of a frame."""

    def __init__(self, image: Image) -> None:
        height = max(round(image.shape[0] * WIDTH_PX / image.shape[1]), 16)
        grey = cv2.cvtColor(image, cv2.COLOR_BGR2GRAY)
        self.grey = cv2.resize(grey, (WIDTH_PX, height), interpolation=cv2.INTER_AREA)
        self._corners: NDArray[np.float32] | None = None

    @property
    def corners(self) -> NDArray[np.float32]:
        if self._corners is None:
            smooth = cv2.GaussianBlur(self.grey, (5, 5), 0)
            strongest = float(cv2.cornerMinEigenVal(smooth, 7).max())
            # An absolute floor, or sensor noise on a blank wall would count as detail.
            quality = max(0.005, 4e-5 / max(strongest, 1e-9))
            found = cv2.goodFeaturesToTrack(smooth, 90, min(quality, 1.0), 16, blockSize=7)
            self._corners = np.array([] if found is None else found, np.float32).reshape(-1, 2)
        return self._corners

    def finest_detail(self) -> tuple[float, float]:
        """The spot, in fractions of the frame, most likely to show corners when zoomed right in."""
        strength = np.sqrt(np.abs(cv2.cornerMinEigenVal(self.grey, 3)))
        near, around = (cv2.GaussianBlur(strength, (0, 0), sigma) for sigma in (5, 16))
        height, width = near.shape
        inner = (near * around)[height // 8 : -height // 8, width // 8 : -width // 8]
        x, y = cv2.minMaxLoc(inner)[3]
        return (x + width // 8) / width, (y + height // 8) / height

    def match(self, other: "Thumbnail") -> optics.Match | None:
        """Corners of the background in both pictures."""
        corners = self.corners
        if len(corners) < LEAST_POINTS or self.grey.shape != other.grey.shape:
            return None
        best = self._follow(other, corners)
        if len(best[0]) < 0.5 * len(corners):
            small = [cv2.pyrDown(each.grey).astype(np.float32) for each in (self, other)]
            window = cv2.createHanningWindow(small[0].shape[::-1], cv2.CV_32F)
            shift = 2 * np.array(cv2.phaseCorrelate(small[0], small[1], window)[0], np.float32)
            best = max(best, self._follow(other, corners + shift), key=lambda pair: len(pair[0]))
        if len(best[0]) < max(LEAST_POINTS, 0.2 * len(corners)):
            return None
        centre = (np.array(self.grey.shape[::-1]) - 1) / 2
        return (best[0] - centre) / WIDTH_PX, (best[1] - centre) / WIDTH_PX

    def _follow(self, other: "Thumbnail", guess: NDArray[np.float32]) -> optics.Match:
        found, status, error = cv2.calcOpticalFlowPyrLK(
            self.grey,
            other.grey,
            self.corners,
            guess.copy(),
            winSize=(15, 15),
            flags=cv2.OPTFLOW_USE_INITIAL_FLOW,
        )
        good = (status.ravel() == 1) & (error.ravel() < 14)
        before, after = self.corners[good].astype(float), found[good].astype(float)
        if len(before) < LEAST_POINTS:
            return before[:0], after[:0]
        agree = cv2.findHomography(before, after, cv2.RANSAC, 0.8, maxIters=200)[1].ravel() == 1
        return before[agree], after[agree]


@dataclass(frozen=True, slots=True)
class OdometerReading:
    time_s: float
    at: tuple[float, ...]
    """Pan and tilt in degrees, and the logarithm of magnification, since the start."""
    sure: bool


class Odometer:
    def __init__(self, focal: float) -> None:
        self.focal = focal
        """In frame widths, with the lens wide."""
        self.zooming = False
        """The lens moves, not the camera."""
        self.at: tuple[float, ...] = (0.0, 0.0, 0.0)
        self.picture: Thumbnail | None = None
        self._key: tuple[Thumbnail, tuple[float, ...]] | None = None

    def place(self, at: tuple[float, ...]) -> None:
        """Declare where the last picture was taken."""
        self.at, self._key = at, (self.picture, at) if self.picture else None

    def read(self, picture: Thumbnail, time_s: float) -> OdometerReading:
        match = self._key[0].match(picture) if self._key else None
        if match is None and self._key and self._key[0] is not self.picture:
            self.place(self.at)
            match = self._key[0].match(picture)
        self.picture = picture
        if match is None or self._key is None:
            self.place(self.at)
            return OdometerReading(time_s, self.at, False)
        zoomed = optics.log_magnification(match)
        moved = (0, 0, zoomed) if self.zooming else (*optics.turn_deg(match, self.focal), 0)
        self.at = tuple(a + b for a, b in zip(self._key[1], moved, strict=True))
        shifted = np.abs((match[1] - match[0]).mean(axis=0)).max() > _KEY_SHIFT
        if shifted or abs(zoomed) > _KEY_ZOOM or len(match[0]) < 0.5 * len(self._key[0].corners):
            self.place(self.at)
        return OdometerReading(time_s, self.at, True)
