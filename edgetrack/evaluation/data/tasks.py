"""Single-target tasks: whom to follow in which clip, and where they truly are."""

import logging
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from edgetrack.core.errors import InputError
from edgetrack.core.model import suggestion
from edgetrack.evaluation.data.footage import Clip, find_clips, matches
from edgetrack.evaluation.data.labels import Floats, LabelledBox, read_boxes, read_crowd
from edgetrack.evaluation.data.table import read_rows

log = logging.getLogger(__name__)

CROWD_FRAMES = range(50, 301)
"""Without a crowd.csv: shorter stays test little, and longer ones would outweigh the rest."""
CLEAR_VIEW = 0.8
"""Without a crowd.csv, a person is selected once this much of them can be seen."""
_OTB_LATE_START = (770, 471)  # pictures and labels of the one OTB clip labelled from part-way


@dataclass(frozen=True, eq=False)
class Task:
    name: str
    clip: Clip
    start_frame: int
    truth: Floats
    """x,y,w,h for each frame from the selection on; NaN where the target is absent."""

    @property
    def group(self) -> str:
        return self.clip.kind

    def first(self, frames: int | None) -> "Task":
        return replace(self, truth=self.truth[:frames])


def _single_tasks(clip: Clip) -> Iterator[Task]:
    length = clip.length()
    for path in clip.labels:
        otb = path.name.lower().startswith("groundtruth_rect")
        truth = read_boxes(path, origin=1 if otb else 0)
        present = np.flatnonzero(~np.isnan(truth[:, 0]))
        if not present.size:
            if len(clip.labels) > 1:  # OTB ships an empty file beside a full one
                continue
            raise InputError(f"{path} has no box")
        start = 0
        if otb and (length, len(truth)) == _OTB_LATE_START:
            start = length - len(truth)
        elif length > len(truth):
            log.warning("%s labels only the first %d of %d frames", path, len(truth), length)
        first = int(present[0])
        name = clip.name + "".join(path.suffixes[:-1])
        yield Task(name, clip, start + first, truth[first:])


def _by_person(sightings: list[LabelledBox]) -> dict[int, dict[int, LabelledBox]]:
    people: dict[int, dict[int, LabelledBox]] = defaultdict(dict)
    for each in sightings:
        people[each.id][each.frame] = each
    return people


def _crowd_task(clip: Clip, boxes: dict[int, LabelledBox], start: int, frames: int) -> Task:
    truth = np.full((frames, 4), np.nan)
    for frame, each in boxes.items():
        if 0 <= frame - start < frames and each.box.area > 0:
            truth[frame - start] = each.box
    return Task(f"{clip.name}#{boxes[start].id}", clip, start, truth)


def _everyone(clip: Clip) -> Iterator[Task]:
    first = next(clip.frames())
    for _, boxes in sorted(_by_person(read_crowd(clip.labels[0]).people).items()):
        clear = [
            frame
            for frame, each in boxes.items()
            if each.visibility >= CLEAR_VIEW
            and 0 <= each.box.x <= first.width - each.box.w
            and 0 <= each.box.y <= first.height - each.box.h
        ]
        if clear and (frames := max(boxes) + 1 - min(clear)) >= CROWD_FRAMES[0]:
            yield _crowd_task(clip, boxes, min(clear), min(frames, CROWD_FRAMES[-1]))


def _listed(listing: Path, clip: Clip) -> Iterator[Task]:
    labels = read_crowd(clip.labels[0])
    people = _by_person(labels.people + labels.unscored)
    beside = {path.name.casefold() for path in listing.parent.glob("*/*")}
    beside |= {path.name.casefold() for path in listing.parent.glob("*")}
    length = clip.length() or 1 + max(each.frame for each in labels.people)
    rows = list(read_rows(listing, ("sequence", "id", "start_frame", "frames")))
    if not rows:
        raise InputError(f"{listing} lists no task; remove it to follow everyone")
    for row in rows:
        person, start = row.whole(1, "id", 0), row.whole(2, "start_frame", 0)
        frames, name = row.whole(3, "frames", 1), row.cells[0].casefold()
        if name != clip.name.casefold():
            if name not in beside:
                raise row.error(f"there is no sequence {row.cells[0]!r}")
            continue
        if start not in people[person]:
            raise row.error(f"{clip.name} has no person {person} in frame {start} (0-based)")
        if start + frames > length:
            raise row.error(f"the task runs past the end of {clip.name} ({length} frames)")
        yield _crowd_task(clip, people[person], start, frames)


def _tasks(clip: Clip) -> Iterator[Task]:
    if clip.kind == "single":
        yield from _single_tasks(clip)
    elif clip.kind == "crowd":
        listings = (folder / "crowd.csv" for folder in clip.folder.absolute().parents[:2])
        listing = next((path for path in listings if path.is_file()), None)
        yield from _listed(listing, clip) if listing else _everyone(clip)


def find_tasks(folder: Path | str, only: Sequence[str] = ()) -> list[Task]:
    """`only` holds names or patterns of tasks or clips, or the groups `single` and `crowd`."""
    clips = sorted(find_clips(folder), key=lambda clip: clip.kind != "single")
    tasks = [task for clip in clips for task in _tasks(clip)]
    if not tasks:
        raise InputError(f"{folder} has no target to follow; score its people with --results")
    names = [(task.name, task.clip.name, task.group) for task in tasks]
    for pattern in only:
        if not any(matches(name, [pattern]) for each in names for name in each):
            known = {name for each in names for name in each}
            raise InputError(
                f"no task in {folder} is called {pattern!r}; {suggestion(pattern, known)}"
            )
    return [
        task
        for task, each in zip(tasks, names, strict=True)
        if not only or any(matches(name, only) for name in each)
    ]
