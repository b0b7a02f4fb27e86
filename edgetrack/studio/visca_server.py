"""Acts as a VISCA-over-IP camera, so that a joystick steers any camera through the daemon."""

import asyncio
import logging
from collections import deque
from collections.abc import Awaitable, Callable, Hashable
from dataclasses import dataclass
from typing import Protocol

from edgetrack.core.errors import EdgetrackError
from edgetrack.core.ptz import (
    ClearPreset,
    Pose,
    Power,
    RecallPreset,
    SavePreset,
    TallyState,
    ZoomTo,
)
from edgetrack.settings.studio.visca_server import ViscaServerSettings
from edgetrack.studio import visca
from edgetrack.studio.listener import Address, Send
from edgetrack.studio.visca import Lamps, Packet, Place, Tracking, Turn, Zoom, nibbles

log = logging.getLogger(__name__)
MAX_PENDING = 32
"""Commands at work at once. More are refused as by a full camera, unless they stop a move."""
SAME_STICK_S = 0.5
"""A packet that repeats one from another port of its host this soon comes from the same stick."""
FLOOD_MOVES, BARRED_S = 20, 2.0
"""A flood that has held so many moves in this time bars all moves until it has paused as long, or
the little of it that is let through would undo a stop."""
_MAX_REMEMBERED = 64
_TRACKING_PRESETS = {80: True, 81: False}
_ACK, _DONE, _DATA = b"\x41", b"\x51", b"\x50"
_SYNTAX, _FULL, _REFUSED, _UNKNOWN = b"\x60\x02", b"\x60\x03", b"\x61\x41", b"\x60\x41"
_VERSION = bytes.fromhex("0000 0000 0100 02")
"""No maker and no model, so that a controller assumes nothing; two sockets."""
_CLEAR_ALL = b"\x88\x01\x00\x01\xff"
_BROADCASTS = {b"\x88\x30\x01\xff": b"\x88\x30\x02\xff", _CLEAR_ALL: _CLEAR_ALL}


class Camera(Protocol):
    """The daemon. What cannot be done raises EdgetrackError."""

    @property
    def pose(self) -> Pose | None: ...

    @property
    def tracking(self) -> bool: ...

    @property
    def tally(self) -> TallyState: ...

    @property
    def standby(self) -> bool: ...

    def show_tally(self, state: TallyState) -> None: ...

    def admit(self, move: Hashable = None) -> None:
        """Raises if a stop overrules a move that is read at this moment."""

    async def end_travel(self) -> None: ...

    async def power(self, on: bool) -> None: ...

    async def move(self, pan: float, tilt: float, zoom: float, duration_s: float) -> None: ...

    async def go(self, place: Place) -> None: ...

    async def track(self, on: bool) -> None: ...


@dataclass(frozen=True, slots=True)
class _Held:
    """A stick or a zoom rocker, which speaks when it changes and then says no more."""

    speeds: tuple[float, ...]
    until_s: float
    by: Hashable
    """The connection, or the address on UDP."""


