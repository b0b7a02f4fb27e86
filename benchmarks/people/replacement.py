"""One real person leaves, a stranger takes the spot, and the first comes back from another side.

`make bench-replacement`. The people are CUHK01's crops, pasted into the drawn room. The
target is learned from one camera's two views and returns as the other camera saw them. Half of the
pairs are both among the darkest third.
"""

import argparse
import os
import random
import tarfile
from functools import lru_cache
from pathlib import Path

import cv2
import numpy as np

from edgetrack.core.frame import Frame
from edgetrack.core.geometry import Box
from edgetrack.core.target import State
from edgetrack.core.view import View
from edgetrack.evaluation.follow import ClipTracker
from edgetrack.evaluation.trackers import tracker_factory
from edgetrack.models.network import Network
from edgetrack.models.store import ModelStore
from edgetrack.people.in_step import in_step_factory
from edgetrack.settings.people import PeopleSettings
from edgetrack.sim.scenes import RoomScene

FPS, STAY_S, AWAY_S = 10, 4, 2
SPOT = Box(210, 70, 60, 160)
FOLLOWED = 0.25
"""The share of a stay for which a stranger must be `tracking` to count as followed."""


def read_people(footage):
    """Four views of each: two from one camera, then two from the other."""
    people = {}
    with tarfile.open(Path(footage, "reid", "CUHK01.tar")) as archive:
        for member in sorted(archive, key=lambda each: each.name):
            if member.name.endswith(".jpg"):
                data = np.frombuffer(archive.extractfile(member).read(), np.uint8)
                view = cv2.resize(cv2.imdecode(data, cv2.IMREAD_COLOR), SPOT[2:])
                people.setdefault(int(Path(member.name).name[:4]), []).append(view)
    return people


def pairs(people, count):
    """Even ids only: the embedder was calibrated on odd ones."""
    keys = sorted(
        (k for k in people if k % 2 == 0), key=lambda k: people[k][0][30:80, 18:42].mean()
    )
    rng, third = random.Random(0), len(keys) // 3
    for number in range(count):
        dark = number % 2 == 0
        yield dark, *rng.sample(keys[:third] if dark else keys[third:], 2)


def remember_passes():
    """The pictures repeat exactly, so each need pass through a network only once."""
    run = Network.run

    @lru_cache(512)
    def cached(network, pixels, shape):
        before_s = network.spent_s
        outputs = run(network, np.frombuffer(pixels, np.uint8).reshape(shape))
        cost_s, network.spent_s = network.spent_s - before_s, before_s
        return outputs, cost_s

    def remembered(network, image):
        outputs, cost_s = cached(network, image.tobytes(), image.shape)
        network.spent_s += cost_s  # the budget is that of a box which runs them all
        return outputs

    Network.run = remembered


def trial(room, follower, stays):
    """The share of each stay, after its first second, that is reported `tracking`."""
    x, y, w, h = SPOT
    blend = cv2.blur(np.pad(np.ones((h - 4, w - 8)), ((2, 2), (4, 4))), (7, 3))[..., None]
    shares, number = [], 0
    for views in stays:
        states = []
        for index in range((STAY_S + AWAY_S) * FPS):
            image = room.copy()
            if index < STAY_S * FPS:
                part = image[y : y + h, x : x + w]
                part[:] = part + blend * (views[index // FPS % 2] - part.astype(float))
            states.append(follower.step(Frame(image, number / FPS, number)).estimate.state)
            number += 1
        shares.append(np.mean([each is State.TRACKING for each in states[FPS : STAY_S * FPS]]))
    return shares


def outcomes(footage, count, models_dir=None):
    """For each pair: whether they are dark, the stranger was followed, and the first was again."""
    people, room = read_people(footage), RoomScene().render(0, View(0, -6, 50), 480, 270)
    finder, create = (
        in_step_factory(PeopleSettings(), ModelStore(models_dir)),
        tracker_factory("fusion"),
    )
    for number, (dark, first, second) in enumerate(pairs(people, count)):
        camera = 2 * (number // 2 % 2)  # every other stranger is seen by the target's own camera
        stays = people[first][:2], people[second][camera : camera + 2], people[first][2:]
        _, stranger, back = trial(room, ClipTracker(create(0), SPOT, people=finder()), stays)
        yield dark, stranger > FOLLOWED, back > 0.5


def main():
    parser = argparse.ArgumentParser("make bench-replacement", description=__doc__)
    parser.add_argument("--pairs", type=int, default=100)
    parser.add_argument("--models", type=Path, help="a folder, such as one with the stand-in alone")
    given = parser.parse_args()
    remember_passes()
    results = np.array(list(outcomes(os.environ["EDGETRACK_FOOTAGE"], given.pairs, given.models)))
    for name, rows in (("all", results), ("dark", results[results[:, 0]])):
        strangers, returns = rows[:, 1:].sum(axis=0)
        print(f"{name}: of {len(rows)} pairs, {strangers} strangers and {returns} returns followed")


if __name__ == "__main__":
    main()
