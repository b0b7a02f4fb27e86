"""The VISCA driver: on a serial line, raw over IP, or in Sony's IP form."""

import math
from dataclasses import replace
from functools import partial

from edgetrack.core.ptz import (
    Action,
    ClearPreset,
    MoveBy,
    MoveTo,
    RecallPreset,
    SavePreset,
    ZoomTo,
)
from edgetrack.drivers.ptz.command_queue import PAN, TILT, ZOOM, Channel, Job
from edgetrack.drivers.ptz.driver import Chore, Driver, Request
from edgetrack.drivers.ptz.inquiries import Question
from edgetrack.drivers.ptz.links import Link, byte_time_s, create_link
from edgetrack.drivers.ptz.profiles import nearest_step
from edgetrack.drivers.ptz.visca import codec
from edgetrack.drivers.ptz.visca.codec import Fault, Payload, Reply
from edgetrack.settings.ptz import PtzSettings

_FIVE_NIBBLE_COUNTS_PER_DEG = 235.9
_BLIND_RESET_S = 0.3
"""A camera that cannot be heard cannot ask for a new sequence number, so it gets one this often."""
_DISTRUST_S = 0.5
"""VISCA has no checksum, so positions are ignored for this long after any noise."""
_SWEEP_S = 10.0
_SEQUENCE_MISMATCHES = 4
_REFUSALS: dict[int, str] = {
    Fault.NOT_NOW: "the camera cannot obey just now: its menu may be open, or it is in standby",
    Fault.SYNTAX: "the camera did not understand a command; check ptz.model and the cable",
}


