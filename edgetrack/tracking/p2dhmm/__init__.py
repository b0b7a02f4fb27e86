"""The tracker of Rigoll, Breit and Wallhoff: a pseudo-2D HMM and a Kalman filter."""

from edgetrack.settings.tracker import TrackerSettings
from edgetrack.tracking.p2dhmm.stored import load_model
from edgetrack.tracking.p2dhmm.tracker import P2dhmmTracker


def create(settings: TrackerSettings) -> P2dhmmTracker:
    general = load_model(settings.model) if settings.model else None
    return P2dhmmTracker(settings.p2dhmm, general)
