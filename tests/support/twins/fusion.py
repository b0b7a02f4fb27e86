"""What the default tracker's kernels compute, in plain floating point."""

import numpy as np
from scipy import ndimage

from edgetrack.tracking.fusion.appearance import colours, features
from edgetrack.tracking.fusion.background import novelty


def sampled(image, x, y, step, rows, columns):
    """Bilinear, or for steps above two the mean of four spread pixels."""

    def weights(start, count, size):
        centres = start + (np.arange(count) + 0.5) * step
        if step > 2:
            taps = [(np.floor(centres + side * step / 4), 0.5) for side in (-1, 1)]
        else:
            first, share = np.divmod(centres - 0.5, 1)
            taps = [(first, 1 - share), (first + 1, share)]
        return sum(np.eye(size)[np.clip(at, 0, size - 1).astype(int)].T * w for at, w in taps)

    down, across = weights(y, rows, image.shape[0]), weights(x, columns, image.shape[1])
    return np.einsum("yxp,yr,xc->prc", image, down, across, optimize=True)


def edge_channels(patch):
    """Rows × columns × 24, with 1 for `features.ONE`."""
    planes = patch.astype(float)
    dx, dy = planes[:, 1:-1, 2:] - planes[:, 1:-1, :-2], planes[:, 2:, 1:-1] - planes[:, :-2, 1:-1]
    strongest = (abs(dx) + abs(dy)).argmax(0)[None]
    dx, dy = (np.take_along_axis(each, strongest, 0)[0] for each in (dx, dy))
    turn = np.arctan2(dy, dx)[..., None] * 8 / np.pi
    votes = np.hypot(dx, dy)[..., None] * (1 - abs((turn - np.arange(16) + 8) % 16 - 8)).clip(0)
    down, across = (
        (1 - abs((np.arange(n) // 2 + 0.5) / 2 - np.arange(n // 4)[:, None] - 0.5)).clip(0)
        for n in dx.shape
    )
    votes = np.einsum("ry,cx,yxd->rcd", down, across, votes, optimize=True)
    votes = np.dstack([votes, votes[..., :8] + votes[..., 8:]])
    bell = np.outer([1, 2, 1], [1, 2, 1]) / 4
    contrast = ndimage.convolve((votes[..., 16:] ** 2).sum(2), bell, mode="nearest")
    relative = votes / np.sqrt(contrast + features.NOISE**2)[..., None]
    return relative.clip(0, features.CAP / features.ONE)


def colour_channels(patch):
    """Rows × columns × 8."""
    _, height, width = patch.shape
    blocks = patch[:, 1:-1, 1:-1].reshape(3, height // 4, 4, width // 4, 4)
    blue, green, red = blocks.sum((2, 4), float)
    bright = blue + green + red
    level = np.clip(np.sqrt(bright / 12240) * 4.5 - 1.1, 0, 3)[..., None]
    warm, yellow = np.array([red - green, 0.6 * (red + green - 2 * blue)]) / (bright + 800)
    hues = np.dstack([warm, -warm, yellow, -yellow]) / (np.hypot(warm, yellow) + 0.06)[..., None]
    levels = 1 - abs(level - np.arange(4))
    return np.dstack([features.LIGHT * levels, features.HUE * hues]).clip(0) / features.ONE


def view(cells, row, column, taper):
    tapered = cells[row : row + len(taper), column : column + taper.shape[1]] * taper[..., None]
    return tapered.ravel() / np.sqrt((tapered**2).sum() + 0.25)


def odds(shares):
    """Of each colour and band, from the shares of the bands and last of the surroundings."""
    own = (1 - colours.SHARED) * shares[:-1] + colours.SHARED * shares[:-1].mean(0)
    return (own / (own + shares[-1] + 3e-4)).T


def likeness(seen, known):
    most = np.maximum(seen[:-1], known[:-1])
    weight = most / (most + known[-1] + 1e-6)
    one, other = ((weight * each[:-1]).sum(1) + 1e-3 for each in (seen, known))
    return np.mean((weight * np.sqrt(seen[:-1] * known[:-1])).sum(1) / np.sqrt(one * other))


def change(picture, levels):
    """Without the rim of one pixel."""
    level, seen = levels[:, 1:-1, 1:-1], picture[:, 1:-1, 1:-1]
    edge = abs(levels[:, 1:-1, 2:] - levels[:, 1:-1, :-2])
    edge += abs(levels[:, 2:, 1:-1] - levels[:, :-2, 1:-1])
    excess = abs(seen - level) - edge / 2**novelty.SLACK_BITS
    thresholds = excess / (novelty.NOISE + novelty.NOISE_SHARE * level)
    return (novelty.STEEP * (thresholds - 1)).clip(0, 1).max(0)


def absorbed(picture, levels, trust, last, new, rates, linger, trusting):
    """The levels and `trust` after one frame of a resting camera."""
    moving = np.minimum(abs(picture[1] - last) / novelty.MOVING, 1)
    rates = rates * (1 - new * np.maximum(moving, linger))
    gain = np.where(trusting, 1 - trust, -trust.clip(0) * new)
    return levels + (picture - levels) * rates, trust + rates * gain


def interest(chances, x, y, w, h, reach, dull):
    within = ndimage.uniform_filter(chances, (2 * h + 1, 2 * w + 1), mode="constant")
    rows, columns = np.indices(chances.shape)
    far = ((columns - x) ** 2 + (rows - y) ** 2) / reach**2
    return ((within / within.max()) ** 2 + dull) / (1 + far)


def blurred(plane):
    bell = np.array([1, 4, 6, 4, 1]) / 16
    return ndimage.convolve(plane.astype(float), np.outer(bell, bell), mode="nearest")


def block_shift(old, new, left, top):
    """Lucas and Kanade's, on every other row of 16 × 16 pixels, whatever the exposure."""
    rows, columns = np.mgrid[top : top + 16 : 2, left : left + 16].reshape(2, -1)
    down, across = (each[rows, columns] for each in np.gradient(old))
    slopes, shift = np.column_stack([across, down, np.ones_like(down)]), np.zeros(2)
    for _ in range(6):
        moved = ndimage.map_coordinates(new, [rows + shift[1], columns + shift[0]], order=1)
        step = np.linalg.lstsq(slopes, old[rows, columns] - moved)[0][:2]
        shift += step
        if abs(step).sum() < 0.1:
            break
    return shift
