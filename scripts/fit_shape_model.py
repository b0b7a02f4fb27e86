"""Fit the shipped head-and-shoulders model to generated silhouettes.

Run as `python scripts/fit_shape_model.py [FILE]`; without FILE it replaces the shipped model.
"""

import sys
from pathlib import Path

import cv2
import numpy as np

from edgetrack.tracking.shape.model import SHIPPED, fit_model, save_model
from edgetrack.tracking.shape.outline import landmarks_of

SILHOUETTES = 400
HEAD_PX = 80


def silhouette(random: np.random.Generator) -> np.ndarray:
    """A head, neck and shoulders of random build, turn and hair. Lengths are in head heights."""
    mask = np.zeros((4 * HEAD_PX, 4 * HEAD_PX), np.uint8)

    def fill(points: np.ndarray) -> None:
        pixels = (points + 2 + 1j) * HEAD_PX
        cv2.fillPoly(mask, [np.column_stack([pixels.real, pixels.imag]).astype(np.int32)], 1)

    turn = random.uniform(-1, 1)  # from one profile to the other
    ring = np.exp(1j * np.linspace(0, 2 * np.pi, 60))
    half_width = random.uniform(0.33, 0.41) + 0.07 * abs(turn)
    jaw = 1 - random.uniform(0.05, 0.25) * ring.imag.clip(0)
    head = ring.real * half_width * jaw + 0.5j * ring.imag
    fill((head - 0.5j) * np.exp(1j * random.normal(0, 0.09)) + 0.5j + 0.1 * turn)
    long_hair = random.random() < 0.2
    neck = half_width * 0.92 if long_hair else random.uniform(0.21, 0.3)
    foot = random.uniform(0.42, 0.62)
    for side in (-1, 1):
        reach = random.uniform(0.85, 1.1) * (1 - 0.45 * turn**2)
        drop = foot + random.uniform(0.2, 0.42)
        xs = np.array([0, neck, neck, reach - 0.15, reach, reach + 0.08, 0])
        ys = np.array([0, 0, foot, drop, drop + 0.2, 2.5, 2.5])
        fill(side * xs + 1j * ys)
    return cv2.blur(mask * 255, (7, 7)) > 127


def main() -> None:
    random = np.random.default_rng(0)
    outlines = [landmarks_of(silhouette(random)) for _ in range(SILHOUETTES)]
    usable = [each for each in outlines if each is not None]
    model, kept = fit_model(usable)
    path = Path(sys.argv[1]) if len(sys.argv) > 1 else SHIPPED
    save_model(path, model)
    print(f"wrote {path} from {len(usable)} outlines; its modes keep {kept:.0%} of the variance")


if __name__ == "__main__":
    main()
