"""A region of a picture at a fixed size, so that its size in pixels costs nothing."""

import cv2
import numpy as np

from edgetrack.core.frame import Image
from edgetrack.core.geometry import Box


def cut(image: Image, region: Box, width: int, height: int) -> Image:
    """The region resampled to this size. Beyond the picture, its edge goes on."""
    # Shrinking reads four points for each pixel, or fine patterns would come out as noise.
    fine = 2 if max(region.w / width, region.h / height) > 1.5 else 1
    step_x, step_y = region.w / width / fine, region.h / height / fine
    matrix = np.array(
        [[step_x, 0, region.x + (step_x - 1) / 2], [0, step_y, region.y + (step_y - 1) / 2]]
    )
    patch = cv2.warpAffine(
        image,
        matrix,
        (width * fine, height * fine),
        flags=cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP,
        borderMode=cv2.BORDER_REPLICATE,
    )
    if fine > 1:
        patch = cv2.resize(patch, (width, height), interpolation=cv2.INTER_AREA)
    return np.asarray(patch, np.uint8)
