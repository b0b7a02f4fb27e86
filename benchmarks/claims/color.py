"""Nummiaro, Koller-Meier and Van Gool: the particle filter against mean shift."""

from collections.abc import Iterator

from benchmarks.claims.finding import Finding, Options, contest
from edgetrack.evaluation.trackers import tracker_factory

FAST = ("Biker", "BlurBody", "Bolt", "DragonBaby", "Skiing", "Surfer")
OCCLUDED = ("BoBoT-person", "Coke", "FaceOcc1", "Jogging1", "Soccer", "UAV-person12_1", "Walking2")


def findings(options: Options) -> Iterator[Finding]:
    trackers = {name: tracker_factory(name) for name in ("color", "meanshift")}
    claim = "it survives fast motion that loses mean shift"
    yield contest(claim, trackers, FAST, options)
    yield contest(f"{claim} (every third frame)", trackers, FAST, options, every=3)
    yield contest("it survives occlusion that loses mean shift", trackers, OCCLUDED, options)