class ViscaDriver(Driver):
    def __init__(self, settings: PtzSettings, link: Link) -> None:
        questions = [Question("position", (PAN, TILT)), Question("zoom", (ZOOM,))]
        super().__init__(settings, [Channel(PAN, TILT), Channel(ZOOM)], questions)
        self._link = link
        self._byte_s = byte_time_s(settings)
        self.reply_time_s = 11 * self._byte_s
        self._scheme = settings.endpoint.scheme
        self._sony = settings.sony_header
        self._address = 1 if self._sony else settings.address
        self._chained = settings.protocol == "visca" and self._scheme != "udp" and not self._sony
        self._splitter = codec.Splitter()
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
        always = {"drive", "zoom", "presets", "home", "absolute", "relative"}
        return always | ({"position"} if self.can_ask("position") else set())

    def open_line(self, now_s: float) -> bool:
        if not self._link.open(now_s):
            return False
        self._splitter = codec.Splitter()
        self._greet(now_s)
        return True

    def close_line(self) -> None:
        self._link.close()

    def _greet(self, now_s: float) -> None:
        self._greeted_s = self._reset_s = now_s
        self._sockets.clear()
        self.chores = [self._reset_sequence] if self._sony else []
        if self._chained:
            self.chores.append(partial(self._write, codec.ADDRESS_SET))
        if self._scheme == "serial":  # over IP, IF_Clear is suspected of undoing image flip
            self.chores.append(partial(self._write, codec.IF_CLEAR))

    def _reset_sequence(self, now_s: float) -> float:
        self._sequence, self._last_job, self._reset_s = 0, None, now_s
        self._link.write(codec.wrap(Payload.CONTROL, 0, codec.RESET_SEQUENCE), now_s)
        return now_s

    def _write(self, frame: bytes, now_s: float, request: Request | None = None) -> float:
        if self._sony:
            self._sequence = (self._sequence + 1) & 0xFFFFFFFF
            kind = Payload.INQUIRY if frame[1] == 0x09 else Payload.COMMAND
            frame = codec.wrap(kind, self._sequence, frame)
            if request is not None:
                request.tag = self._sequence
        self._link.write(frame, now_s)
        return now_s + len(frame) * self._byte_s

    def send_steps(self, channel: Channel, steps: tuple[int, ...], request: Request) -> float:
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

    def pressing(self) -> Chore | None:
        self._doomed &= self._sockets.keys()
        return partial(self._cancel, min(self._doomed)) if self._doomed else None

    def _cancel(self, socket: int, now_s: float) -> float:
        axes = self._sockets.pop(socket)
        for channel in self.queue.channels:
            if axes.intersection(channel.axes):
                channel.doubt(resend=True)
        return self._write(codec.cancel(self._address, socket), now_s)

    def send_question(self, question: Question, request: Request) -> float:
        return self._write(codec.inquire(self._address, question.name), request.sent_s, request)

    def send_job(self, action: Action, job: Job, request: Request) -> float:
        self._resent = None
        if self._sony and self._last_job == (job, self._sequence):
            # Unanswered: under the same number the camera can tell that it has had it.
            self._resent = self._sequence
            self._sequence -= 1
        arrives_s = self._write(self._encode(action), request.sent_s, request)
        self._last_job = (job, self._sequence)
        return arrives_s

    def _scales(self) -> tuple[float, float]:
        """Signed counts per degree of the picture's pan and tilt."""
        profile = self.profile
        pan_sign = -profile.pan_sign if profile.pan_nibbles == 5 else profile.pan_sign
        return (
            pan_sign * profile.pan_counts_per_deg,
            profile.tilt_sign * profile.tilt_counts_per_deg,
        )

    def _encode(self, action: Action) -> bytes:
        match action:
            case RecallPreset(number):
                return codec.preset(self._address, "recall", number)
            case SavePreset(number):
                return codec.preset(self._address, "save", number)
            case ClearPreset(number):
                return codec.preset(self._address, "clear", number)
            case ZoomTo(zoom):
                return codec.zoom_to(self._address, round(zoom * self.profile.zoom_counts))
            case MoveTo(pan_deg, tilt_deg, speed) | MoveBy(pan_deg, tilt_deg, speed):
                pan_scale, tilt_scale = self._scales()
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
                )
        return codec.home(self._address)

    def receive(self, now_s: float) -> None:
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
            # At once, not as a chore: until then the camera ignores everything, even a stop.
            self._reset_sequence(now_s)
            self.inquiry = None
            self.rejected(now_s, None)

    def _answers(self, request: Request | None, sequence: int | None) -> bool:
        if request is None:
            return False
        if sequence is None or request.tag is None or self._mismatches >= _SEQUENCE_MISMATCHES:
            return True
        if sequence == request.tag:
            self._mismatches = 0
        elif sequence <= 1:  # stuck, as opposed to late
            self._mismatches += 1
        return sequence == request.tag

    def _on_reply(self, reply: Reply, sequence: int | None, now_s: float) -> None:
        if reply.kind == "noise":
            self._noise_s = now_s
            for channel in self.queue.channels:
                channel.doubt()
        if reply.kind in ("noise", "echo", "broadcast"):
            return
        if reply.kind == "network":
            if self._chained and now_s - self._greeted_s > 1:
                self._greet(now_s)
            return
        if self._scheme == "serial" and reply.address != self._address:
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

    def _on_acceptance(self, reply: Reply, sequence: int | None, now_s: float) -> None:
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

    def _on_error(self, reply: Reply, sequence: int | None, now_s: float) -> None:
        code = reply.data[0]
        why = _REFUSALS.get(code, _REFUSALS[Fault.SYNTAX])
        inquiry_is_last = self.inquiry is not None and (
            self.command is None or self.command.sent_s < self.inquiry.sent_s
        )
        if code in (Fault.CANCELLED, Fault.NO_SOCKET):
            self._sockets.pop(reply.socket, None)
            if self.command is not None and self.command.about is None:
                self.command = None
        elif self.command is None and reply.socket in self._sockets:
            del self._sockets[reply.socket]
            self.link_health.complain(why, now_s)
        elif inquiry_is_last and reply.socket == 0:
            if self._answers(self.inquiry, sequence):
                self.unanswered(now_s, refused=True)
        elif self.command is None:
            if code == Fault.NOT_NOW:  # acknowledged first, refused afterwards
                self.link_health.complain(why, now_s)
        elif self.command.about is None:
            self.command = None
        elif self._answers(self.command, sequence):
            self._on_rejection(self.command, code, why, now_s)

    def _on_rejection(self, request: Request, code: int, why: str, now_s: float) -> None:
        self._last_job = None
        stop = isinstance(request.about, Channel) and not any(request.about.told)
        if code == Fault.BUFFER_FULL and not self._sockets:
            self.slow_down()
        if stop and code in (Fault.BUFFER_FULL, Fault.NOT_NOW) and not self._sockets:
            self._sweep(now_s)
        self.rejected(now_s, None if code == Fault.BUFFER_FULL or self._doomed else why)

    def _sweep(self, now_s: float) -> None:
        """Moves begun by another process may be what is in the way."""
        if now_s - self._swept_s > _SWEEP_S:
            self._sockets = {socket: {PAN, TILT, ZOOM} for socket in (1, 2)}
            self._doomed, self._swept_s = {1, 2}, now_s

    def _on_data(self, data: bytes, now_s: float) -> None:
        assert self.inquiry is not None and isinstance(self.inquiry.about, Question)
        trusted = now_s - self._noise_s > _DISTRUST_S
        if self.inquiry.about.name == "zoom":
            if (zoom := codec.read_zoom(data)) is not None:
                self.located(now_s, trusted=trusted, zoom=min(zoom / self.profile.zoom_counts, 1.0))
        elif (position := codec.read_position(data)) is not None:
            pan, tilt, nibbles = position
            if nibbles != self.profile.pan_nibbles:
                # A lost byte also changes the length, so a known variant is never given up.
                if self.inquiry.about.answer is not None or not trusted:
                    return
                self._adopt_variant(nibbles)
            pan_scale, tilt_scale = self._scales()
            self.located(
                now_s, trusted=trusted, pan_deg=pan / pan_scale, tilt_deg=tilt / tilt_scale
            )
        elif max(data) > 0xF:
            self._noise_s = now_s

    def _adopt_variant(self, nibbles: int) -> None:
        self.profile = replace(self.profile, pan_nibbles=nibbles, one_move_speed=nibbles == 5)
        if self.settings.pan_counts_per_deg is None:
            self.profile = replace(self.profile, angles_exact=False)
            if nibbles == 5:
                counts = _FIVE_NIBBLE_COUNTS_PER_DEG
                self.profile = replace(
                    self.profile, pan_counts_per_deg=counts, tilt_counts_per_deg=counts
                )


def create(settings: PtzSettings, *, lock: bool, link: Link | None = None) -> ViscaDriver:
    return ViscaDriver(settings, link or create_link(settings, lock=lock))
