"""The VISCA driver: on a serial line, raw over IP, or in Sony's IP form."""

import math
from functools import partial

from edgetrack.core.ptz import (
    Action,
    ClearPreset,
    MoveBy,
    MoveTo,
    Power,
    RecallPreset,
    SavePreset,
    ZoomTo,
)
from edgetrack.drivers.ptz.command_queue import PAN, TILT, ZOOM, Job, VelocityChannel
from edgetrack.drivers.ptz.driver import Driver, PendingRequest, UpkeepMessage, UpkeepTask
from edgetrack.drivers.ptz.inquiries import Question
from edgetrack.drivers.ptz.links import Link, byte_time_s, create_link
from edgetrack.drivers.ptz.profiles import nearest_step
from edgetrack.drivers.ptz.visca import codec
from edgetrack.drivers.ptz.visca.codec import Payload, ViscaError, ViscaReply
from edgetrack.drivers.ptz.visca.geometry import Geometry
from edgetrack.settings.ptz import PtzSettings

_BLIND_RESET_S = 0.3
"""A camera that cannot be heard cannot ask for a new sequence number, so it gets one this often."""
_DISTRUST_S = 0.5
"""VISCA has no checksum, so positions are ignored for this long after any noise."""
_SWEEP_S = 10.0
_SEQUENCE_MISMATCHES = 4
_REFUSALS: dict[int, str] = {
    ViscaError.NOT_NOW: (
        "the camera cannot obey just now: its menu may be open, or it is in standby"
    ),
    ViscaError.SYNTAX: "the camera did not understand a command; check ptz.model and the cable",
}


