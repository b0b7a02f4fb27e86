"""Peters and Kluger: the second pass, adaptive diffusion, and the second region."""

from collections.abc import Iterator
from dataclasses import replace

import cv2
import numpy as np

from benchmarks.claims.finding import HEADS, Finding, Options, contest, variant
from edgetrack.core.frame import Frame
from edgetrack.core.geometry import Box
from edgetrack.evaluation.trackers import TrackerFactory
from edgetrack.tracking.base import Estimate, Hints, Tracker

PAN_EVERY_S, PAN_WIDTHS = 1.0, 0.2
CASES = ((True, 0.13), (True, 0.5), (False, 0.13))
"""Whether as published, and how long a pan takes. The paper does not say how sudden its own was."""
STEADY = ("Basketball", "BoBoT-person", "Bolt", "Crossing", "FaceOcc1", "Jogging1", "Walking2")
"""Clips without fast motion of their own, so that the pans are what is tested."""


class SuddenPans:
    """Shows a tracker the clip jerked aside and back, unannounced, as by an operator's hand."""

    def __init__(self, tracker: Tracker, pan_s: float) -> None:
        self._tracker, self._pan_s = tracker, pan_s

    def select(self, frame: Frame, box: Box) -> None:
        self._start_s = frame.time_s
        self._tracker.select(self._shown(frame, 0), box)

    def update(self, frame: Frame, hints: Hints | None = None) -> Estimate:
        phase_s = (frame.time_s - self._start_s + PAN_EVERY_S / 2) % (2 * PAN_EVERY_S)
        times_s = (0, self._pan_s, PAN_EVERY_S, PAN_EVERY_S + self._pan_s)
        shift = round(np.interp(phase_s, times_s, (1, 0, 0, 1)) * PAN_WIDTHS * frame.width)
        estimate = self._tracker.update(self._shown(frame, shift))
        return replace(estimate, box=estimate.box._replace(x=estimate.box.x - shift))

    def _shown(self, frame: Frame, shift: int) -> Frame:
        """Widened by the pan's reach, so that the target cannot leave the picture."""
        rest = round(PAN_WIDTHS * frame.width) - shift
        image = cv2.copyMakeBorder(frame.image, 0, 0, shift, rest, cv2.BORDER_REPLICATE)
        return replace(frame, image=image)


def _in_pans(options: Options, faithful: bool, pan_s: float) -> Iterator[Finding]:
    def panned(particles: int, second_pass: bool = False, diffuse: bool = False) -> TrackerFactory:
        table = {"particles": particles, "second_pass": second_pass, "adaptive_diffusion": diffuse}
        create = variant("condensation", faithful=faithful, **table)

        def build(seed: int) -> Tracker:
            tracker = create(seed)
            tracker.second_pass_share = 75 / 50  # the counts of the paper's Fig. 5
            tracker._search = lambda *_: None  # it would rescue every variant alike
            return SuddenPans(tracker, pan_s)

        return build

    case = f"in {pan_s} s pans, as {'published' if faithful else 'shipped'}"
    trackers = {
        "50 particles, 75 in a second pass": panned(50, second_pass=True),
        "75 particles": panned(75),
        "200 particles": panned(200),
    }
    yield contest(f"the second pass beats more particles {case}", trackers, STEADY, options)
    trackers = {"adaptive diffusion": panned(200, diffuse=True), "plain diffusion": panned(200)}
    yield contest(f"adaptive diffusion helps {case}", trackers, STEADY, options)


def findings(options: Options) -> Iterator[Finding]:
    for faithful, pan_s in CASES:
        yield from _in_pans(options, faithful, pan_s)
    trackers = {
        "head and chest": variant("condensation", profile="head", adaptive_diffusion=False),
        "head alone": variant("condensation", profile="box", adaptive_diffusion=False),
    }
    yield contest("two regions beat one", trackers, HEADS, options)
