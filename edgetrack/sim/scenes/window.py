"""A moving window into a recording, so that the simulated camera can follow real people."""

import math
from collections.abc import Mapping
from pathlib import Path

import cv2
import numpy as np

from edgetrack.core.errors import InputError
from edgetrack.core.frame import Frame, Image
from edgetrack.core.geometry import Box
from edgetrack.core.view import View
from edgetrack.drivers.video.file import probe, read_frames
from edgetrack.sim.scenes import projection
from edgetrack.sim.scenes.base import PersonTruth, share_in_frame
from edgetrack.sim.scenes.sensor import Lighting, expose

Labels = Mapping[int, Mapping[int, Box]]
"""By person, then by frame number from 0: a box in the recording's pixels."""
_REMEMBERED_S = 2.0
"""Truth can be asked for this far behind the picture, without reading the file again."""
_SURROUND = 40


class WindowScene:
    """The recording hangs straight ahead, `hfov_deg` wide, and grey surrounds it.

    It is decoded in order and two frames are held, so going back in time starts it again.
    After its end it holds its last frame, unless `loop` is set. Labels give no heads: the
    truth's head is the top seventh of the box.
    """

    def __init__(
        self,
        video: Path | str,
        hfov_deg: float = 90.0,
        labels: Labels | None = None,
        *,
        loop: bool = False,
        start_frame: int = 0,
        noise: float = 1.0,
    ) -> None:
        if not 0 < hfov_deg < 170:
            raise InputError("a recording's field of view must be between 0 and 170 degrees")
        self.video, self.info, self.labels = video, probe(video), labels or {}
        self.loop, self.start_frame, self.noise = loop, start_frame, noise
        width, height = self.info.width, self.info.height
        self._focal_px = View(hfov_deg=hfov_deg).focal * width
        corner = -width / 2, height / 2, self._focal_px
        self._plane = projection.plane(corner, (1, 0, 0), (0, -1, 0))
        self._shown: list[tuple[float, int]] = []  # when each recent frame began, and its number
        self._open(0.0)

    def render(self, time_s: float, view: View, width: int, height: int) -> Image:
        if max(time_s, 0) < self._shown[-1][0]:
            self._open(0.0)
        self._advance(time_s)
        picture = np.full((height, width, 3), _SURROUND, np.uint8)
        matrix = projection.camera_matrix(view, width, height) @ self._plane
        source = self._frame.image
        whole = Box(0, 0, source.shape[1], source.shape[0])
        if region := projection.covered(matrix, whole, width, height):
            zoom = view.focal * width / self._focal_px
            while zoom < 0.6 and min(source.shape[:2]) > 8:  # or fine detail would shimmer
                source = np.asarray(cv2.resize(source, None, None, 0.5, 0.5, cv2.INTER_AREA))
                matrix, zoom = projection.rescaled(matrix, 2), zoom * 2
            left, top, right, bottom = region
            part = picture[top:bottom, left:right]
            projection.warp(source, matrix, region, cv2.BORDER_TRANSPARENT, part)
        expose(picture, Lighting(), self.noise, time_s)
        return picture

    def truth(self, time_s: float, view: View) -> dict[int, PersonTruth]:
        if not self.labels:
            return {}
        number, people = self.frame_number(time_s), {}
        for person_id, boxes in self.labels.items():
            if (box := boxes.get(number)) and box.area > 0:
                body = self.locate(box, view)
                head = self.locate(Box(box.x + 0.3 * box.w, box.y, 0.4 * box.w, box.h / 7), view)
                people[person_id] = PersonTruth(person_id, body, head, share_in_frame(body), 1.0)
        return people

    def locate(self, box: Box, view: View) -> Box:
        """Where a box in the recording's pixels appears, in fractions of the view."""
        return projection.bounds(projection.camera_matrix(view) @ self._plane, box)

    def direction(self, x_px: float, y_px: float) -> tuple[float, float]:
        """The pan and tilt that centre this point of the recording."""
        right, up, ahead = self._plane @ (x_px, y_px, 1)
        pan, tilt = math.atan2(right, ahead), math.atan2(up, math.hypot(right, ahead))
        return math.degrees(pan), math.degrees(tilt)

    def frame_number(self, time_s: float) -> int:
        """The recording's frame that shows at this time."""
        if max(time_s, 0) < self._shown[0][0]:
            self._open(0.0)
        self._advance(time_s)
        return next(n for start_s, n in reversed(self._shown) if start_s <= max(time_s, 0))

    def close(self) -> None:
        self._frames.close()

    def _open(self, at_s: float) -> None:
        self._frames = read_frames(self.video, self.start_frame)
        self._frame = next(self._frames)
        self._next: Frame | None = next(self._frames, None)
        # A hair early, so that rounding cannot make time n / fps show frame n - 1.
        self._offset_s = at_s - self._frame.time_s - 1e-3
        self._shown = [*(self._shown if at_s else []), (at_s, self._frame.number)]

    def _advance(self, time_s: float) -> None:
        while True:
            if self._next is not None:
                if (due_s := self._next.time_s + self._offset_s) > time_s:
                    return
                self._frame, self._next = self._next, next(self._frames, None)
                self._shown.append((due_s, self._frame.number))
            elif self.loop and (due_s := self._shown[-1][0] + 1 / self.info.fps) <= time_s:
                self._open(due_s)
            else:
                return
            while self._shown[1][0] < due_s - _REMEMBERED_S:
                del self._shown[0]
