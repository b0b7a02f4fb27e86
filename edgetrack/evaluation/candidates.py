"""The people finder's word on a clip, as sparse and as late as a tracker gets it in the daemon."""

import math
from contextlib import closing

from edgetrack.core.target import Person
from edgetrack.evaluation.data.footage import Clip
from edgetrack.people.methods import create_finder
from edgetrack.settings.people import PeopleSettings

INTERVAL_S = 0.2
"""About what the default share of a core pays for."""
DELAY_S = 0.07
"""From the frame that was looked at to the one that the result arrives with."""

Candidates = dict[int, list[Person]]
"""By the number of the frame that they arrive with; in fractions."""


def find_candidates(clip: Clip, last_frame: float = math.inf) -> Candidates:
    finder = create_finder(PeopleSettings())
    arrivals: Candidates = {}
    looked_s, pending = -math.inf, None
    with closing(clip.frames()) as frames:
        for frame in frames:
            if frame.number > last_frame:
                break
            if pending is not None and frame.time_s - looked_s >= DELAY_S:
                arrivals[frame.number], pending = pending, None
            if frame.time_s - looked_s >= INTERVAL_S * 0.99:
                looked_s = frame.time_s
                scale = 1 / frame.width, 1 / frame.height
                pending = [person.scaled(*scale) for person in finder.find(frame)]
    return arrivals


def arrived(candidates: Candidates, frame: int, every: int) -> list[Person]:
    """The newest that came since the tracker's previous frame."""
    return next((candidates[n] for n in range(frame, frame - every, -1) if n in candidates), [])
