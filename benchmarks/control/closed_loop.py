"""The closed-loop figures in docs/measurements.md, through the real tracker and codecs.

By default each seed takes one of a part's cases in turn; --full gives every seed all of them.
"""

import argparse
import itertools
from dataclasses import replace

from edgetrack.calibration.procedure import calibrate
from edgetrack.settings.framing import FramingSettings
from edgetrack.settings.tracker import TrackerSettings
from edgetrack.sim.cameras import PtzSpec, SimPtz, true_model
from edgetrack.sim.closed_loop import report, trials
from edgetrack.sim.closed_loop.feed import SimFeed
from edgetrack.sim.closed_loop.rig import PROTOCOLS, Rig
from edgetrack.sim.closed_loop.scenarios import SCENARIOS, WALKING
from edgetrack.sim.scenes import RoomScene

ALL = ("locked", "smooth", trials.BASELINE)
PARTS = ("walking", "fast", "swaying", "stability", "rigs", "calibration")


def variant(name, label=None):
    return replace(SCENARIOS[name], name=label or name)


def cases(part, rig):
    """The styles, whether each seed runs on every protocol, and (scenario, rig) pairs."""
    if part == "walking":
        return ALL, True, [(variant(name), rig) for name in WALKING]
    if part == "fast":
        return ALL[::2], True, [(variant(name), rig) for name in ("sprint", "near")]
    if part == "swaying":
        return ALL[1:], False, [(variant("lectern"), rig)]
    if part == "stability":
        return ALL, False, [
            (variant("reversal", "400 ms"), replace(rig, delay_s=0.4)),
            (variant("reversal", "5 fps"), replace(rig, fps=5)),
            (variant("telephoto", "20× zoom"), rig),
            (variant("reversal", "stutter"), replace(rig, stutter_s=0.25)),
        ]  # fmt: skip
    silent = replace(rig, replies=False, delay_s=0.3)
    return ALL[::2], False, [
        (variant("reversal", "a third"), replace(silent, spec=PtzSpec(1 / 3))),
        (variant("reversal", "threefold"), replace(silent, spec=PtzSpec(3))),
    ]  # fmt: skip


def follow(part, rig, options):
    styles, each_protocol, pairs = cases(part, rig)
    protocols, planned = options.protocols, []
    for seed in range(options.seeds):
        # Odd seeds walk the other way, so a case gets two seeds running.
        turn = seed // 2
        chosen = pairs if options.full or not each_protocol else [pairs[turn % len(pairs)]]
        lines = protocols if options.full or each_protocol else [protocols[seed % len(protocols)]]
        for (scenario, each_rig), protocol in itertools.product(chosen, lines):
            planned += trials.plan([scenario], each_rig, [protocol], styles, [seed])
    outcomes = list(trials.run(planned, FramingSettings(zoom="off"), TrackerSettings()))
    if not each_protocol:
        outcomes = [
            replace(each, trial=replace(each.trial, rig=replace(rig, protocol="any")))
            for each in outcomes
        ]
    print(report.table(trials.summarise(outcomes)), flush=True)


def worst(found, true):
    return max(abs(a / b - 1) for a, b in zip(found, true, strict=True))


def calibration(rig, options):
    print("protocol  mount    seed    pan   tilt   zoom   wide   view  delay  seconds  notes")
    mounts = itertools.product(options.protocols, (False, True))
    for turn, (protocol, ceiling) in enumerate(mounts):
        for seed in range(options.seeds) if options.full else [turn]:
            spec = PtzSpec(ceiling=ceiling)
            each, ptz = replace(rig, protocol=protocol, spec=spec), SimPtz(spec, 5, -5, 0.3)
            result = calibrate(each.connect(ptz), SimFeed(RoomScene(seed=seed), ptz, each, seed))
            found, true = result.calibration, true_model(protocol, ptz)
            assert found.pan_sign == found.tilt_sign == (-1 if ceiling else 1)
            end = found.hfov_by_zoom[-1][0]  # in the head's own unit, which may be a guess
            views = [abs(deg / spec.hfov_deg(zoom / end) - 1) for zoom, deg in found.hfov_by_zoom]
            errors = (
                worst(found.pan_speeds_dps, true.pan_speeds_dps),
                worst(found.tilt_speeds_dps, true.tilt_speeds_dps),
                worst([speed / end for speed in found.zoom_speeds_per_s], true.zoom_speeds_per_s),
                views[0],
                max(views),
            )
            print(
                f"{protocol:10}{'ceiling' if ceiling else 'upright':9}{seed:4}",
                *(f"{error:6.1%}" for error in errors),
                f"{1000 * (found.delay_s - rig.delay_s):+4.0f}ms {result.duration_s:8.0f} ",
                "; ".join(note[:60] for note in result.notes),
                flush=True,
            )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=PARTS)
    parser.add_argument("--protocols", nargs="+", choices=PROTOCOLS, default=PROTOCOLS)
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--width", type=int, default=320)
    parser.add_argument("--full", action="store_true")
    options = parser.parse_args()
    rig = Rig(width=options.width)
    for part in options.parts:
        print(f"\n{part}")
        if part == "calibration":
            calibration(replace(rig, width=max(rig.width, 480)), options)
        else:
            follow(part, rig, options)


if __name__ == "__main__":
    main()
