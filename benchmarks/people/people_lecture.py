"""A simulated lecture with no command at all: `make bench-people_lecture`.

The audience is in ignored zones throughout; one of them stands facing the camera, larger than the
speaker. The speaker comes, paces and leaves, and later another comes.
The real finder, tracker and controller run in simulated time.
"""

import argparse
import sys
from dataclasses import dataclass, field

from edgetrack.core.geometry import Box
from edgetrack.core.ptz import Home
from edgetrack.core.target import State
from edgetrack.core.zones import Zone
from edgetrack.models.store import ModelStore
from edgetrack.people.in_step import in_step_factory
from edgetrack.settings.framing import FramingSettings
from edgetrack.settings.people import PeopleSettings
from edgetrack.settings.tracker import TrackerSettings
from edgetrack.sim.closed_loop.loop import Loop, TrackerEye
from edgetrack.sim.closed_loop.rig import Rig
from edgetrack.sim.closed_loop.scenarios import Scenario
from edgetrack.sim.scenes import Actor, RoomScene, swaying, waypoints
from edgetrack.tracking.registry import create_tracker

ZONES = (
    Zone(name="audience", kind="ignore", pan_deg=(-90, 90), tilt_deg=(-90, -8)),
    Zone(name="aisle", kind="ignore", pan_deg=(-90, -13)),
    Zone(name="stage", kind="start", pan_deg=(-20, 15), tilt_deg=(-8, 10)),
)
COMES_S, LEAVES_S, NEXT_S, ENDS_S = 4, 18, 32, 44


def room(seed):
    first = waypoints(
        *((0, None), (COMES_S, -1.5, 11), (7, 1, 11), (10, 1, 11), (17.9, 6.5, 12)),
        (LEAVES_S, None),
    )
    second = waypoints((0, None), (NEXT_S, 2, 12), (35, 0.5, 11), (38, 0.5, 11), (ENDS_S, 4, 11))
    actors = [Actor(first), Actor(second), Actor(swaying(-2.1, 6.8, 0.1))]
    return RoomScene(actors, seed, audience=8, camera_height_m=2.0)


@dataclass
class Outcome:
    starts: list = field(default_factory=list)
    """Scene time, and whether the pick was on the speaker."""
    homes_s: list = field(default_factory=list)
    audience_seen: int = 0
    followed: float = 0.0
    """The share of frames, from each start until the speaker goes, with the box on them."""

    @property
    def passed(self):
        return (
            [(time_s > NEXT_S, right) for time_s, right in self.starts]
            == [(False, True), (True, True)]
            and [LEAVES_S < time_s < NEXT_S for time_s in self.homes_s if time_s > COMES_S] == [1]
            and self.audience_seen > 0
            and self.followed > 0.9
        )


def run(seed, rule, tracker="fusion", fps=15):
    rig, outcome = Rig(fps=fps, width=640), Outcome()
    people = in_step_factory(PeopleSettings(auto_start=rule), ModelStore())()
    people.observer.zones = ZONES
    offer, targets = people.offer, {None}

    def counted(frame, *arguments):
        looked = offer(frame, *arguments)
        if looked and len(loop.samples) < COMES_S * fps:
            outcome.audience_seen = max(outcome.audience_seen, len(people.pending.people))
        return looked

    people.offer = counted

    def speaker(sample):
        person = loop.scene.truth(sample.time_s, sample.view).get(int(sample.time_s >= NEXT_S))
        return person.body if person else Box(0, 0, 0, 0)

    def after(sample):
        if sample.observation.target_id not in targets:
            targets.add(sample.observation.target_id)
            right = sample.observation.box.overlap(speaker(sample)) > 0.4
            outcome.starts.append((round(sample.time_s, 1), right))

    eye = TrackerEye(create_tracker(TrackerSettings(method=tracker)), rig, people, starts=True)
    eye.session.zones = ZONES
    scenario = Scenario("unattended", "nobody gives a command", ENDS_S, room, aim_deg=(0, 0))
    framing = FramingSettings(home_after_s=6)
    loop = Loop(scenario, rig, eye, framing, seed=seed, zones=ZONES, select=False)
    submit = loop.driver.submit

    def noted(action, time_s):
        if isinstance(action, Home):
            outcome.homes_s.append(round(len(loop.samples) / fps, 1))
        submit(action, time_s)

    loop.driver.submit = noted
    samples = loop.run(after)
    spans = zip((time_s for time_s, _ in outcome.starts), (LEAVES_S, ENDS_S), strict=False)
    due = [each for start, end in spans for each in samples if start < each.time_s < end]
    on = [
        each.observation.state is State.TRACKING
        and speaker(each).contains(*each.observation.box.centre)
        for each in due
    ]
    outcome.followed = round(sum(on) / max(len(on), 1), 3)
    return outcome


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rules", default="zone,largest,central")
    parser.add_argument("--seeds", type=int, default=1)
    options = parser.parse_args()
    print(f"the speaker comes at {COMES_S} s, leaves at {LEAVES_S} s, the next comes at {NEXT_S} s")
    passed = True
    for index, rule in enumerate(options.rules.split(",")):
        for seed in range(index * options.seeds, (index + 1) * options.seeds):
            outcome = run(seed, rule)
            print(
                rule, f"seed {seed}", "passed" if outcome.passed else "FAILED", outcome, flush=True
            )
            passed &= outcome.passed
    sys.exit(not passed)


if __name__ == "__main__":
    main()
