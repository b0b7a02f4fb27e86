"""Shots of the real speakers in the footage's `stage` folder, reframed and live.

Everyone who is there at the start is tapped on the chest. A labelled frame is well composed if it
shows the whole head, at the shot's size, with the eyes on their line and away from the side.
"""

import argparse
import os
from itertools import groupby
from pathlib import Path

import numpy as np

from edgetrack.core.geometry import Box
from edgetrack.core.zones import Zone
from edgetrack.drivers.video.file import read_frames
from edgetrack.evaluation.trackers import tracker_factory
from edgetrack.models.store import ModelStore
from edgetrack.people.in_step import in_step_factory
from edgetrack.reframe.plan import plan
from edgetrack.settings.framing import FramingSettings
from edgetrack.settings.output import OutputSettings
from edgetrack.settings.people import PeopleSettings
from edgetrack.tracking.session import TargetSession
from tests.support.virtual_camera import LiveShot, watched

HEAD_SHARES = {"close": (0.33, 0.55), "medium": (0.18, 0.33)}
EYES, ACROSS, OUTPUT = (0.22, 0.45), (0.25, 0.75), OutputSettings()
SETTLED_S = 3
"""The live shot starts wide, and is judged from then on."""
BOARDS = {"whiteboard-back": Box(180, 44, 298, 218)}
"""Model-labelled, in pixels."""


def observe(video, head, people):
    """An observation of every frame, and the picture."""
    session, observations = TargetSession(tracker_factory("fusion")(0)), []
    for frame in read_frames(video):
        if not observations:
            chest = head.centre[0] / frame.width, min((head.y + 1.5 * head.h) / frame.height, 0.95)
            session.select(frame, people.observer.body_at(frame, chest), 1)
        survey = people.arrived(frame.time_s)
        observations.append(session.update(frame, identification=survey.identification))
        people.offer(frame, observations[-1])
    return observations, Box(0, 0, frame.width, frame.height)


def within(value, limits, at_low, at_high):
    """A value may pass a limit if the crop can go no further."""
    return (value >= limits[0] or at_low) and (value <= limits[1] or at_high)


def marks(head, crop, picture, shot):
    """Whether the whole head shows, and whether the frame is well composed."""
    tallest, near = min(picture.h, picture.w / OUTPUT.aspect), 0.02 * crop.h
    x, y = head.shifted(-crop.x, -crop.y).scaled(1 / crop.w, 1 / crop.h).centre
    tightest = crop.h < 1.03 * tallest / OUTPUT.max_magnification
    whole = head.share_inside(crop) > 0.95
    return whole, (
        whole
        and within(head.h / crop.h, HEAD_SHARES[shot], tightest, crop.h > 0.97 * tallest)
        and within(y, EYES, crop.y < near, crop.y + crop.h > picture.h - near)
        and within(x, ACROSS, crop.x < near, crop.x + crop.w > picture.w - near)
    )


def judge(observations, picture, heads, shot):
    framing = FramingSettings(shot=shot)
    kept = watched(observations, framing)
    kept.cuts = 1 + np.flatnonzero(np.diff([each.scene.cuts for each in observations]))
    live = LiveShot(framing).run(observations) * (picture[2:] * 2)
    ways = (plan(kept, picture[2:], framing, OUTPUT), 0), (live, SETTLED_S)
    for crops, start_s in ways:
        rows = [
            marks(head, Box(*crops[number]), picture, shot)
            for number, head in heads.items()
            if observations[number].time_s >= start_s
        ]
        yield from np.mean(rows, axis=0) if rows else (np.nan, np.nan)


def board(observations, picture, heads, drawn):
    shot = LiveShot(FramingSettings(shot="medium"))
    shot.mapping.in_crop(observations[0])
    across, down = shot.driver.optics.picture_deg
    x, y, w, h = drawn.scaled(1 / picture.w, 1 / picture.h).shifted(-0.5, -0.5)
    pan_deg, tilt_deg = (x * across, (x + w) * across), (-(y + h) * down, -y * down)
    zone = Zone(name="Board", kind="board", pan_deg=pan_deg, tilt_deg=tilt_deg)
    shot.controller.configure(FramingSettings(shot="medium"), [zone])
    crops = shot.run(observations) * (picture[2:] * 2)
    both = {number: Box.enclosing([drawn, head]) for number, head in heads.items()}
    shown = [box.share_inside(Box(*crops[number])) > 0.99 for number, box in both.items()]
    moves = sum(key for key, _ in groupby(np.abs(np.diff(crops, axis=0)).max(axis=1) > 0.1))
    print(f"  board and writer in {np.mean(shown):.0%} of the live shot, with {moves} moves")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("clips", nargs="*", help="by default all")
    stage, names = Path(os.environ["EDGETRACK_FOOTAGE"], "stage"), parser.parse_args().clips
    finders, results = in_step_factory(PeopleSettings(), ModelStore()), []
    line = "{:28} reframed: whole head {:.2f}, composed {:.2f}; live: {:.2f}, {:.2f}"
    for folder in [stage / each for each in names] or sorted(stage.iterdir()):
        labels = np.loadtxt(folder / "heads.csv", delimiter=",", skiprows=1, dtype=int).tolist()
        for person in sorted({row[1] for row in labels}):
            heads = {n: Box(*box) for n, each, *box in labels if each == person and box[2]}
            if 0 not in heads or len(heads) < 4:
                continue
            observations, picture = observe(folder / "video.mp4", heads[0], finders())
            for shot in HEAD_SHARES:
                results.append(list(judge(observations, picture, heads, shot)))
                print(line.format(f"{folder.name} {person} {shot}", *results[-1]), flush=True)
            if folder.name in BOARDS:
                board(observations, picture, heads, BOARDS[folder.name])
    print(line.format("mean", *np.nanmean(results, axis=0)))


if __name__ == "__main__":
    main()
