"""The Pelco-D driver."""

from edgetrack.core.errors import InputError
from edgetrack.core.ptz import (
    Action,
    ClearPreset,
    Drive,
    MoveBy,
    MoveTo,
    Pose,
    Power,
    RecallPreset,
    Receipt,
    SavePreset,
    Sent,
    ZoomTo,
)
from edgetrack.drivers.ptz.command_queue import PAN, TILT, ZOOM, Job, VelocityChannel
from edgetrack.drivers.ptz.driver import Driver, PendingRequest
from edgetrack.drivers.ptz.inquiries import Question
from edgetrack.drivers.ptz.links import Link, byte_time_s, create_link
from edgetrack.drivers.ptz.pelco import codec
from edgetrack.settings.ptz import PtzSettings

_STOP_PATIENCE_S = 0.08
"""The longest that a stop waits for a reply to clear the wire."""


class PelcoDriver(Driver):
    reply_timeout_s = 0.25
    refuses_in_standby = False
    home_preset = 1  # where cameras park, by convention

    def __init__(self, settings: PtzSettings, link: Link) -> None:
        questions = [Question("pan", (PAN,)), Question("tilt", (TILT,)), Question("zoom", (ZOOM,))]
        super().__init__(settings, [VelocityChannel(PAN, TILT, ZOOM)], questions)
        self._link = link
        self._byte_s = byte_time_s(settings)
        self.reply_time_s = codec.FRAME * self._byte_s
        self._splitter = codec.PelcoSplitter(settings.address)
        self._signs = {"pan": self.profile.pan_sign, "tilt": self.profile.tilt_sign}
        self._angles: dict[str, float] = {}
        self._goal = (0.0, 0.0)
        self._zoom_step: int | None = None

    def abilities(self) -> set[str]:
        located = self.can_ask("pan") and self.can_ask("tilt")
        return {"drive", "zoom", "presets", "home", "power"} | (
            {"position", "absolute", "relative"} if located else set()
        )

    def submit(self, action: Action, now_s: float) -> Receipt:
        # A camera that lacks these commands may read their bits as a move that never ends.
        if isinstance(action, MoveTo | MoveBy) and "position" not in self.abilities():
            raise InputError("this Pelco-D camera reports no position, so it cannot go to one")
        if isinstance(action, ZoomTo) and not self.can_ask("zoom"):
            raise InputError("this Pelco-D camera reports no zoom position, so it cannot go to one")
        return super().submit(action, now_s)

    def poll(self, now_s: float) -> list[Pose | Sent]:
        return [self._at_zoom_speed(event) for event in super().poll(now_s)]

    def _at_zoom_speed(self, event: Pose | Sent) -> Pose | Sent:
        """The lens turns at the speed last set, which can lag the step asked for."""
        if isinstance(event, Sent) and isinstance(drive := event.action, Drive) and drive.zoom:
            step = self._zoom_step or abs(drive.zoom)
            return Sent(
                event.time_s, Drive(drive.pan, drive.tilt, step if drive.zoom > 0 else -step)
            )
        return event

    def open_line(self, now_s: float) -> bool:
        if not self._link.open(now_s):
            return False
        self._splitter = codec.PelcoSplitter(self.settings.address)
        self._zoom_step, self.upkeep_queue = None, []
        return True

    def close_line(self) -> None:
        self._link.close()

    def handicap(self) -> str | None:
        return self._link.handicap

    def line_free(self, now_s: float, *, urgent: bool) -> bool:
        # On two wires, a stop sent into a reply is lost with it.
        if urgent and self.reply_expected(now_s):
            open_requests = [each for each in (self.command, self.inquiry) if each is not None]
            if now_s < max(each.arrives_s for each in open_requests) + _STOP_PATIENCE_S:
                return False
        return super().line_free(now_s, urgent=urgent)

    def _write(self, frame: bytes, now_s: float) -> float:
        self._link.write(frame, now_s)
        self._splitter.sent(frame)
        return now_s + len(frame) * self._byte_s

    def send_steps(
        self, channel: VelocityChannel, steps: tuple[int, ...], request: PendingRequest
    ) -> float:
        pan, tilt, zoom = steps
        self.upkeep_queue = [self._set_zoom_speed] if zoom and abs(zoom) != self._zoom_step else []
        frame = codec.drive(
            self.settings.address, pan * self._signs["pan"], tilt * self._signs["tilt"], zoom
        )
        return self._write(frame, request.sent_s)

    def _set_zoom_speed(self, now_s: float) -> float:
        sent = self.queue.sent()
        self._zoom_step = abs(sent.zoom)
        arrives_s = self._write(codec.zoom_speed(self.settings.address, self._zoom_step - 1), now_s)
        self.events.append(Sent(arrives_s, sent))
        # Some cameras take up the new speed, or go on moving, only with the next motion frame.
        self.queue.channels[0].doubt(resend=True)
        return arrives_s

    def send_question(self, question: Question, request: PendingRequest) -> float:
        return self._write(codec.query(self.settings.address, question.name), request.sent_s)

    def send_job(self, action: Action, job: Job, request: PendingRequest) -> float:
        address = self.settings.address
        match action:
            case RecallPreset(number):
                frame = codec.preset(address, "recall", number)
            case SavePreset(number):
                frame = codec.preset(address, "save", number)
            case ClearPreset(number):
                frame = codec.preset(address, "clear", number)
            case Power(on):
                frame = codec.power(address, on=on)
            case ZoomTo(zoom):
                frame = codec.set_position(address, "zoom", round(zoom * self.profile.zoom_counts))
            case _:
                assert isinstance(action, MoveTo | MoveBy)
                frame = self._next_axis(action, job)
        return self._write(frame, request.sent_s)

    def _next_axis(self, move: MoveTo | MoveBy, job: Job) -> bytes:
        if job.part == 0:
            self._goal = (move.pan_deg, move.tilt_deg)
            if isinstance(move, MoveBy):
                self._goal = (
                    self._angles["pan"] + move.pan_deg,
                    self._angles["tilt"] + move.tilt_deg,
                )
        axis = ("pan", "tilt")[job.part]
        degrees = self._goal[0] if axis == "pan" else min(max(self._goal[1], -90), 90)
        job.part = 1
        value = codec.to_value(axis, degrees * self._signs[axis])
        return codec.set_position(self.settings.address, axis, value)

    def receive(self, now_s: float) -> None:
        for data in self._link.read(now_s):
            for reply in self._splitter.feed(data):
                if reply.kind == "noise":
                    self.queue.channels[0].doubt()
                    continue
                self.heard(now_s)
                asked = self.inquiry and self.inquiry.about
                if reply.kind == "general":
                    self.accepted(now_s)
                elif isinstance(asked, Question) and asked.name == reply.kind:
                    self._on_position(reply, now_s)

    def _on_position(self, reply: codec.PelcoReply, now_s: float) -> None:
        if reply.kind == "zoom":
            self.located(now_s, zoom=min(reply.value / self.profile.zoom_counts, 1.0))
            return
        degrees = codec.to_degrees(reply.kind, reply.value) * self._signs[reply.kind]
        self._angles[reply.kind] = degrees
        if reply.kind == "pan":
            self.located(now_s, pan_deg=degrees)
        else:
            self.located(now_s, tilt_deg=degrees)


def create(settings: PtzSettings, *, lock: bool, link: Link | None = None) -> PelcoDriver:
    return PelcoDriver(settings, link or create_link(settings, lock=lock))
