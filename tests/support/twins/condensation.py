"""Condensation in vectorised floating point: the same grid, an integral histogram, no loops."""

import numpy as np

from edgetrack.tracking.condensation.measure import ARC, BINS, GRID, ProfileScorer, bin_table
from edgetrack.tracking.condensation.tracker import CondensationTracker
from edgetrack.tracking.kernels.cloud import ASPECT, W, X, Y
from tests.support.twins.cloud import FloatCloud
from tests.support.twins.ellipses import color_index


def edges(states, regions):
    """Particles × regions × (left, top, right, bottom), in pixels."""
    x, y, width = (states[:, column] / 256 for column in (X, Y, W))
    height, arc = width * states[:, ASPECT] / 4096, states[:, ARC] / 4096
    boxes = [(x, y, height), (x + 1.7 * width * np.sin(arc), y + 1.7 * width * np.cos(arc), width)]
    sides = [(x - width / 2, y - h / 2, x + width / 2, y + h / 2) for x, y, h in boxes[:regions]]
    return np.transpose(sides, (2, 0, 1))


def histograms(image, boxes, cell):
    size = np.array(image.shape[1::-1])
    start = np.floor(boxes[..., :2].min(axis=(0, 1))).clip(0, size - 1)
    span = (np.minimum(np.ceil(boxes[..., 2:].max(axis=(0, 1))), size) - start).clip(1)
    cell = max(cell, np.ceil(span.max() / GRID))
    cells = np.ceil(span / cell).astype(int)
    x, y = (
        np.minimum(start[axis] + np.arange(cells[axis]) * cell + cell // 2, size[axis] - 1).astype(
            int
        )
        for axis in (0, 1)
    )
    sums = np.zeros((len(y) + 1, len(x) + 1, BINS))
    sums[1:, 1:] = np.eye(BINS)[bin_table()[color_index(image[y[:, None], x])]].cumsum(0).cumsum(1)
    corners = np.floor((boxes - np.tile(start, 2)) / cell + 0.5).clip(0, np.tile(cells, 2))
    x0, y0, x1, y1 = np.moveaxis(corners.astype(int), -1, 0)
    return sums[y1, x1] - sums[y0, x1] - sums[y1, x0] + sums[y0, x0]


def distances(counts, roots):
    """Particles × views, from particles × regions × bins and views × regions × bins."""
    area = counts.sum(axis=2, keepdims=True)
    match = np.einsum("prb,vrb->rpv", np.sqrt(counts / area.clip(1)), roots)
    each = np.sqrt((1 - match).clip(0))
    if len(each) == 1:
        return each[0]
    each[1] = np.where(area[:, 1] == 0, each[0], each[1])
    head, chest = np.where(each < 0.3, 0.9 * each, each)
    return np.where(np.minimum(head, chest) >= 0.4, 1.1, 1) * (0.6 * head + 0.4 * chest)


class FloatScorer(ProfileScorer):
    def measure(self, image, states, count, cell, costs_q15):
        counts = histograms(image, edges(states[:count], self.regions), cell)
        roots = self.views.roots_q15[: max(self.views.count, 1), : self.regions] / 2**15
        found = distances(counts, roots)
        costs_q15[:count] = found.min(axis=1) ** 2 * 2**15
        self.counts[: self.regions] = counts[-1]
        return found[-1].argmin()


class FloatCondensation(CondensationTracker):
    """It has no twin of the diffusion by camera motion."""

    def __init__(self, settings, seed):
        super().__init__(settings.model_copy(update={"adaptive_diffusion": False}), seed)
        self.cloud, self.scorer = FloatCloud(self.cloud), FloatScorer(1)
