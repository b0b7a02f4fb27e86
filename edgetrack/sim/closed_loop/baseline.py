"""A plain proportional controller, for comparison."""

from edgetrack.control.framing.servo import nearest_step
from edgetrack.core.ptz import Action, Drive, Pose, PtzModel, Sent
from edgetrack.core.target import Observation, State
from edgetrack.core.view import View

GAIN = 2.5
"""Frame widths a second for each frame width of error: about the most that 150 ms allows."""
DEAD_BAND = 0.02


class Proportional:
    """Speed in proportion to the box's distance from the centre, scaled by the known zoom."""

    due_s = 0.0

    def __init__(self, model: PtzModel, hfov_deg: float) -> None:
        self._model, self._hfov_deg = model, hfov_deg
        self._actions: list[Action] = []

    def view_at(self, frame_time_s: float, aspect: float) -> View | None:
        return None

    def feed(self, report: Pose | Sent) -> None:
        """It has no use for where the camera is."""

    def observe(self, observation: Observation, now_s: float) -> None:
        x, y = (
            observation.box.centre
            if observation.box and observation.state == State.TRACKING
            else (0.5, 0.5)
        )
        pan, tilt = (
            nearest_step(GAIN * error * self._hfov_deg, speeds) if abs(error) > DEAD_BAND else 0
            for error, speeds in (
                (x - 0.5, self._model.pan_speeds_dps),
                ((0.5 - y) / observation.aspect, self._model.tilt_speeds_dps),
            )
        )
        self._actions = [Drive(pan, tilt)]

    def step(self, now_s: float, abilities: frozenset[str]) -> list[Action]:
        actions, self._actions = self._actions, []
        return actions
