"""The tracker of Rigoll, Breit and Wallhoff: a pseudo-2D HMM and a Kalman filter."""

from edgetrack.core.errors import InputError
from edgetrack.settings.tracker import TrackerSettings
from edgetrack.tracking.p2dhmm.published import PublishedP2dhmm
from edgetrack.tracking.p2dhmm.stored import load_model
from edgetrack.tracking.p2dhmm.tracker import P2dhmmTracker


def create(settings: TrackerSettings) -> P2dhmmTracker:
    if settings.p2dhmm.person_independent and not settings.model:
        raise InputError(
            "tracker.p2dhmm.person_independent needs a general model: make one with "
            "`edgetrack train person`, and name it in tracker.model or with --model"
        )
    general = load_model(settings.model) if settings.model else None
    return (PublishedP2dhmm if settings.p2dhmm.faithful else P2dhmmTracker)(
        settings.p2dhmm, general
    )
