"""The real controller with made-up observations, and a camera that takes every action."""

from edgetrack.control.controller import Controller
from edgetrack.core.geometry import Box
from edgetrack.core.ptz import Drive, Home, RecallPreset, Sent, Stop
from edgetrack.core.target import Activity, Mode, Observation, State
from edgetrack.settings.framing import FramingSettings
from edgetrack.sim.cameras import SimPtz, true_model

MODEL = true_model("visca", SimPtz())
ABLE = frozenset(["drive", "zoom", "presets", "home", "relative"])
FRAME_S = 0.1


def restarted(old, framing, model, target_id, zones=()):
    """As the control process makes its controller."""
    new = Controller(
        framing,
        model,
        paused=old.mode is Mode.PAUSED,
        activity=Activity.IDLE if old.activity is Activity.PAUSED else old.activity,
        displaced=old.displaced,
        target_id=target_id,
    )
    new.configure(framing, zones)
    return new


class Desk:
    """The person is at `x`, or out of sight while that is None."""

    def __init__(self, **framing):
        self.framing = FramingSettings(**{"style": "locked", "zoom": "off", **framing})
        self.controller = Controller(self.framing, MODEL)
        self.now_s, self.x, self.target_id, self.video, self.zones = 0.0, None, None, True, ()
        self.actions = []
        self.driven = False

    def show(self, x, target_id=1):
        self.x, self.target_id = x, target_id

    def set_zones(self, *zones):
        self.zones = zones
        self.controller.configure(self.framing, zones)

    def restart(self):
        self.controller = restarted(
            self.controller, self.framing, MODEL, self.target_id, self.zones
        )
        self.driven = False  # a driver's first word is stop

    def run(self, duration_s=FRAME_S):
        """The actions of that time."""
        first = len(self.actions)
        for _ in range(round(duration_s / FRAME_S)):
            self.now_s += FRAME_S
            if self.video:
                self.controller.observe(self._observation(), self.now_s)
            for action in self.controller.step(self.now_s, ABLE):
                self.controller.feed(Sent(self.now_s, action))
                self.actions.append(action)
                self.driven = isinstance(action, Drive)
        return self.actions[first:]

    def until(self, activity, within_s=30):
        end_s = self.now_s + within_s
        while self.controller.activity is not activity:
            assert self.now_s < end_s, f"{self.controller.activity}, not {activity}"
            self.run()

    def _observation(self):
        state = State.LOST if self.x is None else State.TRACKING
        if self.target_id is None:
            state = State.IDLE
        box = Box.around(self.x, 0.5, 0.1, 0.5) if state is State.TRACKING else None
        frame = round(self.now_s / FRAME_S)
        return Observation(frame, self.now_s, 16 / 9, state, self.target_id, box, 0.9)


def motions(actions):
    return [each for each in actions if not isinstance(each, Stop)]


def trips(actions):
    return [each for each in actions if isinstance(each, Home | RecallPreset)]