class ViscaDriver(Driver):
    retraction_s = 0.15

    def __init__(self, settings: PtzSettings, link: Link) -> None:
        questions = [
            Question("position", (PAN, TILT)),
            Question("zoom", (ZOOM,)),
            Question("power", every_s=3.0),
            Question("version"),
            Question("tracking", every_s=5.0, while_driving=True),
            Question("flip", every_s=10.0),
        ]
        super().__init__(settings, [VelocityChannel(PAN, TILT), VelocityChannel(ZOOM)], questions)
        self._link = link
        self._geometry = Geometry(settings, self.profile)
        self.adopt(self._geometry.profile)
        self._byte_s = byte_time_s(settings)
        self.reply_time_s = 11 * self._byte_s
        self._scheme = settings.endpoint.scheme
        self._sony = settings.sony_header
        self._address = 1 if self._sony else settings.address
        self._chained = settings.protocol == "visca" and self._scheme != "udp" and not self._sony
        self._checks_address = self._scheme == "serial" or (self._chained and self._address > 1)
        """Lone IP cameras can have any address in their replies; on a chain it says whose."""
        self._woken_blindly = False
        self._splitter = codec.ViscaSplitter()
        self._sockets: dict[int, set[int]] = {}
        """The axes of each position move under way."""
        self._doomed: set[int] = set()
        """Sockets to cancel, unless their moves end first."""
        self._acknowledged_socket: int | None = None
        """Its completion belongs to the command before, not to the one now open."""
        self._noise_s = self._greeted_s = self._reset_s = self._swept_s = -math.inf
        self._sequence = 0
        self._mismatches = 0 if settings.check_sequence else _SEQUENCE_MISMATCHES
        self._last_job: tuple[Job, int] | None = None
        self._resent: int | None = None

    def abilities(self) -> set[str]:
        always = {"drive", "zoom", "presets", "home", "absolute", "relative", "tally", "power"}
        return always | ({"position"} if self.can_ask("position") else set())

    def open_line(self, now_s: float) -> bool:
        if not self._link.open(now_s):
            return False
        self._splitter = codec.ViscaSplitter()
        self._greet(now_s)
        return True

    def close_line(self) -> None:
        self._link.close()

    def handicap(self) -> str | None:
        return self._link.handicap

    def messages_for(self, task: UpkeepTask) -> list[UpkeepMessage]:
        if task == "wake":
            frames = [codec.power(self._address, on=True)]
        elif task == "stop tracking":
            dialect = "sony" if self.upkeep.tracks_itself else self.profile.own_tracking
            frames = codec.stop_tracking(self._address, dialect)
        else:
            frames = codec.tally(self._address, self.profile.tally, task)
        return [partial(self._write, frame) for frame in frames]

    def _greet(self, now_s: float) -> None:
        self._greeted_s = self._reset_s = now_s
        self._sockets.clear()
        self.upkeep_queue = [self._reset_sequence] if self._sony else []
        if self._chained:
            self.upkeep_queue.append(partial(self._write, codec.ADDRESS_SET))
        if self._scheme == "serial":  # over IP, IF_Clear is suspected of undoing image flip
            # The broadcast would end a neighbour's move to a preset.
            clear = codec.clear_interface(self._address) if self._link.shared else codec.IF_CLEAR
            self.upkeep_queue.append(partial(self._write, clear))

    def _reset_sequence(self, now_s: float) -> float:
        self._sequence, self._last_job, self._reset_s = 0, None, now_s
        self._link.write(codec.wrap(Payload.CONTROL, 0, codec.RESET_SEQUENCE), now_s)
        return now_s

    def _write(self, frame: bytes, now_s: float, request: PendingRequest | None = None) -> float:
        if self._sony:
            self._sequence = (self._sequence + 1) & 0xFFFFFFFF
            kind = Payload.INQUIRY if frame[1] == 0x09 else Payload.COMMAND
            frame = codec.wrap(kind, self._sequence, frame)
            if request is not None:
                request.tag = self._sequence
        self._link.write(frame, now_s)
        return now_s + len(frame) * self._byte_s

    def send_steps(
        self, channel: VelocityChannel, steps: tuple[int, ...], request: PendingRequest
    ) -> float:
        now_s = request.sent_s
        # Some cameras finish a position move whatever else they are told.
        self._doomed |= {z for z, axes in self._sockets.items() if axes.intersection(channel.axes)}
        if (
            self._sony
            and not self.link_health.acknowledges
            and now_s - self._reset_s > _BLIND_RESET_S
        ):
            self._reset_sequence(now_s)
        if channel.axes == (ZOOM,):
            frame = codec.zoom(self._address, steps[0])
        else:
            pan, tilt = steps[0] * self.profile.pan_sign, steps[1] * self.profile.tilt_sign
            frame = codec.drive(self._address, pan, tilt)
        return self._write(frame, request.sent_s, request)

    def ready_for(self, job: Job, now_s: float) -> bool:
        scaled = isinstance(job.action, MoveTo | MoveBy)
        tried, version = self.inquiries.tried, self.inquiries.questions.get("version")
        named = version is not None and version.works
        return not scaled or tried("position" if named else "version")

    def pressing(self) -> UpkeepMessage | None:
        self._doomed &= self._sockets.keys()
        return partial(self._cancel, min(self._doomed)) if self._doomed else None

    def _cancel(self, socket: int, now_s: float) -> float:
        axes = self._sockets.pop(socket)
        for channel in self.queue.channels:
            if axes.intersection(channel.axes):
                channel.doubt(resend=True)
        return self._write(codec.cancel(self._address, socket), now_s)

    def send_question(self, question: Question, request: PendingRequest) -> float:
        return self._write(codec.inquire(self._address, question.name), request.sent_s, request)

    def send_job(self, action: Action, job: Job, request: PendingRequest) -> float:
        self._resent = None
        if self._sony and self._last_job == (job, self._sequence):
            # Unanswered: under the same number the camera can tell that it has had it.
            self._resent = self._sequence
            self._sequence -= 1
        arrives_s = self._write(self._encode(action), request.sent_s, request)
        self._last_job = (job, self._sequence)
        return arrives_s

    def _encode(self, action: Action) -> bytes:
        match action:
            case RecallPreset(number):
                return codec.preset(self._address, "recall", number)
            case SavePreset(number):
                return codec.preset(self._address, "save", number)
            case ClearPreset(number):
                return codec.preset(self._address, "clear", number)
            case Power(on):
                return codec.power(self._address, on=on)
            case ZoomTo(zoom):
                return codec.zoom_to(self._address, round(zoom * self.profile.zoom_counts))
            case MoveTo(pan_deg, tilt_deg, speed) | MoveBy(pan_deg, tilt_deg, speed):
                pan_scale, tilt_scale = self._geometry.scales
                tilt_step = nearest_step(self.model.tilt_speeds_dps, speed)
                return codec.move(
                    self._address,
                    (round(pan_deg * pan_scale), round(tilt_deg * tilt_scale)),
                    (
                        nearest_step(self.model.pan_speeds_dps, speed),
                        0 if self.profile.one_move_speed else tilt_step,
                    ),
                    relative=isinstance(action, MoveBy),
                    pan_nibbles=self.profile.pan_nibbles,
                    tilt_nibbles=self.profile.tilt_nibbles,
                )
        return codec.home(self._address)

    def receive(self, now_s: float) -> None:
        unheard = not self.link_health.ever and self.link_health.silent(now_s)
        if unheard and not self._woken_blindly:
            self._woken_blindly = True
            self.upkeep.suspect_standby()
        for data in self._link.read(now_s):
            packets = codec.unwrap(data) if self._sony else [(Payload.REPLY, None, data)]
            for kind, sequence, payload in packets:
                if kind == Payload.CONTROL_REPLY or (kind == Payload.CONTROL and len(payload) == 2):
                    self._on_control(payload, sequence, now_s)
                    continue
                for reply in self._splitter.feed(payload):
                    self._on_reply(reply, sequence, now_s)

    def _on_control(self, payload: bytes, sequence: int | None, now_s: float) -> None:
        self.heard(now_s)
        if payload != codec.BAD_SEQUENCE:
            if self.command is not None and self.command.about is None:
                self.command = None
        elif self._resent is not None and sequence == self._resent:
            self._resent = None
            self.accepted(now_s)
        else:
            # At once, not from the queue: until then the camera ignores everything, even a stop.
            self._reset_sequence(now_s)
            self.inquiry = None
            self.rejected(now_s, None)

    def _answers(self, request: PendingRequest | None, sequence: int | None) -> bool:
        if request is None:
            return False
        if sequence is None or request.tag is None or self._mismatches >= _SEQUENCE_MISMATCHES:
            return True
        if sequence == request.tag:
            self._mismatches = 0
        elif sequence <= 1:  # stuck, as opposed to late
            self._mismatches += 1
        return sequence == request.tag

    def _on_reply(self, reply: ViscaReply, sequence: int | None, now_s: float) -> None:
        if reply.kind == "noise":
            self._noise_s = now_s
            for channel in self.queue.channels:
                channel.doubt()
        several = (
            reply.kind == "broadcast" and reply.data[:1] == b"\x30" and reply.data[1:] > b"\x02"
        )
        if self._chained and (several or reply.address == self._address):
            self._checks_address = True
        if reply.kind in ("noise", "echo", "broadcast"):
            return
        if reply.kind == "network":
            if self._chained and now_s - self._greeted_s > 1:
                self._greet(now_s)
            return
        if self._checks_address and reply.address != self._address:
            return
        self.heard(now_s)
        if reply.kind == "data":
            if self._answers(self.inquiry, sequence):
                self._on_data(reply.data, now_s)
        elif reply.kind == "error":
            self._on_error(reply, sequence, now_s)
        elif reply.kind == "done" and reply.socket in self._sockets:
            del self._sockets[reply.socket]
        elif reply.kind == "ack" or reply.socket != self._acknowledged_socket:
            self._on_acceptance(reply, sequence, now_s)
        else:
            self._acknowledged_socket = None

    def _on_acceptance(self, reply: ViscaReply, sequence: int | None, now_s: float) -> None:
        if self.command is not None and not self._answers(self.command, sequence):
            return
        request = self.accepted(now_s)
        if reply.kind != "ack":
            return
        self._doomed.discard(reply.socket)
        self._sockets.pop(reply.socket, None)  # some cameras hand out a busy socket again
        if request and isinstance(request.about, Job) and request.about.axes and reply.socket:
            self._sockets[reply.socket] = request.about.axes
        else:
            self._acknowledged_socket = reply.socket

    def _on_error(self, reply: ViscaReply, sequence: int | None, now_s: float) -> None:
        code = reply.data[0]
        why = _REFUSALS.get(code, _REFUSALS[ViscaError.SYNTAX])
        inquiry_is_last = self.inquiry is not None and (
            self.command is None or self.command.sent_s < self.inquiry.sent_s
        )
        if code == ViscaError.NOT_NOW and not (inquiry_is_last and reply.socket == 0):
            self.may_be_asleep(now_s)
        if code in (ViscaError.CANCELLED, ViscaError.NO_SOCKET):
            self._sockets.pop(reply.socket, None)
            if self.command is not None and self.command.about is None:
                self.command = None
        elif self.command is None and reply.socket in self._sockets:
            del self._sockets[reply.socket]
            self.retracted(now_s, why)
        elif inquiry_is_last and reply.socket == 0:
            if self._answers(self.inquiry, sequence):
                self.unanswered(now_s, refused=True)
        elif self.command is None:
            if code == ViscaError.NOT_NOW:  # acknowledged first, refused afterwards
                self.retracted(now_s, why)
        elif self.command.about is None:
            self.command = None
        elif self._answers(self.command, sequence):
            self._on_rejection(self.command, code, why, now_s)

    def _on_rejection(self, request: PendingRequest, code: int, why: str, now_s: float) -> None:
        self._last_job = None
        stop = isinstance(request.about, VelocityChannel) and not any(request.about.sent)
        if code == ViscaError.BUFFER_FULL and not self._sockets:
            self.slow_down()
        if stop and code in (ViscaError.BUFFER_FULL, ViscaError.NOT_NOW) and not self._sockets:
            self._sweep(now_s)
        self.rejected(now_s, None if code == ViscaError.BUFFER_FULL or self._doomed else why)

    def _sweep(self, now_s: float) -> None:
        """Moves begun by another process may be what is in the way."""
        if now_s - self._swept_s > _SWEEP_S:
            self._sockets = {socket: {PAN, TILT, ZOOM} for socket in (1, 2)}
            self._doomed, self._swept_s = {1, 2}, now_s

    def _on_data(self, data: bytes, now_s: float) -> None:
        assert self.inquiry is not None and isinstance(self.inquiry.about, Question)
        question, trusted = self.inquiry.about, now_s - self._noise_s > _DISTRUST_S
        if question.name == "zoom":
            if (position := codec.read_zoom(data)) is not None:
                end = self.profile.zoom_counts
                factor = codec.digital_zoom(position) if end == codec.OPTICAL_END else 1.0
                zoom = min(position / end, 1.0)
                self.located(now_s, trusted=trusted, zoom=zoom, digital_zoom=factor)
        elif question.name == "position":
            self._on_position(question, data, now_s, trusted=trusted)
        elif trusted:
            self._on_state(question.name, data, now_s)

    def _on_position(self, question: Question, data: bytes, now_s: float, *, trusted: bool) -> None:
        geometry = self._geometry
        if (position := codec.read_position(data)) is None:
            if max(data) > 0xF:
                self._noise_s = now_s
            return
        if not self.inquiries.tried("version"):  # which may give the scale
            self.inquiry = None
            return
        if not geometry.fits(len(data)):
            # A lost byte also changes the length, so a known layout is never given up.
            if question.answer is not None or not trusted:
                return
            geometry.adopt_layout(len(data))
        pan, tilt = (count / scale for count, scale in zip(position, geometry.scales, strict=False))
        if trusted and self.inquiries.tried("flip") and not self.can_ask("flip"):
            geometry.see_tilt(tilt)
        self.adopt(geometry.profile)
        self.located(now_s, trusted=trusted, pan_deg=pan, tilt_deg=tilt)

    def _on_state(self, name: str, data: bytes, now_s: float) -> None:
        answer = codec.read_model(data) if name == "version" else codec.read_switch(name, data)
        if answer is None:
            return
        self.learned(answer, now_s)
        if name == "power":
            self.found_asleep(not answer, now_s)
        elif name == "tracking":
            self.upkeep.tracks_itself = bool(answer)
        elif name == "flip":
            self._geometry.flipped = bool(answer)
        else:
            self._geometry.identify(answer)
            if self._geometry.advice:
                self.notes["model"] = self._geometry.advice
        self.adopt(self._geometry.profile)


def create(settings: PtzSettings, *, lock: bool, link: Link | None = None) -> ViscaDriver:
    return ViscaDriver(settings, link or create_link(settings, lock=lock))
