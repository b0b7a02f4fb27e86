"""The adaptive fuzzy particle filter of Varcheie and Bilodeau, for low frame rates."""

from edgetrack.settings.tracker import TrackerSettings
from edgetrack.tracking.afpf.published import PublishedFuzzy
from edgetrack.tracking.afpf.tracker import FuzzyTracker


def create(settings: TrackerSettings) -> FuzzyTracker:
    return (PublishedFuzzy if settings.afpf.faithful else FuzzyTracker)(
        settings.afpf, settings.seed
    )
