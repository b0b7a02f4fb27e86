"""Varcheie and Bilodeau's closed-loop experiment in simulation: `afpf` with its own servo.

Their second class: 320×240 at 11.3 fps and 48°, 0.05 s of video delay, moves that take 0.71 to
2 s, and a 6×4 m room in which the target starts 1, 3 or 5 m away among other walkers.
"""

import argparse
import math
import random
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from benchmarks.claims.finding import variant
from edgetrack.evaluation.trackers import tracker_factory
from edgetrack.settings.framing import FramingSettings
from edgetrack.sim.cameras import PtzSpec, SimPtz
from edgetrack.sim.closed_loop.loop import Eye, Loop, Sample, TrackerEye
from edgetrack.sim.closed_loop.rig import Rig
from edgetrack.sim.closed_loop.scenarios import Scenario
from edgetrack.sim.scenes import Actor, RoomScene, waypoints

RIG = Rig(spec=PtzSpec(curve="evi-d100", aspect=4 / 3), delay_s=0.05, fps=11.3, width=320)
"""That curve ends at 300°/s, as their camera's does."""
STARTS_M = (1, 1, 5, 5, 3)
TOP_SPEEDS = ((1.5, 0.5), (2.3, 0.8), (4.2, 1.1), (5.5, 1.5), (8, 1.9), (10, 2.5))
"""Their Table VII: at each distance in metres, the fastest walk that they followed, in m/s."""
LEAST_WAIT_S, MEAN_EXTRA_S, MOST_WAIT_S = 0.55, 0.15, 1.5
"""Before a move starts. They give only the range of a whole move's time, which these span."""


class Measures(NamedTuple):
    precision: float
    """Of the frames with the target in view, the share with the box's centre on them."""
    out_of_view: float
    centring: float
    """From the picture's centre to the target's, in half diagonals."""
    centring_variance: float
    position: float
    """From the box's centre to the target's, in diagonals."""
    position_variance: float

    def __str__(self) -> str:
        return (
            f"P {self.precision:6.1%}  TF {self.out_of_view:6.2%}"
            f"  d_gc {self.centring:.3f} (variance {self.centring_variance:.4f})"
            f"  d_gp {self.position:.3f} (variance {self.position_variance:.4f})"
        )


PAPER = Measures(0.972, 0.0006, 0.1133, 0.0246, 0.0276, 0.0018)


def measure(samples: Sequence[Sample]) -> Measures:
    """Distances are taken while the target is in view, as they must be on a recording."""
    shown = [each for each in samples if all(0 <= side <= 1 for side in each.truth.centre)]
    sides = np.array([RIG.width, RIG.height]) / math.hypot(RIG.width, RIG.height)
    truth = np.array([each.truth.centre for each in shown])
    centring = 2 * np.linalg.norm((truth - 0.5) * sides, axis=1)
    position = np.linalg.norm(
        (truth - [each.observation.box.centre for each in shown]) * sides, axis=1
    )
    hits = np.mean([each.truth.contains(*each.observation.box.centre) for each in shown])
    spreads = centring.mean(), centring.var(), position.mean(), position.var()
    return Measures(hits, 1 - len(shown) / len(samples), *spreads)


def _stroll(chance: random.Random, x: float, z: float, duration_s: float) -> Actor:
    """Straight legs with pauses, at 40 to 80 % of the top speed for the leg's nearer end."""
    points = [(0.0, x, z), (1.0, x, z)]
    while (time_s := points[-1][0]) < duration_s:
        to = chance.uniform(-2, 2), chance.uniform(1.5, 5.5)
        speed = chance.uniform(0.4, 0.8) * np.interp(min(z, to[1]), *zip(*TOP_SPEEDS, strict=True))
        time_s += math.dist((x, z), to) / speed
        x, z = to
        points += [(time_s, x, z), (time_s + chance.uniform(0.5, 3), x, z)]
    return Actor(waypoints(*points))


def room(start_m: float, duration_s: float) -> Scenario:
    def scene(seed: int) -> RoomScene:
        chance = random.Random(seed)
        others = [(-2, 4.5), (2, 3.5)][: 1 + seed % 2]
        actors = [_stroll(chance, *spot, duration_s) for spot in [(0, start_m), *others]]
        return RoomScene(actors, seed, camera_height_m=1.6)

    return Scenario("room", "", duration_s, scene, part="upper_body")


def crossing(range_m: float, speed_mps: float) -> Scenario:
    """Their test of speed: five metres across the view."""
    end_s = 1 + 5 / speed_mps
    actor = Actor(waypoints((0, -2.5, range_m), (1, -2.5, range_m), (end_s, 2.5, range_m)))
    return Scenario(
        "crossing",
        "",
        end_s + 2,
        lambda seed: RoomScene([actor], seed, camera_height_m=1.6),
        part="upper_body",
    )


def lagging(camera: SimPtz, seed: int) -> None:
    """Make every move to a position start late."""
    chance, go_to = random.Random(seed), camera.go_to

    def later(*order: object) -> None:
        wait_s = min(LEAST_WAIT_S + chance.expovariate(1 / MEAN_EXTRA_S), MOST_WAIT_S)
        camera.at(camera.time_s + wait_s, lambda: go_to(*order))

    camera.go_to = later


def run(scenario: Scenario, eye: Eye, seed: int, lag: bool = True) -> list[Sample]:
    framing = FramingSettings(style="stepped", zoom="off")
    loop = Loop(scenario, RIG, eye, framing, seed=seed)
    if lag:
        lagging(loop.ptz, seed)
    return loop.run()


def report(name: str, eye: Callable[[int], Eye], duration_s: float, lag: bool) -> None:
    rooms = [run(room(m, duration_s), eye(seed), seed, lag) for seed, m in enumerate(STARTS_M)]
    print(f"{name:18} {measure([each for one in rooms for each in one])}")
    walks = [run(crossing(*top), eye(seed), seed, lag) for seed, top in enumerate(TOP_SPEEDS)]
    losses = (f"{measure(walk).out_of_view:.0%}" for walk in walks)
    print(f"{'':18} out of view at their top speeds, 1.5 to 10 m:", *losses, flush=True)


def main() -> None:
    parser = argparse.ArgumentParser("make bench-servo", description=__doc__)
    parser.add_argument(
        "--seconds", type=float, default=25, help="of each of the five walks (theirs: 80)"
    )
    parser.add_argument("--prompt", action="store_true", help="a camera that starts at once")
    parser.add_argument("--only", default="", help="trackers with this in their name")
    given = parser.parse_args()
    print(f"{'the paper':18} {PAPER}")
    trackers = {
        "afpf as published": variant("afpf", faithful=True),
        "afpf as shipped": variant("afpf"),
        "fusion": tracker_factory("fusion"),
    }
    for name, create in trackers.items():
        if given.only not in name:
            continue

        def eye(seed: int, create=create) -> Eye:
            return TrackerEye(create(seed), RIG)

        report(name, eye, max(given.seconds, 2), not given.prompt)


if __name__ == "__main__":
    main()
