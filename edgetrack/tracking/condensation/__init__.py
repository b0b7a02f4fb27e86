"""The particle filter of Peters and Kluger: HSL histograms of a head and the chest below it."""

from edgetrack.settings.tracker import TrackerSettings
from edgetrack.tracking.condensation.tracker import CondensationTracker


def create(settings: TrackerSettings) -> CondensationTracker:
    return CondensationTracker(settings.condensation, settings.seed)
