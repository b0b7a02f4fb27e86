"""Varcheie and Bilodeau: the fuzzy filter against three others at low frame rates."""

from collections.abc import Iterator

from benchmarks.claims.finding import Finding, Options, contest
from edgetrack.evaluation.trackers import tracker_factory

MOVING_CAMERA = (
    *("Basketball", "BlurBody", "BoBoT-person", "Bolt", "David", "DragonBaby"),
    *("Jogging1", "Skiing", "Soccer", "Surfer", "UAV-person12_1"),
)
RIVALS = ("particle-filter", "camshift", "klt")


def findings(options: Options) -> Iterator[Finding]:
    trackers = {name: tracker_factory(name) for name in ("afpf", *RIVALS)}
    for every in (3, 5):
        claim = f"it beats a plain filter, CamShift and KLT at {30 // every} fps, camera moving"
        yield contest(claim, trackers, MOVING_CAMERA, options, every=every)
