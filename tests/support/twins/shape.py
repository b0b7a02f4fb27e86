"""The active shape model's measurement in plain floating point."""

import cv2
import numpy as np

from edgetrack.tracking.shape import fit


def gradients(patch, mask):
    """x + iy, of length under 1. Also how far the strongest channel leads the next."""
    channels = sum(
        cv2.Sobel(patch, cv2.CV_64F, *order) * unit for order, unit in (((1, 0), 1), ((0, 1), 1j))
    )
    strongest = np.take_along_axis(channels, abs(channels).argmax(2)[..., None], 2)[..., 0]
    lengths = np.sort(abs(channels), axis=2)
    lead = lengths[..., 2] / np.maximum(lengths[..., 1], 1e-9)
    return strongest / (abs(strongest) + fit.HALF_EDGE) * 122 / 128 * (mask > 0), lead


def _edges(field, points, reach):
    tangents = np.gradient(points)
    normals = 1j * tangents / abs(tangents)
    steps = np.arange(-reach, reach + 1)[:, None]
    spots = points + steps * normals
    seen = field[np.rint(spots.imag).astype(int), np.rint(spots.real).astype(int)]
    dots = abs((seen * normals.conj()).real)
    best = np.where(dots.any(axis=0), (dots * (16 - abs(steps))).argmax(axis=0), reach)
    return spots[best, np.arange(len(points))], dots[best, np.arange(len(points))]


def fit_shape(field, model, centre, factor):
    """The fitted outline and its score."""
    weights, limits = np.zeros(len(model.modes)), fit.LIMIT * model.deviations
    for _ in range(fit.ROUNDS):
        shape = model.mean + weights @ model.modes
        found, _ = _edges(field, centre + factor * shape, fit.REACH_PX)
        centre, factor = np.linalg.lstsq(np.column_stack([np.ones(len(shape)), shape]), found)[0]
        residual = (found - centre) / factor - model.mean
        weights = (model.modes.conj() @ residual).real.clip(-limits, limits)
    outline = centre + factor * (model.mean + weights @ model.modes)
    return outline, fit.SHARES @ _edges(field, outline, 1)[1] ** 2


def rigid_score(field, marks, x, y):
    """The sum of the products of neighbouring landmarks' edge strengths."""
    normals = (marks[:, 2] + 1j * marks[:, 3]) / 128
    edges = (field[y + marks[:, 1], x + marks[:, 0]] * normals.conj()).real
    return edges[1:] @ edges[:-1]
