"""What stands between the controller and the picture: a camera with motors, or a virtual one."""

from edgetrack.control.calibration import Calibration
from edgetrack.core.geometry import Box
from edgetrack.core.ptz import Pose, Sent
from edgetrack.core.target import Observation
from edgetrack.drivers.ptz.base import PtzDriver
from edgetrack.drivers.ptz.digital.course import Course
from edgetrack.drivers.ptz.digital.driver import DigitalDriver
from edgetrack.drivers.ptz.digital.mapping import CropMapping
from edgetrack.drivers.ptz.registry import create_driver
from edgetrack.drivers.rotated import as_pictured
from edgetrack.pipeline.ipc.messages import Start, SteeringUpdate

PRESETS_FILE = "digital-presets.json"


class SteeredCamera:
    turns = True
    """The tracker's picture moves with the commands, so one that repeats is frozen."""

    def __init__(self, driver: PtzDriver, calibration: Calibration | None) -> None:
        self.driver, self.calibration = driver, calibration

    @property
    def shot(self) -> Box | None:
        """The part of the picture that is cut out."""
        return None

    def poll(self, now_s: float) -> list[Pose | Sent]:
        return self.driver.poll(now_s)

    def as_steered(self, observation: Observation) -> Observation:
        return observation

    def as_tracked(self, steering: SteeringUpdate) -> SteeringUpdate:
        return steering


class DigitalRig(SteeredCamera):
    turns = False

    def __init__(self, start: Start) -> None:
        settings, course, self._shared = start.settings, Course(), start.descriptors["course"]
        course.read(self._shared)  # after a restart the shot stays where it was
        presets = settings.ptz.presets_file or settings.state_dir / PRESETS_FILE
        self._camera = DigitalDriver(settings.ptz, settings.output, course, presets)
        self._mapping = CropMapping(self._camera)
        super().__init__(self._camera, None)

    @property
    def shot(self) -> Box:
        return self._camera.optics.shown(self._camera.course.latest)

    def poll(self, now_s: float) -> list[Pose | Sent]:
        news = self._camera.poll(now_s)
        self._camera.course.write(self._shared)
        return news

    def as_steered(self, observation: Observation) -> Observation:
        return self._mapping.in_crop(observation)

    def as_tracked(self, steering: SteeringUpdate) -> SteeringUpdate:
        return SteeringUpdate(steering.time_s, self._camera.optics.whole_view, following=False)


def create_rig(start: Start) -> SteeredCamera:
    if start.settings.ptz.protocol == "digital":
        return DigitalRig(start)
    ptz, calibration = start.settings.ptz, start.calibration
    if calibration and not calibration.made_for:  # measured against the generic profile's angles
        ptz = ptz.model_copy(update={"recognise": False})
    return SteeredCamera(as_pictured(create_driver(ptz), start.settings), calibration)
