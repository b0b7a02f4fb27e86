"""The tracker of Schreiber and Rigoll: a head-and-shoulders shape model in a particle filter."""

from edgetrack.settings.tracker import TrackerSettings
from edgetrack.tracking.shape.model import load_model
from edgetrack.tracking.shape.published import PublishedShape
from edgetrack.tracking.shape.tracker import ShapeTracker


def create(settings: TrackerSettings) -> ShapeTracker:
    kind = PublishedShape if settings.shape.faithful else ShapeTracker
    return kind(load_model(settings.model), settings.seed)
