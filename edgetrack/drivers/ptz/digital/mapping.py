"""Shows the controller what the virtual camera would see, from the tracker's whole picture."""

from dataclasses import replace

from edgetrack.core.geometry import Box
from edgetrack.core.target import Observation
from edgetrack.drivers.ptz.digital.driver import DigitalDriver


class CropMapping:
    def __init__(self, driver: DigitalDriver) -> None:
        self._driver = driver
        self._before: Box | None = None

    def in_crop(self, observation: Observation) -> Observation:
        """Someone outside the crop is still in sight, with a box beyond 0 to 1."""
        driver = self._driver
        if observation.aspect != driver.optics.picture_aspect:
            driver.optics, self._before = (
                replace(driver.optics, picture_aspect=observation.aspect),
                None,
            )
        crop = driver.optics.aimed(driver.course.for_frame(observation.time_s))
        before, self._before = self._before, crop

        def mapped(box: Box | None) -> Box | None:
            return box and box.shifted(-crop.x, -crop.y).scaled(1 / crop.w, 1 / crop.h)

        # The fixed camera does not turn, so whatever else moves the background is not ours.
        shift = None
        if before:
            (old_x, old_y), (x, y) = before.centre, crop.centre
            shift = (old_x - x) / crop.w, (old_y - y) / crop.h
        return replace(
            observation,
            aspect=driver.optics.shot_aspect,
            box=mapped(observation.box),
            head=mapped(observation.head),
            group=mapped(observation.group),
            group_heads=tuple(filter(None, map(mapped, observation.group_heads))),
            scene_shift=shift,
        )
