"""Trackers by name. Each is imported on demand, as loading its kernels takes time and memory."""

import importlib
from typing import get_args

import cv2
import numpy as np

from edgetrack.core.frame import Frame
from edgetrack.core.geometry import Box
from edgetrack.settings.tracker import Method, TrackerSettings
from edgetrack.tracking.base import Hints, Tracker

METHODS: tuple[str, ...] = get_args(Method)


def create_tracker(settings: TrackerSettings) -> Tracker:
    """Every method's package has a `create(settings)`."""
    module = importlib.import_module(f"edgetrack.tracking.{settings.method}")
    tracker: Tracker = module.create(settings)
    return tracker


def warm_up(settings: TrackerSettings) -> None:
    """Track, lose, find and zoom in on a made-up target, so no kernel compiles on a real frame."""
    random = np.random.default_rng(0)
    scene = random.integers(0, 256, (30, 40, 3), np.uint8).repeat(4, 0).repeat(4, 1)
    box = Box(60, 40, 24, 32)
    tracker = create_tracker(settings)
    tracker.select(Frame(scene, 0.0), box)
    tracker.add_view(Frame(scene, 0.0), box)
    for number in range(1, 13):
        image = scene if number < 4 or number > 9 else np.zeros_like(scene)
        image = np.roll(image, 4 * (number == 3), axis=1)
        time_s = number * (0.04 if number < 5 else 0.5)
        tracker.update(Frame(image, time_s, number), Hints(jumped=number == 10))
    tracker.update(Frame(scene // 2, time_s + 0.04, 13))
    tracker.update(Frame(scene // 3, time_s + 0.08, 14))
    tracker.select(Frame(scene, 0.0), box)
    for number in range(1, 4):
        x, y = 4 * number, 3 * number
        closer = np.asarray(cv2.resize(scene[y:-y, x:-x], (160, 120)), np.uint8)
        tracker.update(Frame(closer, 0.04 * number, number), Hints(camera_zoom=1.05))
