"""How well each protocol follows a walker and calibrates, in simulated time."""

import argparse
from dataclasses import replace

from edgetrack.calibration.procedure import calibrate
from edgetrack.settings.framing import FramingSettings
from edgetrack.settings.tracker import TrackerSettings
from edgetrack.sim.cameras import PtzSpec, SimPtz, true_model
from edgetrack.sim.closed_loop import trials
from edgetrack.sim.closed_loop.feed import SimFeed
from edgetrack.sim.closed_loop.loop import Loop
from edgetrack.sim.closed_loop.measures import Measures, combine, measure
from edgetrack.sim.closed_loop.rig import Rig
from edgetrack.sim.closed_loop.scenarios import SCENARIOS, WALKING
from edgetrack.sim.scenes import RoomScene
from tests.support.noisy_eye import NoisyEye

RIGS = {
    "visca": Rig("visca"),
    "panasonic": Rig("panasonic"),
    "canon": Rig("canon"),
    "uvc": Rig("uvc"),
    "uvc-whole-degrees": Rig("uvc", PtzSpec(uvc="whole degrees")),
}
LOCKED = FramingSettings(style="locked", zoom="off")


def follow(rig: Rig, seeds: int, *, tracker: bool) -> list[Measures]:
    scenarios = [SCENARIOS[name] for name in WALKING]
    planned = trials.plan(scenarios, rig, [rig.protocol], ["locked"], range(seeds))
    if tracker:
        return [each.measures for each in trials.run(planned, LOCKED, TrackerSettings())]
    loops = (
        Loop(each.scenario, rig, NoisyEye(each.scenario.part, each.seed), LOCKED, seed=each.seed)
        for each in planned
    )
    return [measure(loop.run(), loop.scenario.rests_s) for loop in loops]


def calibration_error(rig: Rig) -> str:
    head = SimPtz(rig.head, 5, -5, 0.2)
    result = calibrate(rig.connect(head), SimFeed(RoomScene(), head, rig))
    found, true = result.calibration, true_model(rig.protocol, head)
    errors = []
    for name in ("pan_speeds_dps", "tilt_speeds_dps", "zoom_speeds_per_s"):
        pairs = zip(getattr(found, name), getattr(true, name), strict=True)
        shares = sorted(abs(a / b - 1) for a, b in pairs)
        errors.append(f"{name.split('_')[0]} {shares[len(shares) // 2]:.1%} / {shares[-1]:.1%}")
    view = abs(found.hfov_by_zoom[0][1] / rig.head.wide_hfov_deg - 1)
    return f"{', '.join(errors)} (median / worst); view {view:.1%}; {result.duration_s:.0f} s"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cameras", nargs="+", choices=RIGS, default=RIGS)
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--tracker", action="store_true", help="the real one, not noisy truth")
    parser.add_argument("--calibrate", action="store_true", help="instead of following")
    arguments = parser.parse_args()
    for name in arguments.cameras:
        if arguments.calibrate:
            print(f"{name:18} {calibration_error(replace(RIGS[name], fps=12, width=320))}")
            continue
        runs = follow(RIGS[name], arguments.seeds, tracker=arguments.tracker)
        mean = combine(runs)
        print(
            f"{name:18} centring {mean.centring:.3f} (worst run "
            f"{max(each.centring for each in runs):.3f}), out of view in "
            f"{sum(each.out_of_view > 0 for each in runs)} of {len(runs)} runs, "
            f"jerk {mean.jerk_dps3:.0f}",
            flush=True,
        )


if __name__ == "__main__":
    main()
