"""Schreiber and Rigoll: their measures for everyone's head in a meeting room.

The clip's own labels are mouth points, and the measures need boxes. Those in HEADS are
model-labelled, from crown to chin, in every 25th frame as the paper's were.
"""

import csv
import os
import sys
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path

from benchmarks.claims.finding import Finding, Options
from edgetrack.core.geometry import Box
from edgetrack.evaluation.data.labels import CrowdLabels, LabelledBox
from edgetrack.evaluation.scores.crowds import find_crowds, score_clip
from edgetrack.evaluation.scores.multi import HeadScores, PeopleScores, score_people
from edgetrack.people.recording import find_people
from edgetrack.settings.people import PeopleSettings

CLIP, HEADS = "AV16.3-seq30-cam1", Path(__file__).with_name("meeting-room-heads.csv")
PAPER_F = (0.26, 0.84)
MEASURES = ("f_measure", "fn", "fp", "mt", "mo", "cd", "fit", "fio", "tp", "op")


def scores(footage: Path | str, faithful: bool) -> tuple[PeopleScores, HeadScores]:
    """On the boxes, and on the mouth points of every frame."""
    (clip,) = find_crowds(footage, [CLIP])
    with HEADS.open() as file:
        rows = [list(map(int, row)) for row in list(csv.reader(file))[1:]]
    labels = CrowdLabels([LabelledBox(frame, key, Box(*box)) for frame, key, *box in rows], [], [])
    with closing(clip.frames()) as frames:
        seen = find_people(frames, PeopleSettings(method="shape", faithful=faithful))
        found = [
            LabelledBox(frame, each.id, each.head) for frame, people in seen for each in people
        ]
    return score_people(labels, found, range(24, clip.length(), 25)), score_clip(clip, found)


def findings(options: Options) -> Iterator[Finding]:
    footage = os.environ.get("EDGETRACK_FOOTAGE") or sys.exit("set EDGETRACK_FOOTAGE")
    for name, faithful in (("published", True), ("shipped", False)):
        boxes, points = scores(footage, faithful)
        figures = [
            "  ".join(f"{key} {getattr(boxes, key):.2f}" for key in MEASURES),
            f"a head on {points.heads_found:.0%} of the mouth points;"
            f" {points.false_heads:.2f} false heads a frame",
        ]
        verdict = "holds" if boxes.f_measure >= PAPER_F[0] else "does not hold"
        claim = "as {}, it reaches the paper's F-measure of {} to {}".format(name, *PAPER_F)
        yield Finding(claim, verdict, figures)
