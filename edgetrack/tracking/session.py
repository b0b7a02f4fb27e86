"""One camera's target from selection to release; the daemon and the simulator both run this."""

from collections.abc import Sequence

import cv2

from edgetrack.core.errors import InputError
from edgetrack.core.frame import Frame
from edgetrack.core.geometry import Box, checked_box
from edgetrack.core.target import Observation, Person
from edgetrack.core.view import View
from edgetrack.core.zones import Zone
from edgetrack.tracking.base import Hints, SelfStarting, Tracker
from edgetrack.tracking.camera_motion import CameraMotion

JUMP_S = 1.0
"""After a longer gap in the video the target may be anywhere."""


class TargetSession:
    """Boxes in and out are fractions of the frame, so a change of resolution loses nothing."""

    def __init__(self, tracker: Tracker) -> None:
        self.zones: Sequence[Zone] = ()
        self.target_id: int | None = None
        self._tracker = tracker
        self._starter = tracker if isinstance(tracker, SelfStarting) else None
        self._size = (0, 0)
        self._time_s = 0.0
        self._view: View | None = None
        self._scene: CameraMotion | None = None

    def select(self, frame: Frame, box: Box, target_id: int) -> None:
        """A bad box raises InputError and leaves the current target as it is."""
        pixels = checked_box(frame.to_pixels(box), frame.width, frame.height)
        self._tracker.select(frame, pixels)
        self.target_id = target_id
        self._size = (frame.width, frame.height)
        self._time_s = frame.time_s
        self._view = None
        self._scene = CameraMotion(frame.image)

    def add_view(self, frame: Frame, box: Box) -> None:
        if self.target_id is None:
            raise InputError("there is no target to add a view to; select one first")
        frame = self._fitted(frame)
        self._tracker.add_view(frame, checked_box(frame.to_pixels(box), *self._size))

    def release(self) -> None:
        self.target_id = None

    def update(
        self,
        frame: Frame,
        view: View | None = None,
        *,
        following: bool = False,
        people: Sequence[Person] = (),
        jumped: bool = False,
    ) -> Observation:
        """`view` is where the controller believes this frame looks; `people` are in fractions."""
        aspect = frame.width / frame.height
        if self.target_id is None:
            return Observation(frame.number, frame.time_s, aspect)
        frame = self._fitted(frame)
        width, height = self._size
        shift, zoom = None, 1.0
        if view and self._view:
            x, y = view.point(self._view.pan_deg, self._view.tilt_deg)
            shift, zoom = ((x - 0.5) * width, (y - 0.5) * height), view.focal / self._view.focal
        hints = Hints(
            camera_shift=shift,
            camera_zoom=zoom,
            following=following,
            people=[person.scaled(width, height) for person in people],
            ignore=self._ignored(frame, view),
            jumped=jumped or frame.time_s - self._time_s > JUMP_S,
        )
        self._time_s, self._view = frame.time_s, view
        estimate = self._tracker.update(frame, hints)
        moved = estimate.scene_shift
        # Steering needs the background's motion, which not every tracker measures by itself.
        if moved is not None:
            self._scene = None
        elif self._scene and (motion := self._scene.measure(frame.image, estimate.box, zoom)):
            moved = motion[:2]
        return Observation(
            frame.number,
            frame.time_s,
            aspect,
            estimate.state,
            self.target_id,
            frame.to_fractions(estimate.box),
            estimate.confidence,
            None if moved is None else (moved[0] / width, moved[1] / height),
        )

    def look(self, frame: Frame, view: View | None, people: Sequence[Person]) -> Box | None:
        """While there is no target: one that the tracker has found by itself, if it can."""
        if self.target_id is not None or not self._starter:
            return None
        scaled = [person.scaled(frame.width, frame.height) for person in people]
        box = self._starter.look(frame, Hints(people=scaled, ignore=self._ignored(frame, view)))
        return box and frame.to_fractions(box)

    def _ignored(self, frame: Frame, view: View | None) -> list[Box]:
        covered = (zone.box_in(view) for zone in self.zones if view and zone.kind == "ignore")
        return [frame.to_pixels(box) for box in covered if box.area > 0]

    def _fitted(self, frame: Frame) -> Frame:
        if (frame.width, frame.height) == self._size:
            return frame
        image = cv2.resize(frame.image, self._size).astype("uint8", copy=False)
        return Frame(image, frame.time_s, frame.number)
