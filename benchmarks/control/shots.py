"""Tight shots of a standing person, and a group shot, with the real tracker and people finder."""

import argparse
from itertools import groupby

import numpy as np

from edgetrack.core.geometry import WHOLE_FRAME
from edgetrack.core.zones import Zone
from edgetrack.evaluation.trackers import tracker_factory
from edgetrack.models.store import ModelStore
from edgetrack.people.in_step import in_step_factory
from edgetrack.settings.framing import FramingSettings
from edgetrack.settings.people import PeopleSettings
from edgetrack.sim.closed_loop.loop import Loop, TrackerEye
from edgetrack.sim.closed_loop.measures import measure, turns
from edgetrack.sim.closed_loop.rig import Rig
from edgetrack.sim.closed_loop.scenarios import Scenario
from edgetrack.sim.scenes import Actor, Outfit, RoomScene, waypoints
from edgetrack.sim.scenes.lecture import SPEAKER, lecture
from tests.support.closed_loop import apart_and_together, span

RIG = Rig(fps=15)
HEIGHTS = {"close": 2.85, "medium": 1.62, "full": 0.62, "wide": 0.36}
"""The whole body, in pictures, that each shot aims at."""


def standing(seed):
    return RoomScene([Actor(waypoints((0, 0, 8), (8, 0, 8)), Outfit.random(seed, seed / 3))], seed)


def tight(shot, eye, seed):
    loop = Loop(Scenario(shot, "", 8, standing), RIG, eye, FramingSettings(shot=shot), seed=seed)
    samples = loop.run()
    off = {each.time_s: each.person.body.h / HEIGHTS[shot] - 1 for each in samples}
    settled_s = max(time_s for time_s, share in off.items() if abs(share) > 0.15)
    print(
        f"{shot}, seed {seed}: last over 15 % off at {settled_s:.1f} of 8 s,",
        f"{off[samples[-1].time_s]:+.0%} at the end, head in {measure(samples).head_in_view:.0%},",
        f"eyes at {measure(span(samples, 5, 8)).eye_line:.2f}",
        flush=True,
    )


def held(shot, eye, seed, minutes):
    """The demo's lecture, whose speaker walks briskly and is hidden now and then."""
    scenario = Scenario(shot, "", 60 * minutes, lambda _: lecture(), SPEAKER)
    samples = Loop(scenario, RIG, eye, FramingSettings(shot=shot), seed=seed).run()
    shares = np.array([s.person.body.h / HEIGHTS[shot] if s.person else 0 for s in samples])
    wide = [len(list(run)) / RIG.fps for is_wide, run in groupby(shares < 0.75) if is_wide] or [0]
    medians = " ".join(f"{np.median(each):.2f}" for each in np.array_split(shares, minutes))
    print(
        f"{shot}, seed {seed}: share of the size, minute by minute: {medians};",
        f"under 75 % of it {len(wide)} times, for {np.median(wide):.1f} s (most {max(wide):.1f});",
        f"head in {measure(samples).head_in_view:.1%}",
        flush=True,
    )


def group(eye, seed):
    stage = [Zone(name="stage", kind="start", pan_deg=(-40, 40))]
    eye.people.observer.grouping, eye.people.observer.zones = True, stage
    scenario = Scenario("pair", "", 30, apart_and_together, aim_deg=(0, -5))
    framing = FramingSettings(subjects="group")
    loop = Loop(scenario, RIG, eye, framing, seed=seed, zones=stage, select=False)
    samples = loop.run()
    people = [loop.scene.truth(each.time_s, each.view).values() for each in samples]
    both = [sum(p.head.share_inside(WHOLE_FRAME) > 0.95 for p in each) == 2 for each in people]
    widths = [each.view.hfov_deg for each in samples]
    print(
        f"group, seed {seed}: both heads in {np.mean(both):.1%}, {turns(widths, 0.3)} reversals",
        f"of the zoom, between {min(widths):.0f}° and {max(widths):.0f}°",
        flush=True,
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--shots", nargs="+", default=["close", "medium", "group"])
    parser.add_argument("--minutes", type=int, help="of the demo's lecture, for one person")
    options = parser.parse_args()
    people, tracker = in_step_factory(PeopleSettings(), ModelStore()), tracker_factory("fusion")
    for shot in options.shots:
        for seed in range(options.seeds):
            eye = TrackerEye(tracker(seed), RIG, people(), taps=True)
            if shot == "group":
                group(eye, seed)
            elif options.minutes:
                held(shot, eye, seed, options.minutes)
            else:
                tight(shot, eye, seed)


if __name__ == "__main__":
    main()
