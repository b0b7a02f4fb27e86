"""The label formats: one box a frame, MOTChallenge rows, and points."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edgetrack.core.errors import InputError
from edgetrack.core.geometry import Box
from edgetrack.evaluation.data.table import TableRow, read_rows

Floats = NDArray[np.float64]

_PEDESTRIAN = 1
_LOOK_ALIKES = (2, 7, 8, 12)  # MOT16's person on a vehicle, static person, distractor, reflection


class LabelledBox(NamedTuple):
    """One person in one frame. Frame and pixels count from 0."""

    frame: int
    id: int
    box: Box
    visibility: float = 1.0


class LabelledPoint(NamedTuple):
    frame: int
    id: int
    x: float
    y: float


@dataclass(frozen=True)
class CrowdLabels:
    people: list[LabelledBox]
    """Those who count."""
    unscored: list[LabelledBox]
    """People and objects that are labelled but marked not to count."""
    look_alikes: list[LabelledBox]
    """Finding one of these is neither right nor wrong."""


def _box(row: TableRow, first: int, origin: int, *, nan: bool = False) -> Box:
    x, y, w, h = (row.number(first + at, name, nan=nan) for at, name in enumerate("xywh"))
    return Box(x - origin, y - origin, w, h)


def read_boxes(path: Path, origin: int = 0) -> Floats:
    """One x,y,w,h a frame; NaN where the file has zeros, -1 or NaN for an absent target."""
    boxes = []
    for row in read_rows(path, "xywh"):
        box = _box(row, 0, origin, nan=True)
        if 0 < sum(map(math.isnan, box)) < 4:
            raise row.error("only part of the box is NaN; write 0,0,0,0 for an absent target")
        if min(box.w, box.h) < 0 and (box.w, box.h) != (-1, -1):
            raise row.error("the box has a negative size; write 0,0,0,0 for an absent target")
        present = box.w > 0 and box.h > 0
        boxes.append(box if present else (np.nan,) * 4)
    found = np.array(boxes, np.float64).reshape(-1, 4)
    sizes = found[~np.isnan(found[:, 0]), 2:]
    if sizes.size and sizes.max() <= 1:
        raise InputError(f"{path} has boxes in fractions of the frame; they must be in pixels")
    return found


def _frame_and_id(row: TableRow, lines: dict[tuple[int, int], int]) -> tuple[int, int]:
    key = row.whole(0, "frame", 1) - 1, row.whole(1, "id", 0)
    if (line := lines.setdefault(key, row.line)) != row.line:
        raise row.error(f"id {key[1]} is already in frame {key[0] + 1}, on line {line}")
    return key


def _sightings(path: Path) -> list[tuple[TableRow, LabelledBox]]:
    lines: dict[tuple[int, int], int] = {}
    found: list[tuple[TableRow, LabelledBox]] = []
    for row in read_rows(path, ("frame", "id", *"xywh"), more=True):
        if found and len(row.cells) != len(found[0][0].cells):
            raise row.error(f"{len(row.cells)} values, after rows of {len(found[0][0].cells)}")
        box = _box(row, 2, origin=1)
        if min(box.w, box.h) < 0:
            raise row.error("the box has a negative size")
        found.append((row, LabelledBox(*_frame_and_id(row, lines), box)))
    return found


def read_results(path: Path) -> list[LabelledBox]:
    """A MOTChallenge result file, such as `edgetrack people` writes."""
    return [sighting for _, sighting in _sightings(path)]


def read_crowd(path: Path) -> CrowdLabels:
    """MOTChallenge truth: nine columns end in flag, class and visibility; ten have only a flag."""
    labels = CrowdLabels([], [], [])
    for row, sighting in _sightings(path):
        counts = len(row.cells) < 7 or row.number(6, "the flag in column 7") != 0
        kind = _PEDESTRIAN
        if len(row.cells) in (8, 9) and row.number(7, "class") != -1:
            kind = row.whole(7, "class", 1)
        if len(row.cells) == 9:
            sighting = sighting._replace(visibility=abs(row.number(8, "visibility")))
        if kind in _LOOK_ALIKES:
            labels.look_alikes.append(sighting)
        else:
            (labels.people if counts and kind == _PEDESTRIAN else labels.unscored).append(sighting)
    if not labels.people:
        raise InputError(f"{path} labels no people")
    return labels


def read_points(path: Path) -> list[LabelledPoint]:
    """Rows of frame,id,x,y that count from 1, as MOTChallenge's do."""
    lines: dict[tuple[int, int], int] = {}
    points = [
        LabelledPoint(*_frame_and_id(row, lines), row.number(2, "x") - 1, row.number(3, "y") - 1)
        for row in read_rows(path, ("frame", "id", "x", "y"))
    ]
    if not points:
        raise InputError(f"{path} labels no points")
    return points
