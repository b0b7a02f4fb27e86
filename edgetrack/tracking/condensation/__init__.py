"""The particle filter of Peters and Kluger: HSL histograms of a head and the chest below it."""

from edgetrack.settings.tracker import TrackerSettings
from edgetrack.tracking.condensation.published import PublishedCondensation
from edgetrack.tracking.condensation.tracker import CondensationTracker


def create(settings: TrackerSettings) -> CondensationTracker:
    kind = PublishedCondensation if settings.condensation.faithful else CondensationTracker
    return kind(settings.condensation, settings.seed)
