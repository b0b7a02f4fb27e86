"""The measures of `color` and `afpf` in floating point, over every pixel of an ellipse."""

import numpy as np

from edgetrack.tracking.afpf.measure import color_table
from edgetrack.tracking.color.measure import bin_table


def color_index(pixels):
    return (pixels >> 2) @ np.array([4096, 64, 1])


def _pixels(image, box):
    """Colour, squared radius and height (-1..1) of each pixel in the ellipse."""
    y, x = np.indices(image.shape[:2]) + 0.5
    across, down = (x - box.centre[0]) / box.w * 2, (y - box.centre[1]) / box.h * 2
    squared = across**2 + down**2
    return color_index(image[squared < 1]), squared[squared < 1], down[squared < 1]


def kernel_histogram(image, box, space):
    colors, squared, _ = _pixels(image, box)
    return np.bincount(bin_table(space)[colors], 1 - squared, 512) / (1 - squared).sum()


def fuzzy_features(image, box):
    """Histogram and mean colour of each band and of the whole."""
    colors, _, down = _pixels(image, box)
    rows, bands = color_table()[colors], ((down + 1) * 2.5).astype(int)
    regions = [rows[bands == band] for band in range(5)] + [rows]
    return [(np.bincount(r[:, 0], minlength=162) / len(r), r[:, 1:].mean(axis=0)) for r in regions]


def fuzzy_similarity(first, second):
    memberships = []
    for (p, mean_p), (q, mean_q) in zip(first, second, strict=True):
        memberships += [
            1 - np.linalg.norm(mean_p - mean_q) / (255 * np.sqrt(3)),
            1 - np.linalg.norm(p - q) / np.sqrt(2),
            (1 + np.corrcoef(p, q)[0, 1]) / 2,
            np.minimum(p, q).sum(),
        ]
    return np.mean(memberships)