class ViscaServer:
    """For a `StudioListener`. Made and used on the event loop."""

    bytes_per_s = 4096
    """250 packets. A stop waits for the backlog to be read, so more needs a longer wait."""

    def __init__(self, settings: ViscaServerSettings, camera: Camera) -> None:
        self._settings, self._camera = settings, camera
        self._loop = asyncio.get_running_loop()
        self._held: dict[type, _Held] = {}
        self._timer: asyncio.TimerHandle | None = None
        self._pending: set[asyncio.Task[None]] = set()
        self._green = False
        self._said: dict[tuple[Hashable, type], tuple[tuple[float, ...], float]] = {}
        """The last word of each sender on the stick and on the rocker, and its time."""
        self._travelling: set[type] = set()
        """The controls whose stop would end a move to a position."""
        self._moves_s: deque[float] = deque(maxlen=FLOOD_MOVES)
        self._barred_s = 0.0
        self._logged: set[str] = set()

    def datagram(self, data: bytes, reply: Send, sender: Address) -> None:
        packets = visca.packets_in(data)
        if not packets:
            self._log_once(f"ignored a datagram from {sender[0]} that is not VISCA")
        for packet in packets:
            self.take(packet, reply, sender)

    def flooded(self, *, losing: bool) -> None:
        now_s, moves_s = self._loop.time(), self._moves_s
        barred = now_s < self._barred_s
        if barred or (len(moves_s) == FLOOD_MOVES and now_s - moves_s[0] < BARRED_S):
            self._barred_s = now_s + BARRED_S
            if not barred:
                self.let_go()
        elif losing:
            self.let_go(lambda by: isinstance(by, tuple))  # a stick's release may be among the lost

    def _admit(self, move: Hashable = None) -> None:
        if self._loop.time() < self._barred_s:
            raise EdgetrackError("the port is flooded with moves, so none is obeyed")
        self._moves_s.append(self._loop.time())
        self._camera.admit(move)

    def connect(self, reply: Send) -> "_Connection":
        return _Connection(self, reply)

    def forget_moves(self) -> None:
        """Something else has ended them, and a push on one axis must not revive the other."""
        self._held.clear()
        self._travelling.clear()

    def let_go(self, gone: Callable[[object], bool] = lambda _: True) -> None:
        """Ends the moves of these connections, and those whose time is up."""
        now_s = self._loop.time()
        kept = {k: h for k, h in self._held.items() if not gone(h.by) and h.until_s > now_s}
        before, self._held = self._held, kept
        # A move that has run its time is over, and saying so would take the camera over again.
        if kept != before and any(each.until_s > now_s for each in before.values()):
            self._start(self._move, lambda _: None)
        self._watch()

    def take(self, packet: Packet, reply: Send, by: Hashable) -> None:
        frame = packet.payload
        if packet.kind == visca.CONTROL:
            reply(packet.answer(b"\x01" if frame == b"\x01" else b"\x0f\x02"))
        elif packet.kind in (visca.REPLY, visca.CONTROL_REPLY):
            return  # answering would go on for ever between two servers
        elif frame in _BROADCASTS:
            reply(packet.answer(_BROADCASTS[frame]))
        else:
            # Over IP there is one camera, whatever address a controller gives it.
            address = frame[0] & 7 if frame[0] >> 4 == 8 else None
            start = bytes([0x80 | (address or 1) << 4])
            whole = address is not None and frame.find(b"\xff") == len(frame) - 1
            body = frame[1:-1] if whole else b""
            self._answer(body, lambda said: reply(packet.answer(start + said + b"\xff")), by)

    def _answer(self, body: bytes, say: Send, by: Hashable) -> None:
        if body.startswith(b"\x09"):
            say(self._inquiry(body[1:]))
        elif body == b"\x01\x00\x01":  # IF_Clear
            say(_DATA)
        elif body in (b"\x21", b"\x22"):  # cancel, but every command is over by now
            say(bytes([0x60 | body[0] & 0xF, 5]))
        elif (order := visca.read_command(body)) is None:
            self._log_once(f"refused the VISCA command {body[:4].hex(' ')}: it is not supported")
            say(_SYNTAX)
        elif len(self._pending) >= MAX_PENDING and order not in (Turn(0, 0), Zoom(0)):
            say(_FULL)
        else:
            say(_ACK)
            try:
                self._obey(order, say, by)
            except EdgetrackError as error:
                self._refuse(error, say)

    def _obey(self, order: visca.Order, say: Send, by: Hashable) -> None:
        camera = self._camera
        if isinstance(order, RecallPreset) and self._settings.tracking_presets:
            on = _TRACKING_PRESETS.get(order.number)
            order = order if on is None else Tracking(on)
        match order:
            case str():
                raise EdgetrackError("a self-test or a speed for presets is set on the camera")
            case Turn(pan, tilt):
                self._hold(Turn, (pan, tilt), say, by)
            case Zoom(speed):
                self._hold(Zoom, (speed,), say, by)
            case Lamps(red, green):
                self._green = self._is_green() if green is None else green
                on_air = camera.tally == "program" if red is None else red
                camera.show_tally("program" if on_air else "preview" if self._green else "off")
                say(_DONE)
            case Tracking(wanted) | Power(wanted):
                if wanted:
                    self._admit()
                switch = camera.track if isinstance(order, Tracking) else camera.power
                self._start(lambda: switch(wanted), say)
            case place:
                if not isinstance(place, SavePreset | ClearPreset):
                    self._admit(place)
                    self.forget_moves()
                    self._travelling = {Zoom if isinstance(place, ZoomTo) else Turn}
                self._start(lambda: camera.go(place), say)

    def _is_green(self) -> bool:
        return self._green if self._camera.tally == "program" else self._camera.tally == "preview"

    def _hold(self, control: type, speeds: tuple[float, ...], say: Send, by: Hashable) -> None:
        now_s, held = self._loop.time(), self._held.get(control)
        repeated_s = self._repeats_after_s(control, speeds, by)
        if any(speeds) and repeated_s is not None:
            if not (held and held.speeds == speeds):
                raise EdgetrackError("the stick has not changed since its move was ended")
            say(_DONE)
        elif any(speeds):
            self._admit()
            self._travelling.clear()
            self._held[control] = _Held(speeds, now_s + self._settings.max_move_s, by)
            self._start(self._move, say)
        elif self._held.pop(control, None):
            self._start(self._move, say)
        elif control in self._travelling and (repeated_s is None or repeated_s > SAME_STICK_S):
            self._travelling.clear()
            self._start(self._camera.end_travel, say)
        else:
            say(_DONE)  # a stick at rest may keep saying so, which must not end following
        self._watch()

    def _repeats_after_s(
        self, control: type, speeds: tuple[float, ...], by: Hashable
    ) -> float | None:
        """None if this says something new."""
        now_s, said = self._loop.time(), self._said
        host = by[0] if isinstance(by, tuple) else by
        own, hosts = said.pop((by, control), None), said.pop((host, control), None)
        said[by, control] = said[host, control] = speeds, now_s
        for key in list(said)[:-_MAX_REMEMBERED]:
            del said[key]
        last = own or (hosts if hosts and now_s - hosts[1] < SAME_STICK_S else None)
        return now_s - last[1] if last and last[0] == speeds else None

    def _watch(self) -> None:
        if self._timer:
            self._timer.cancel()
        if self._held:
            first_s = min(each.until_s for each in self._held.values())
            self._timer = self._loop.call_at(first_s, self.let_go, lambda _: False)

    async def _move(self) -> None:
        """The camera is given the end too, so that it stops even if this process does not."""
        turn, zoom = self._held.get(Turn), self._held.get(Zoom)
        pan, tilt = turn.speeds if turn else (0.0, 0.0)
        left_s = max((each.until_s - self._loop.time() for each in self._held.values()), default=0)
        await self._camera.move(pan, tilt, zoom.speeds[0] if zoom else 0.0, max(left_s, 0.0))

    def _start(self, work: Callable[[], Awaitable[None]], say: Send) -> None:
        """Tasks begin in order, and none waits for another: a stop is never held up."""

        async def run() -> None:
            try:
                await work()
            except EdgetrackError as error:
                self._refuse(error, say)
            else:
                say(_DONE)

        task = self._loop.create_task(run())
        self._pending.add(task)
        task.add_done_callback(self._pending.discard)

    def _refuse(self, error: EdgetrackError, say: Send) -> None:
        self._log_once(f"refused a VISCA command: {error}")
        say(_REFUSED)

    def _log_once(self, text: str) -> None:
        if text not in self._logged and len(self._logged) < _MAX_REMEMBERED:
            self._logged.add(text)
            log.warning("%s", text)

    def _inquiry(self, about: bytes) -> bytes:
        camera = self._camera
        pose = camera.pose or Pose(0.0)
        lens = None if pose.zoom is None else nibbles(pose.zoom * visca.OPTICAL_END)
        match list(about):
            case [0, 2]:
                return _DATA + _VERSION
            case [4, 0]:
                return _DATA + bytes([3 if camera.standby else 2])
            case [6, 0x11]:
                return _DATA + bytes([visca.PAN_STEPS, visca.TILT_STEPS])
            case [6, 0x12]:
                if pose.pan_deg is None or pose.tilt_deg is None:
                    return _UNKNOWN
                angles = (pose.pan_deg, pose.tilt_deg)
                return _DATA + b"".join(nibbles(each * visca.COUNTS_PER_DEG) for each in angles)
            case [4, 0x47]:
                return _DATA + lens if lens else _UNKNOWN
            case [0x7E, 0x7E, 0]:  # the lens block; of focus it says only "automatic"
                zooming = Zoom in self._held
                return _DATA + lens + bytes(7) + bytes([1, zooming]) if lens else _UNKNOWN
            case [0x7E, 4, 0x3A]:
                return _DATA + bytes([camera.tracking])
            case [0x7E, 1, 0x0A]:
                return _DATA + bytes([2 if camera.tally == "program" else 3])
            case [0x7E, 4, 0x1A]:
                return _DATA + bytes([2 if self._is_green() else 3])
        return _SYNTAX


class _Connection:
    def __init__(self, server: ViscaServer, reply: Send) -> None:
        self._server, self._reply, self._splitter = server, reply, visca.PacketSplitter()

    def feed(self, data: bytes) -> None:
        for packet in self._splitter.feed(data):
            self._server.take(packet, self._reply, self)

    def close(self) -> None:
        self._server.let_go(lambda by: by is self)
