"""The people finder as the daemon runs it: `python -m benchmarks.people_live`.

It gets one network pass a look and an irregular 2 to 8 looks a second, through a window that pans
and zooms over each crowd clip. Only the frames that it looked at are scored, with no hindsight.
"""

import argparse
import math
import os
import random
import time
from collections import defaultdict
from dataclasses import replace

import cv2
import numpy as np

from edgetrack.core.frame import Frame
from edgetrack.core.geometry import Box
from edgetrack.evaluation.data.labels import Sighting, read_crowd
from edgetrack.evaluation.scores.crowds import find_crowds
from edgetrack.evaluation.scores.multi import score_people
from edgetrack.people.detection.base import share_inside
from edgetrack.people.finder import DetectingFinder
from edgetrack.people.picture import Picture
from edgetrack.settings.people import PeopleSettings


def window(frame, moving):
    """At its fastest it crosses half its own width in a second."""
    time_s = frame.time_s if moving else 0.0
    share = 0.65 + 0.1 * math.sin(time_s * 0.5)
    w, h = frame.width * share, frame.height * share
    x = (frame.width - w) * (0.5 + 0.5 * math.sin(time_s * 1.4))
    return Box(x, (frame.height - h) * 0.45, w, h)


def run(clip, moving):
    finder, rng = DetectingFinder(PeopleSettings()), random.Random(0)
    found, windows, costs_ms, due_s = [], {}, [], 0.0
    for frame in clip.frames():
        if frame.time_s < due_s:
            continue
        due_s = frame.time_s + rng.triangular(1 / 8, 1 / 2, 1 / 8) - 0.02
        shown = windows[frame.number] = window(frame, moving)
        image = Picture(frame.image).crop(shown, frame.width, frame.height)
        began_s = time.thread_time()
        people = finder.find(Frame(image, frame.time_s, frame.number))
        costs_ms.append((time.thread_time() - began_s) * 1000)
        for person in people:
            x, y, w, h = person.body.scaled(shown.w / frame.width, shown.h / frame.height)
            found.append(Sighting(frame.number, person.id, Box(x + shown.x, y + shown.y, w, h)))

    labels, parts = read_crowd(clip.labels[0]), defaultdict(list)
    for each in labels.people:
        if (shown := windows.get(each.frame)) and (inside := share_inside(each.box, shown)):
            clear = inside > 0.5 and each.visibility > 0.3
            parts[clear].append(each._replace(box=each.box.intersection(shown)))
    labels = replace(labels, people=parts[True], look_alikes=labels.look_alikes + parts[False])
    return score_people(labels, found, list(windows)), costs_ms


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--clip", default="crowd")
    parser.add_argument("--still", action="store_true", help="hold the window still, to compare")
    options = parser.parse_args()
    cv2.setNumThreads(1)
    for clip in find_crowds(os.environ["EDGETRACK_FOOTAGE"], options.clip.split(",")):
        scores, costs_ms = run(clip, not options.still)
        median, slow = np.percentile(costs_ms, [50, 99])
        print(
            f"{clip.name}: IDF1 {scores.idf1:.2f}, recall {scores.recall:.2f}, precision "
            f"{scores.precision:.2f}; {median:.0f} ms a look, 99th percentile {slow:.0f} ms",
            flush=True,
        )


if __name__ == "__main__":
    main()
