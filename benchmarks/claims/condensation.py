"""Peters and Kluger: the second pass, and the second region."""

from collections.abc import Iterator
from dataclasses import replace

import cv2
import numpy as np

from benchmarks.claims.finding import HEADS, Finding, Options, contest, variant
from edgetrack.core.frame import Frame
from edgetrack.core.geometry import Box
from edgetrack.evaluation.trackers import TrackerFactory
from edgetrack.settings.tracker import CondensationSettings
from edgetrack.tracking.base import Estimate, Hints, Tracker
from edgetrack.tracking.condensation.tracker import CondensationTracker

PAN_EVERY_S, PAN_S, PAN_WIDTHS = 1.0, 0.13, 0.2
STEADY = ("Basketball", "BoBoT-person", "Bolt", "Crossing", "FaceOcc1", "Jogging1", "Walking2")
"""Clips without fast motion of their own, so that the pans are what is tested."""


class SuddenPans:
    """Shows a tracker the clip jerked aside and back, unannounced, as by an operator's hand."""

    def __init__(self, tracker: Tracker) -> None:
        self._tracker = tracker

    def select(self, frame: Frame, box: Box) -> None:
        self._start_s = frame.time_s
        self._tracker.select(self._shown(frame, 0), box)

    def update(self, frame: Frame, hints: Hints | None = None) -> Estimate:
        phase_s = (frame.time_s - self._start_s + PAN_EVERY_S / 2) % (2 * PAN_EVERY_S)
        times_s = (0, PAN_S, PAN_EVERY_S, PAN_EVERY_S + PAN_S)
        shift = round(np.interp(phase_s, times_s, (1, 0, 0, 1)) * PAN_WIDTHS * frame.width)
        estimate = self._tracker.update(self._shown(frame, shift))
        return replace(estimate, box=estimate.box._replace(x=estimate.box.x - shift))

    def _shown(self, frame: Frame, shift: int) -> Frame:
        """Widened by the pan's reach, so that the target cannot leave the picture."""
        rest = round(PAN_WIDTHS * frame.width) - shift
        image = cv2.copyMakeBorder(frame.image, 0, 0, shift, rest, cv2.BORDER_REPLICATE)
        return replace(frame, image=image)


class FilterAlone(CondensationTracker):
    """Without the search for an unseen target, which would rescue every variant alike."""

    def _search(self, frame: Frame, hints: Hints) -> None:
        pass


def _panned(particles: int, second_pass: bool) -> TrackerFactory:
    settings = CondensationSettings(particles=particles, second_pass=second_pass)
    return lambda seed: SuddenPans(FilterAlone(settings, seed))


def findings(options: Options) -> Iterator[Finding]:
    trackers = {
        "50 particles and the second pass": _panned(50, True),
        "75 particles": _panned(75, False),
        "200 particles": _panned(200, False),
    }
    yield contest("the second pass beats more particles in a sudden pan", trackers, STEADY, options)
    trackers = {
        "head and chest": variant("condensation", profile="head"),
        "head alone": variant("condensation", profile="box"),
    }
    yield contest("two regions beat one", trackers, HEADS, options)
