"""Who is chosen, with no selection, among real people who are pasted into the drawn room.

`make bench-presenter`. Listeners sit in front, with their backs to the camera. A speaker
presents, a latecomer crosses, and then a second speaker comes to the lectern and the first leaves.
"""

import argparse
import os
import random
from pathlib import Path

import cv2
import numpy as np

from edgetrack.core.frame import Frame
from edgetrack.core.geometry import Box
from edgetrack.core.target import State
from edgetrack.core.view import View
from edgetrack.evaluation.trackers import tracker_factory
from edgetrack.models.store import ModelStore
from edgetrack.people.in_step import in_step_factory
from edgetrack.people.picture import Picture
from edgetrack.people.sighting import Sighting
from edgetrack.settings.people import PeopleSettings
from edgetrack.sim.scenes import RoomScene
from edgetrack.tracking.session import TargetSession

FPS, SIZE, SECONDS, FLOOR_PX, TALL_PX = 10, (960, 540), 60, 380, 250
PATHS = {
    "first": ((0, 34, 39, 60), (420, 420, -100, -100)),
    "second": ((0, 28, 33, 60), (1060, 1060, 560, 560)),
    "latecomer": ((0, 10, 20, 60), (-100, -100, 1060, 1060)),
}
"""Times, and where their middle is then."""
PRESENTS_S = {"first": (3, 34), "second": (42, 60)}
"""The start and the hand-over, during which either speaker will do, are not counted."""


def cut_outs(footage, sight):
    """Whole, upright people with their masks: those whose faces show, and those from behind."""
    fronts, backs = [], []
    for path in sorted(Path(footage, "stills/masks").iterdir()):
        image = cv2.imread(str(next(Path(footage, "stills/images").glob(f"{path.stem}.*"))))
        mask = cv2.imread(str(path), cv2.IMREAD_UNCHANGED)
        x, y, w, h = cv2.boundingRect(shape := (mask == 1).view(np.uint8))
        if h > 250 and 2.4 < h / w < 3.6 and shape.sum() > 0.5 * w * h:
            picture = Picture(image)
            sight.find_head(picture, seen := Sighting(Box(x, y, w, h), 1.0, picture.bounds))
            figure = np.dstack([image, 255 * shape])[y : y + h, x : x + w]
            if seen.face is None:
                backs.append(figure)
            elif abs(seen.face.yaw) < 0.3:
                fronts.append(figure)
    return fronts, backs


def paste(image, figure, x, top, tall):
    scale = tall / len(figure)
    left = x - scale * figure.shape[1] / 2
    box, start = Box(left, top, scale * figure.shape[1], tall), max(int(left), 0)
    if (part := image[top : int(top + tall) + 1, start : max(int(left + box.w) + 2, 0)]).size:
        matrix = np.array([[scale, 0, left - start], [0, scale, 0]])
        layer = cv2.warpAffine(figure, matrix, part.shape[1::-1])
        np.copyto(part, layer[..., :3], where=layer[..., 3:] > 127)
    return box


def trial(people, speakers, listeners):
    """The share of the time on whoever presents, and the number of changes of target."""
    room = RoomScene().render(0, View(0, -6, 50), *SIZE)
    session, picks, right = TargetSession(tracker_factory("fusion")(0)), 0, []
    for number in range(SECONDS * FPS):
        image, time_s, bodies = room.copy(), number / FPS, {}
        for (name, path), figure in zip(PATHS.items(), speakers, strict=True):
            x = np.interp(time_s, *path) + 12 * np.sin(1.3 * time_s + len(name))
            tall = TALL_PX * (1.2 if name == "latecomer" else 1)
            bodies[name] = paste(image, figure, x, FLOOR_PX - TALL_PX, tall)
        for seat, figure in enumerate(listeners):
            paste(image, figure, 130 + 240 * seat + 2 * np.sin(time_s + seat), 370, 520)
        frame, survey = Frame(image, time_s, number), people.arrived(time_s)
        if survey.pick:
            session.select(frame, survey.pick.box, picks := picks + 1)
        seen = session.update(frame, identification=survey.identification)
        people.offer(frame, seen, may_start=True)
        for name, (start_s, end_s) in PRESENTS_S.items():
            if start_s <= time_s < end_s:
                on = seen.state is State.TRACKING
                right.append(on and bodies[name].contains(*frame.to_pixels(seen.box).centre))
    return np.mean(right), picks - 1


def main():
    parser = argparse.ArgumentParser("make bench-presenter", description=__doc__)
    parser.add_argument("--rooms", type=int, default=8)
    finders = in_step_factory(PeopleSettings(auto_start="presenter"), ModelStore())
    fronts, backs = cut_outs(os.environ["EDGETRACK_FOOTAGE"], finders().observer.sight)
    results = []
    for chance in map(random.Random, range(parser.parse_args().rooms)):
        results.append(trial(finders(), chance.sample(fronts, 3), chance.sample(backs, 4)))
        print("right for {:.0%}, with {} changes".format(*results[-1]), flush=True)
    print(f"mean: {np.mean([share for share, _ in results]):.1%}")


if __name__ == "__main__":
    main()
