"""The particle filter of Nummiaro, Koller-Meier and Van Gool: kernel-weighted ellipses."""

from edgetrack.settings.tracker import TrackerSettings
from edgetrack.tracking.color.known import load_known
from edgetrack.tracking.color.published import PublishedColor
from edgetrack.tracking.color.tracker import ColorTracker


def create(settings: TrackerSettings) -> ColorTracker:
    color = settings.color
    known = load_known(color.histogram, color.space) if color.histogram else None
    return (PublishedColor if color.faithful else ColorTracker)(color, settings.seed, known)
