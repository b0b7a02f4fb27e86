"""A folder of photographs of people, with masks or boxes, for training."""

import csv
import io
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import cv2
import numpy as np
from numpy.typing import NDArray

from edgetrack.core.errors import InputError
from edgetrack.core.frame import Image
from edgetrack.core.geometry import Box, checked_box
from edgetrack.core.text import read_text
from edgetrack.drivers.video.opencv import silence_logs

PICTURES = {".jpg", ".jpeg", ".png", ".bmp", ".tif", ".tiff", ".webp", ".ppm", ".pgm"}
BOXES = "boxes.csv"
MAX_PEOPLE = 100
"""In one mask. One with more values is a photograph, or was saved with loss."""


class Figure(NamedTuple):
    box: Box
    mask: NDArray[np.bool_] | None


@dataclass(frozen=True)
class LabelledStill:
    picture: Path
    mask: Path | None
    boxes: tuple[tuple[int, Box], ...]
    """With their line numbers."""

    def read(self) -> tuple[Image, Iterator[Figure]]:
        image = _decoded(self.picture, cv2.IMREAD_COLOR).astype(np.uint8)
        if self.mask is None:
            return image, self._boxed(image)
        labels = read_labels(self.mask)
        if labels.shape != image.shape[:2]:
            sizes = ("{1}×{0}".format(*each.shape) for each in (labels, image))
            raise InputError("{} is {} and its picture {}".format(self.mask, *sizes))
        return image, figures_in(labels)

    def _boxed(self, image: Image) -> Iterator[Figure]:
        for line, box in self.boxes:
            try:
                yield Figure(checked_box(box, image.shape[1], image.shape[0]), None)
            except InputError as error:
                raise InputError(f"{BOXES}, line {line}: {error}") from None


def _decoded(path: Path, flags: int) -> NDArray[np.integer]:
    silence_logs()
    try:
        image = cv2.imdecode(np.frombuffer(path.read_bytes(), np.uint8), flags)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    except cv2.error:
        image = None
    if image is None:
        raise InputError(f"{path} is not a picture, or is damaged")
    return np.asarray(image)


def read_labels(path: Path) -> NDArray[np.int64]:
    """Black is background, and every other value or colour one person."""
    pixels = np.atleast_3d(_decoded(path, cv2.IMREAD_ANYCOLOR | cv2.IMREAD_ANYDEPTH))
    labels = np.asarray(pixels.astype(np.int64) @ (1 << 16 * np.arange(pixels.shape[2])))
    if path.suffix.lower() in (".jpg", ".jpeg") or len(np.unique(labels)) > MAX_PEOPLE + 1:
        raise InputError(f"{path} is not a mask with one exact value a person; save it as PNG")
    return labels


def figures_in(labels: NDArray[np.int64]) -> Iterator[Figure]:
    for label in np.unique(labels[labels > 0]):
        mask = labels == label
        yield Figure(Box(*cv2.boundingRect(mask.view(np.uint8))), mask)


def _pictures(folder: Path) -> list[Path]:
    try:
        paths = sorted(folder.iterdir())
    except OSError as error:
        raise InputError(f"cannot read {folder}: {error.strerror}") from None
    return [each for each in paths if each.suffix.lower() in PICTURES and each.name[0] != "."]


def find_masks(folder: Path) -> list[Path]:
    """Those in `masks`, or else the folder's own pictures."""
    masks = _pictures(folder / "masks" if (folder / "masks").is_dir() else folder)
    if not masks:
        raise InputError(f"there are no masks in {folder} or {folder / 'masks'}")
    return masks


def _read_boxes(path: Path) -> dict[str, list[tuple[int, Box]]]:
    text, boxes = read_text(path), defaultdict(list)
    first = text.lstrip().partition("\n")[0]
    delimiter = max(",;\t", key=lambda each: min(first.count(each), 4) + (each != ",") / 2)
    try:
        rows = list(csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True))
    except csv.Error as error:
        raise InputError(f"{path} is damaged: {error}") from None
    for line, row in enumerate(rows, 1):
        cells = [cell.strip() for cell in row]
        if not any(cells) or [cell.lower() for cell in cells[1:]] == list("xywh"):
            continue
        try:
            box = Box(*(float(cell.replace(",", ".")) for cell in cells[1:]))
        except (TypeError, ValueError):
            raise InputError(f"{path}, line {line}: expected image,x,y,w,h in pixels") from None
        boxes[Path(cells[0]).name].append((line, box))
    return boxes


def find_stills(folder: Path) -> list[LabelledStill]:
    """Pictures in `images`, each with `masks/NAME.png` (or NAME_mask.png) or rows in boxes.csv."""
    inner = folder / "images"
    pictures = _pictures(inner if inner.is_dir() else folder)
    if not pictures:
        raise InputError(f"there are no pictures in {folder} or {inner}")
    listed = _pictures(folder / "masks") if (folder / "masks").is_dir() else []
    masks = {each.stem.removesuffix("_mask"): each for each in listed}
    boxes = _read_boxes(folder / BOXES) if (folder / BOXES).exists() else {}
    if unknown := sorted(set(boxes) - {each.name for each in pictures}):
        line = boxes[unknown[0]][0][0]
        raise InputError(f"{folder / BOXES}, line {line}: there is no picture {unknown[0]!r}")
    stills = [
        LabelledStill(each, masks.get(each.stem), tuple(boxes.get(each.name, ())))
        for each in pictures
    ]
    if not any(still.mask or still.boxes for still in stills):
        raise InputError(f"no picture in {folder} has a mask in masks/ or a row in {BOXES}")
    return stills
