"""The default tracker: a learnt template, banded colour and a particle filter over both."""

from edgetrack.settings.tracker import TrackerSettings
from edgetrack.tracking.fusion.tracker import FusionTracker


def create(settings: TrackerSettings) -> FusionTracker:
    return FusionTracker(settings.seed)
