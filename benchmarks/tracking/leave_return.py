"""A target leaves the view and comes back elsewhere: how soon is it found, and is anyone taken?"""

import argparse
import math
import os
from collections.abc import Iterable, Iterator
from contextlib import closing
from itertools import islice
from typing import NamedTuple

import numpy as np

from edgetrack.core.frame import Frame
from edgetrack.core.geometry import Box
from edgetrack.core.target import State
from edgetrack.evaluation.data.labels import read_points
from edgetrack.evaluation.data.tasks import Task, find_tasks
from edgetrack.evaluation.follow import ClipTracker
from edgetrack.evaluation.scores.crowds import find_crowds
from edgetrack.evaluation.trackers import tracker_factory
from edgetrack.models.store import ModelStore
from edgetrack.people.in_step import in_step_factory
from edgetrack.settings.people import PeopleSettings

FOLLOW_S, PAN_S, AWAY_S, BACK_S = 1.5, 0.5, 1.5, 2.0
WINDOW = 0.45
"""The window's share of the clip's width."""
ROOM = "AV16.3-seq30-cam1"
ROOM_PERSON, ROOM_START = 1, 150
ROOM_BOXES = {"head": Box(186, 72, 23, 30), "upper body": Box(172, 72, 52, 95)}
"""Model-labelled selections; the clip itself labels only mouths."""


class Shot(NamedTuple):
    frame: Frame
    truth: Box | None
    """None while the target is out of view; of no size if only a point is known."""


class Outcome(NamedTuple):
    found_s: float
    """From the target's return until it is tracked again; infinite if never."""
    stranger_frames: int
    """Reported `tracking` while the target was out of view, or elsewhere before it was found."""


def window_shots(task: Task, frames: Iterable[Frame], fps: float) -> list[Shot] | None:
    """Follow the target, pan off it, wait, and cut to a view with it on the far side.

    None if the clip is too short, or leaves the window no room to get clear of the target.
    """
    pan, away, back, end = np.cumsum([FOLLOW_S, PAN_S, AWAY_S, BACK_S]) * fps
    truth = task.truth[: int(end)]
    if len(truth) < int(end) or np.isnan(truth[[int(pan), int(back) + 1]]).any():
        return None
    boxes = [None if np.isnan(row[0]) else Box(*row.tolist()) for row in truth]
    shots, left = [], 0.0
    for index, (frame, box) in enumerate(zip(islice(frames, len(boxes)), boxes, strict=True)):
        width = int(frame.width * WINDOW)
        room = frame.width - width
        if index == 0:
            gone = truth[int(away) : int(back) + 1]
            refuge = 0 if np.nanmin(gone[:, 0]) > width else room
            if refuge and np.nanmax(gone[:, 0] + gone[:, 2]) > room:
                return None
        if box and index < pan:
            aim = min(max(box.centre[0] - width / 2, 0), room)
            left += (aim - left) * (0.2 if index else 1)
        elif pan <= index < back:
            left += (refuge - left) / max(away - index, 1)
        elif box and index >= back:
            left = min(max(box.centre[0] - width * (0.7 if refuge else 0.3), 0), room)
        x = round(left)
        seen = box and box._replace(x=box.x - x)
        if seen and not seen.intersection(Box(0, 0, width, frame.height)).area:
            seen = None
        image = frame.image[:, x : x + width].copy()
        shots.append(Shot(Frame(image, frame.time_s, frame.number), seen))
    return shots


def room_shots(footage: str) -> Iterator[Shot]:
    (clip,) = find_crowds(footage, [ROOM])
    points = read_points(clip.labels[0])
    mouths = {frame: Box(x, y, 0, 0) for frame, who, x, y in points if who == ROOM_PERSON}
    with closing(clip.frames(ROOM_START)) as frames:
        for frame in frames:
            yield Shot(frame, mouths.get(frame.number))


def play(follower: ClipTracker, shots: Iterable[Shot], leaves_at_s: float = 0.0) -> Outcome:
    """Only absences from `leaves_at_s` on count, so that an occlusion is not taken for one."""
    left, returned_s, strangers = False, None, 0
    for frame, truth in shots:
        estimate = follower.step(frame).estimate
        box, tracking = estimate.box, estimate.state is State.TRACKING
        left = left or (truth is None and frame.time_s >= leaves_at_s)
        if not left:
            continue
        if truth and returned_s is None:
            returned_s = frame.time_s
        # Seen from behind, a head's box may lie on the neck or the hair, just clear of the mouth.
        near = box if truth and truth.area else Box.around(*box.centre, 2 * box.w, 2 * box.h)
        if tracking and truth and (truth.contains(*box.centre) or near.contains(*truth.centre)):
            return Outcome(frame.time_s - returned_s, strangers)
        strangers += tracking
    return Outcome(math.inf, strangers)


def outcomes(footage: str, tracker: str, clips: list[str]) -> Iterator[tuple[str, Outcome]]:
    create, people = tracker_factory(tracker), in_step_factory(PeopleSettings(), ModelStore())
    if not clips:
        for name, box in ROOM_BOXES.items():
            yield (
                f"meeting room, {name}",
                play(ClipTracker(create(0), box, people=people()), room_shots(footage)),
            )
    for task in find_tasks(footage, clips):
        with closing(task.clip.frames(task.start_frame)) as frames:
            first, second = islice(frames, 2)
        with closing(task.clip.frames(task.start_frame)) as frames:
            shots = window_shots(task, frames, 1 / (second.time_s - first.time_s))
        if shots:
            follower = ClipTracker(create(0), shots[0].truth, people=people())
            yield task.name, play(follower, shots, first.time_s + FOLLOW_S)


def main() -> None:
    parser = argparse.ArgumentParser("make bench-leave_return", description=__doc__)
    parser.add_argument("--tracker", default="fusion")
    parser.add_argument("--clip", type=lambda text: text.split(","), default=[], help="a subset")
    given = parser.parse_args()
    footage = os.environ.get("EDGETRACK_FOOTAGE")
    if not footage:
        parser.error("set EDGETRACK_FOOTAGE to the folder of labelled clips")
    print(f"{'task':28} {'found after':>12} {'stranger frames':>16}")
    results = []
    for name, outcome in outcomes(footage, given.tracker, given.clip):
        found = "never" if math.isinf(outcome.found_s) else f"{outcome.found_s:.2f} s"
        print(f"{name:28} {found:>12} {outcome.stranger_frames:16}", flush=True)
        results.append(outcome)
    soon = sum(each.found_s <= 1 for each in results)
    clean = sum(not each.stranger_frames for each in results)
    print(f"\nOf {len(results)}: {soon} found within a second, {clean} with no stranger taken.")


if __name__ == "__main__":
    main()
