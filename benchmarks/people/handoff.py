"""Hand-off between two real daemons over one broker: `make bench-handoff`.

For each seed a person walks out of room A, which offers them to B. Room B has other paint and
other light, and two strangers have it to themselves before the person walks in. Clothes, skin and
hair are drawn at random, so a stranger may happen to be dressed much the same.
"""

import argparse
import random
import sys
import tempfile
import time
from contextlib import ExitStack, contextmanager
from pathlib import Path

from edgetrack.core.geometry import Box
from edgetrack.sim.live.broker import Broker
from edgetrack.sim.live.camera import SimCamera
from edgetrack.sim.scenes import Actor, Lighting, Outfit, RoomScene, swaying, waypoints
from tests.support.daemon import Daemon
from tests.support.waiting import wait_for

STRANGERS_ALONE_S = 4
PATIENCE_LOOKS = 60


def rooms(seed):
    """A, A once the person has left, B before they come, and B with them as actor 0."""
    rng = random.Random(seed)
    person, *others = (Outfit.random(rng.getrandbits(30)) for _ in range(3))
    lights = [Lighting(1.1, (1.12, 1, 0.9)), Lighting(rng.uniform(0.6, 0.8), (0.8, 1, 1.15))]
    rng.shuffle(lights)
    places = rng.sample([(-2.2, 8.5), (0.1, 9.5), (2.2, 8)], 3)
    strangers = [Actor(swaying(*at, 0.3), o) for at, o in zip(places[1:], others, strict=True)]
    entering = waypoints((0, places[0][0] + 0.8, places[0][1] + 1), (2, *places[0]))
    in_a = [Actor(waypoints((0, -0.5, 7), (4, 0.8, 7.5), (8, -0.5, 7), loop=True), person)]
    casts = [in_a, [], strangers, [Actor(entering, person), *strangers]]
    return [
        RoomScene(cast, 2 * seed + index // 2, light=lights[index // 2])
        for index, cast in enumerate(casts)
    ]


def show(camera, scene):
    camera.scene = scene
    camera.play()


def trial(seed, camera_a, a, camera_b, b):
    """right, stranger or nobody."""
    with_person, empty, strangers, everyone = rooms(seed)
    show(camera_a, with_person)
    show(camera_b, strangers)
    time.sleep(1)  # the video's delay
    a.do("select", box=camera_a.truth()[0].body._asdict())
    looks = len(a.all("candidates"))
    wait_for(lambda: len(a.all("candidates")) > looks + 10, "room A to see the person", 120)

    offers, picks = len(b.events("handoff_received")), len(b.events("selected"))
    show(camera_a, empty)
    wait_for(lambda: len(b.events("handoff_received")) > offers, "the offer", 60)
    offer = b.events("handoff_received")[-1]["handoff_id"]
    looks, since_s = len(b.all("candidates")), time.monotonic()
    wait_for(
        lambda: (
            len(b.all("candidates")) > looks + 10 and time.monotonic() > since_s + STRANGERS_ALONE_S
        ),
        "room B to see the strangers",
        120,
    )
    outcome = "stranger" if len(b.events("selected")) > picks else "nobody"
    if outcome == "nobody":
        show(camera_b, everyone)
        enough = len(b.all("candidates")) + PATIENCE_LOOKS
        wait_for(
            lambda: len(b.events("selected")) > picks or len(b.all("candidates")) > enough,
            "room B to see the person",
            200,
        )
    if outcome == "nobody" and len(b.events("selected")) > picks:
        target = b.wait("target", target_id=b.events("selected")[-1]["target_id"])
        right = camera_b.truth()[0].body.contains(*Box(**target["box"]).centre)
        outcome = "right" if right else "stranger"
        acknowledged = {"handoff_id": offer, "status": "picked_up"}.items()
        wait_for(
            lambda: any(acknowledged <= e.items() for e in a.events("handoff_acknowledged")),
            "the acknowledgement",
        )
    a.do("release")
    b.do("release")
    return outcome


@contextmanager
def two_sites(folder, broker):
    """Each room's camera and operator, as `trial` takes them."""
    with ExitStack() as stack:
        sites = []
        for name, neighbours in (("a", ["b"]), ("b", [])):
            camera = stack.enter_context(SimCamera(RoomScene(), "visca", fps=8))
            camera.ptz.place(0, -6)
            daemon = Daemon(
                folder / name,
                broker,
                id=name,
                camera=camera.tables()["camera"],
                people={"enabled": True},
                handoff={"neighbours": neighbours, "wait_s": 300},
            )
            sites += [camera, stack.enter_context(daemon).operator]
        yield sites


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--first", type=int, default=0)
    options = parser.parse_args()
    outcomes = []
    with (
        tempfile.TemporaryDirectory() as folder,
        Broker(Path(folder, "broker")) as broker,
        two_sites(Path(folder), broker) as sites,
    ):
        for seed in range(options.first, options.first + options.seeds):
            outcomes.append(trial(seed, *sites))
            print(f"seed {seed}: {outcomes[-1]}", flush=True)
    print({word: outcomes.count(word) for word in ("right", "stranger", "nobody")})
    sys.exit(outcomes.count("right") < 0.9 * len(outcomes) or "stranger" in outcomes)


if __name__ == "__main__":
    main()
