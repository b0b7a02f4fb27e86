"""How well a saved target is told from others: `python -m benchmarks.people_recognition`.

Everyone in the crowd clips is described from their labelled boxes twice: from the first half of
their stay, and from the last six views with the picture's brightness and warmth changed. Each
first description is then compared with every second one. The room and the camera stay the same,
so a hand-off between real rooms is harder than this.
"""

import os
import random
from collections import defaultdict

import cv2
import numpy as np

from edgetrack.evaluation.data.labels import read_crowd
from edgetrack.evaluation.scores.crowds import find_crowds
from edgetrack.models.catalog import IDENTITY
from edgetrack.models.store import ModelStore
from edgetrack.people.anatomy import head_of
from edgetrack.people.identity.clothes import Clothes, room_light
from edgetrack.people.identity.descriptor import Describer, Descriptor, PersonView
from edgetrack.people.picture import Picture
from edgetrack.people.selection.query import MATCH, Query


def clear_views(clip):
    by_frame, views = defaultdict(list), defaultdict(list)
    for each in read_crowd(clip.labels[0]).people:
        by_frame[each.frame].append(each)
    for frame in sorted(by_frame)[::3]:
        for each in by_frame[frame]:
            others = (other for other in by_frame[frame] if other is not each)
            if each.visibility > 0.7 and all(each.box.overlap(o.box) < 0.2 for o in others):
                views[each.id].append(each)
    return [own for own in views.values() if len(own) >= 12]


def distances(clip, describer):
    rng, due, pairs = random.Random(0), defaultdict(list), []
    for views in clear_views(clip):
        half, warmth = len(views) // 2, rng.uniform(-0.2, 0.2)
        other_light = np.diag([1 - warmth, 1, 1 + warmth]) * rng.uniform(0.55, 1.2)
        pairs.append(((Clothes(), []), (Clothes(), [])))
        for view in views[: half : max(1, half // 10)]:
            due[view.frame].append((pairs[-1][0], view.box, np.eye(3)))
        for view in views[half::2][-6:]:
            due[view.frame].append((pairs[-1][1], view.box, other_light))
    for frame in clip.frames():
        for (clothes, looks), box, lamp in due[frame.number]:
            picture = Picture(cv2.transform(frame.image, lamp))
            box = box.intersection(picture.bounds)
            clothes.learn(Clothes.seen(picture, box, head_of(box), room_light(picture)), 40)
            looks.append(describer.describe(PersonView.of(picture, box, box, []), grey=False))
    queries = [
        Query(a.appearance().model_copy(update={"descriptor": Descriptor.mean(looks).packed()}), "")
        for (a, looks), _ in pairs
    ]
    later = [(clothes, Descriptor.mean(looks)) for _, (clothes, looks) in pairs]
    return np.array([[query.distance(*each) for each in later] for query in queries], float)


def main():
    describer = Describer(ModelStore().path(IDENTITY))
    for clip in find_crowds(os.environ["EDGETRACK_FOOTAGE"], ["crowd"]):
        table = distances(clip, describer)
        own, count = np.eye(len(table), dtype=bool), len(table)
        print(
            f"{clip.name}: {np.sum(table[own] <= MATCH)} of {count} recognised; "
            f"{np.sum(table[~own] <= MATCH)} of {count * (count - 1)} strangers would pass"
        )


if __name__ == "__main__":
    main()
