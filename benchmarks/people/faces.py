"""A man is saved with his face in one clip, and looked for in every clip of speakers.

`make bench-faces`. He is in the two `signer` clips alone, in other clothes in the second.
"""

import os
from contextlib import closing
from pathlib import Path

import numpy as np

from edgetrack.cli.offline.finder import tapped
from edgetrack.core.geometry import Box
from edgetrack.core.target import Observation, State
from edgetrack.drivers.video.file import read_frames
from edgetrack.evaluation.follow import ClipTracker
from edgetrack.evaluation.trackers import tracker_factory
from edgetrack.models.store import ModelStore
from edgetrack.people.in_step import in_step_factory
from edgetrack.settings.people import PeopleSettings

SAVED_AT_S = 5.0


def frames_of(clip, start=0, until_s=np.inf):
    """At up to 30 a second, as a camera gives them."""
    with closing(read_frames(clip / "video.mp4", start)) as frames:
        last_s = -1.0
        for frame in frames:
            if frame.time_s > until_s:
                return
            if frame.time_s - last_s > 0.03:
                last_s = frame.time_s
                yield frame


def followed(clip, people, until_s=np.inf):
    """Person 1 is tapped. For each label: whether they show, are followed, and anyone is."""
    rows = np.loadtxt(clip / "heads.csv", delimiter=",", skiprows=1)
    heads = {int(row[0]): Box(*row[2:]) for row in rows if row[1] == 1}
    follower, marks = None, {}
    for frame in frames_of(clip, until_s=until_s):
        if follower is None:
            chest = heads[0].centre[0], heads[0].y + 1.5 * heads[0].h
            box = tapped(frame, chest, people)
            follower = ClipTracker(tracker_factory("fusion")(0), box, people=people)
        seen = follower.step(frame).estimate
        for number in (each for each in heads if 0 < each <= frame.number and each not in marks):
            tracking, head = seen.state is State.TRACKING, heads[number]
            marks[number] = head.area > 0, tracking and bool(head.overlap(seen.head)), tracking
    return marks


def saved(footage, finders):
    followed(Path(footage, "stage/signer-slide-a"), people := finders(), SAVED_AT_S)
    return people.observer.appearances()[1]


def found_after_s(clip, people, appearance, until_s=np.inf):
    people.observer.want(appearance, "")
    for frame in frames_of(clip, until_s=until_s):
        if people.arrived(frame.time_s).pick:
            return frame.time_s
        people.offer(frame, Observation(frame.number, frame.time_s, frame.width / frame.height))
    return None


def main():
    footage = os.environ["EDGETRACK_FOOTAGE"]
    finders = in_step_factory(PeopleSettings(), ModelStore())
    appearance = saved(footage, finders)
    for clip in sorted(Path(footage).glob("stage/*")):
        print(f"{clip.name}: taken after {found_after_s(clip, finders(), appearance)} s")
    for name in ("signer-slide-a", "stage-cutaways"):
        marks = followed(Path(footage, "stage", name), finders())
        there, right, anyone = np.array([*marks.values()]).T
        print(
            f"{name}: followed in {right.sum()} of {there.sum()} labelled frames,",
            f"and someone else in {(anyone & ~right).sum()} of {len(there)}",
        )


if __name__ == "__main__":
    main()
