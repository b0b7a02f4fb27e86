"""Labelled footage as a scenario: the camera is a window that moves over the recording."""

from collections.abc import Mapping
from pathlib import Path

from edgetrack.core.errors import InputError
from edgetrack.core.geometry import Box
from edgetrack.sim.closed_loop.scenarios import Scenario
from edgetrack.sim.scenes import WindowScene

RECORDING_HFOV_DEG = 80.0
"""The recording is taken to be this wide, so a 48° window sees about half of it."""


def footage_scenario(name: str, video: Path | None, boxes: Mapping[int, Box]) -> Scenario:
    """`boxes` are the person's, in pixels, by frame number; the run spans them."""
    if video is None:
        raise InputError(f"{name} is a folder of pictures; the moving window needs a video file")

    def scene(_: int) -> WindowScene:
        return WindowScene(video, RECORDING_HFOV_DEG, {0: boxes}, start_frame=min(boxes))

    first = scene(0)
    first.close()
    return Scenario(name, "real footage", (max(boxes) - min(boxes) + 1) / first.info.fps, scene)
