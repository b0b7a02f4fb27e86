"""Rigoll, Breit and Wallhoff: background adaptation, the order of colours, a general model."""

import os
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.claims.finding import Finding, Options, contest, footage_tasks, variant
from edgetrack.cli.offline import train
from edgetrack.core.frame import Frame
from edgetrack.core.target import State
from edgetrack.core.view import View
from edgetrack.evaluation.runner import evaluate
from edgetrack.evaluation.scores.measures import overlaps, score
from edgetrack.evaluation.trackers import tracker_factory
from edgetrack.settings.tracker import TrackerSettings
from edgetrack.sim.scenes import Actor, Outfit, RoomScene, waypoints

BODIES = (
    *("Basketball", "BlurBody", "BoBoT-person", "Bolt", "Crossing"),
    *("Jogging1", "Skiing", "UAV-person12_1", "Walking2"),
)
RED, BLUE = (40, 40, 190), (170, 70, 30)
FPS, WIDTH, HEIGHT = 15, 480, 270
VIEW = View(tilt_deg=-7, hfov_deg=45)


def _adaptation(options: Options) -> Finding:
    """The method draws no random numbers, so there is one run of each clip."""
    trackers = {"on": variant("p2dhmm"), "off": variant("p2dhmm", adapt_s=0)}
    runs = evaluate(trackers, footage_tasks(BODIES, options.frames))
    sides = [[run for run in runs if run.tracker == name] for name in trackers]
    rows = []
    for pair in zip(*sides, strict=True):
        truth, boxes = pair[0].truth, [np.array(run.boxes) for run in pair]
        shared = [overlaps(each, truth) for each in boxes]
        # Tightness is compared where both are on the person; losses show in the AUC.
        both = (shared[0] > 0.1) & (shared[1] > 0.1)
        areas = [np.mean(each[both, 2:].prod(1) / truth[both, 2:].prod(1)) for each in boxes]
        rows.append([[each[both].mean() for each in shared], areas])
    overlap, area = np.moveaxis(np.array(rows), 1, 0)
    figures = [
        f"adaptation {name:3}  overlap {overlap[:, index].mean():.3f}"
        f"  box over true area {area[:, index].mean():.2f}  AUC {score(sides[index]).auc:.3f}"
        for index, name in enumerate(trackers)
    ]
    lead = overlap[:, 0] - overlap[:, 1]
    error = lead.std(ddof=1) / np.sqrt(len(lead))
    figures.append(f"lead in overlap {lead.mean():+.3f} ± {error:.3f}")
    verdict = "does not hold"
    if lead.mean() > 0:
        verdict = "holds" if lead.mean() > 2 * error else "ahead, but within two standard errors"
    return Finding("background adaptation tightens the box", verdict, figures)


def _room(seed: int) -> RoomScene:
    """The two cross, the other in front; then the target goes, and the other walks where it was."""
    top, bottom = (RED, BLUE) if seed % 2 else (BLUE, RED)
    target = waypoints((0, -1.5, 9), (3, 1.5, 9), (3.5, 1.5, 9), (3.5, None))
    other = waypoints((0, 1.5, 8.5), (2.5, -1, 8.5), (5, 1.5, 8.8), (7, 1.5, 8.8))
    return RoomScene(
        [
            Actor(target, Outfit(shirt=top, trousers=bottom, pattern="plain")),
            Actor(other, Outfit(shirt=bottom, trousers=top, pattern="plain")),
        ],
        seed,
    )


def _order(options: Options) -> Finding:
    factories = {name: tracker_factory(name) for name in ("p2dhmm", "color")}
    kept, fooled = dict.fromkeys(factories, 0), dict.fromkeys(factories, 0)
    rooms = 4 * len(options.seeds)
    for seed in range(rooms):
        room, trackers = _room(seed), {name: create(seed) for name, create in factories.items()}
        wrong = set()
        for number in range(7 * FPS):
            time_s = number / FPS
            frame = Frame(room.render(time_s, VIEW, WIDTH, HEIGHT), time_s, number)
            bodies = {k: frame.to_pixels(v.body) for k, v in room.truth(time_s, VIEW).items()}
            for name, tracker in trackers.items():
                if number == 0:
                    tracker.select(frame, bodies[0])
                elif (estimate := tracker.update(frame)).state is State.TRACKING:
                    if number == 3 * FPS:
                        kept[name] += bodies[0].contains(*estimate.box.centre)
                    elif time_s > 4 and bodies[1].contains(*estimate.box.centre):
                        wrong.add(name)
        for name in wrong:
            fooled[name] += 1
    figures = [
        f"{name:7} on the target after the crossing in {kept[name]} of {rooms} generated rooms;"
        f" took the other once the target had gone in {fooled[name]}"
        for name in factories
    ]
    holds = kept["p2dhmm"] >= 0.9 * rooms and fooled["p2dhmm"] <= 0.1 * rooms
    claim = "it tells red over blue from blue over red"
    return Finding(claim, "holds" if holds else "does not hold", figures)


def _general(options: Options) -> Finding:
    """The model is trained on the photographs in `stills`, none of which is from a clip."""
    tasks = Options(range(1), options.frames)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "person.json")
        train.person(Path(os.environ["EDGETRACK_FOOTAGE"], "stills"), path)
        independent = TrackerSettings(model=path, p2dhmm={"person_independent": True})
        trackers = {
            "selection and general model": tracker_factory("p2dhmm", TrackerSettings(model=path)),
            "selection alone": variant("p2dhmm"),
            "person-independent": tracker_factory("p2dhmm", independent),
        }
        return contest("a general model helps", trackers, BODIES, tasks)


def findings(options: Options) -> Iterator[Finding]:
    yield _adaptation(options)
    yield _order(options)
    yield _general(options)
