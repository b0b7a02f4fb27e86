"""One camera's target from selection to release; the daemon and the simulator both run this."""

from collections.abc import Sequence

import cv2

from edgetrack.core.errors import InputError
from edgetrack.core.frame import Frame
from edgetrack.core.geometry import Box, checked_box
from edgetrack.core.scene import Light, SceneState
from edgetrack.core.target import Group, Identification, Observation, Person, State
from edgetrack.core.view import View
from edgetrack.core.zones import Zone
from edgetrack.tracking.base import Estimate, Hints, SelfStarting, Tracker
from edgetrack.tracking.camera_motion import CameraMotion, Motion

JUMP_S = 1.0
"""After a longer gap in the video the target may be anywhere."""
_NOWHERE = Box(0, 0, 0, 0)


class TargetSession:
    """Boxes in and out are fractions of the frame, so a change of resolution loses nothing."""

    def __init__(self, tracker: Tracker, *, measures_scene: bool = True) -> None:
        """`measures_scene` finds the background's motion where the tracker does not."""
        self.takes_identifications: bool = getattr(tracker, "takes_identifications", False)
        self._measures_scene = measures_scene
        self._state = SceneState()
        self._group: Group | None = None
        self.zones: Sequence[Zone] = ()
        self.target_id: int | None = None
        self._tracker = tracker
        self._starter = tracker if isinstance(tracker, SelfStarting) else None
        self._size = (0, 0)
        self._time_s = 0.0
        self._view: View | None = None
        self._motion: CameraMotion | None = None

    def select(self, frame: Frame, box: Box, target_id: int) -> None:
        """A bad box raises InputError and leaves the current target as it is."""
        pixels = checked_box(frame.to_pixels(box), frame.width, frame.height)
        self._tracker.select(frame, pixels)
        self.target_id = target_id
        self._size, self._motion = (frame.width, frame.height), None
        self._time_s = frame.time_s
        self._view = None

    def selection(self, frame: Frame, box: Box) -> Observation:
        """What stands for the frame in which this box was selected."""
        aspect, tracking = frame.width / frame.height, (State.TRACKING, self.target_id, box, 1.0)
        return Observation(frame.number, frame.time_s, aspect, *tracking, scene=self._state)

    def catch_up(self, frame: Frame) -> None:
        """A frame between the selection and the present, whose motion is already counted."""
        jumped, self._time_s = frame.time_s - self._time_s > JUMP_S, frame.time_s
        self._tracker.update(self._fitted(frame), Hints(jumped=jumped))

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
        identification: Identification | None = None,
        group: Group | None = None,
        jumped: bool = False,
    ) -> Observation:
        """`view` is where the controller believes this frame looks; boxes are in fractions."""
        aspect, estimate = frame.width / frame.height, None
        if self.target_id is None and self._size != (frame.width, frame.height):
            self._size, self._motion = (frame.width, frame.height), None
        frame = self._fitted(frame)
        width, height = self._size
        shift, zoom = None, 1.0
        if view and self._view:
            x, y = view.point(self._view.pan_deg, self._view.tilt_deg)
            shift, zoom = ((x - 0.5) * width, (y - 0.5) * height), view.zoom_since(self._view)
        if self.target_id is not None:
            identification = (
                identification
                if getattr(identification, "target_id", 0) == self.target_id
                else None
            )
            hints = Hints(
                camera_shift=shift,
                camera_zoom=zoom,
                following=following,
                people=[person.scaled(width, height) for person in people],
                identification=identification and identification.scaled(width, height),
                ignore=self._ignored(frame, view),
                jumped=jumped or frame.time_s - self._time_s > JUMP_S,
            )
            estimate = self._tracker.update(frame, hints)
        self._time_s, self._view = frame.time_s, view
        moved, light = self._scene_change(frame, estimate, shift, zoom)
        dx, dy, zoom = moved or (*(shift or (0.0, 0.0)), zoom)
        cut = jumped or any(each.is_cut for each in (estimate, self._motion) if each)
        self._state = self._state.moved(dx / width, dy / height, zoom, light, cut)
        measured = (dx / width, dy / height) if moved else None
        self._group = group or self._group
        members = self._group.members_at(frame.time_s, self._state) if self._group else []
        bodies = Box.enclosing([each.body for each in members]) if members else None
        heads = tuple(each.head for each in members)
        when, scene = (frame.number, frame.time_s, aspect), self._state
        if estimate is None:
            return Observation(
                *when, scene_shift=measured, scene=scene, group=bodies, group_heads=heads
            )
        return Observation(
            *when,
            state=estimate.state,
            target_id=self.target_id,
            box=estimate.box.scaled(1 / width, 1 / height),
            confidence=estimate.confidence,
            scene_shift=measured,
            head=estimate.head and estimate.head.scaled(1 / width, 1 / height),
            lock=estimate.lock,
            unbroken_s=estimate.unbroken_s,
            body=estimate.body and estimate.body.scaled(1 / width, 1 / height),
            scene=scene,
            group=bodies,
            group_heads=heads,
            facing=estimate.facing,
        )

    def _scene_change(
        self,
        frame: Frame,
        estimate: Estimate | None,
        commanded: tuple[float, float] | None,
        zoom: float,
    ) -> tuple[Motion | None, Light]:
        """Steering and the people finder need these, which not every tracker measures."""
        if estimate and (estimate.light or estimate.scene_shift):
            self._motion, shift = None, estimate.scene_shift
            return shift and (*shift, estimate.scene_zoom), estimate.light or Light()
        if not self._measures_scene:
            return None, Light()
        if self._motion is None:
            self._motion = CameraMotion(frame.image)
            return None, Light(grey=self._motion.illumination.light.grey)
        target = estimate.box if estimate else _NOWHERE
        moved = self._motion.measure(frame.image, target, zoom, commanded=commanded)
        return moved, Light(grey=self._motion.illumination.light.grey)

    def find_target(self, frame: Frame, view: View | None, people: Sequence[Person]) -> Box | None:
        """While there is no target: one that the tracker has found by itself, if it can."""
        if self.target_id is not None or not self._starter:
            return None
        scaled = [person.scaled(frame.width, frame.height) for person in people]
        box = self._starter.find_target(
            frame, Hints(people=scaled, ignore=self._ignored(frame, view))
        )
        return box and frame.to_fractions(box)

    def _ignored(self, frame: Frame, view: View | None) -> list[Box]:
        covered = (zone.box_in(view) for zone in self.zones if view and zone.kind == "ignore")
        return [frame.to_pixels(box) for box in covered if box.area > 0]

    def _fitted(self, frame: Frame) -> Frame:
        if (frame.width, frame.height) == self._size:
            return frame
        image = cv2.resize(frame.image, self._size).astype("uint8", copy=False)
        return Frame(image, frame.time_s, frame.number)
