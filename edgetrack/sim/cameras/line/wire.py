"""The line between driver and camera: its timing and its faults."""

import math
import random
from collections import deque
from dataclasses import dataclass
from functools import partial

from edgetrack.settings.ptz import PtzSettings
from edgetrack.sim.cameras.firmware import HangUpError
from edgetrack.sim.cameras.line.pelco import PelcoFirmware
from edgetrack.sim.cameras.line.visca import ViscaFirmware
from edgetrack.sim.cameras.motors import SimPtz
from edgetrack.sim.cameras.spec import Quirks

_NETWORK_S = 0.001


@dataclass(slots=True)
class _Burst:
    data: bytes
    start_s: float
    end_s: float


class SimWire:
    def __init__(self, settings: PtzSettings, ptz: SimPtz, quirks: Quirks, seed: int = 0) -> None:
        self.ptz, self.quirks = ptz, quirks
        self.dropping = False
        self.hung_up = False
        """The camera has closed a TCP connection; whoever plays its end clears this."""
        self._connected = settings.endpoint.scheme == "tcp"
        self.garble_rate = 0.0
        """The chance that a byte is replaced by a random one, in either direction."""
        self.log: deque[tuple[float, bytes]] = deque(maxlen=20_000)
        """What the driver wrote, and when."""
        self._random = random.Random(seed)
        self._byte_s = 10 / settings.baud if settings.kind.paced_by_baud else 0.0
        self._down = self._up = _Burst(b"", -math.inf, -math.inf)
        self._arrived: list[bytes] = []
        self._firmware: PelcoFirmware | ViscaFirmware
        if settings.protocol == "pelco-d":
            self._firmware = PelcoFirmware(ptz, quirks, settings.address)
        else:
            sony = settings.sony_header
            address = 1 if sony else settings.address
            self._firmware = ViscaFirmware(ptz, quirks, address, sony_header=sony)
        self._firmware.transmit = self._from_camera

    def _burst(self, data: bytes, now_s: float, ahead: _Burst, opposite: _Burst) -> _Burst:
        start_s = max(now_s, ahead.end_s)
        burst = _Burst(data, start_s, start_s + (len(data) * self._byte_s or _NETWORK_S))
        if self.dropping or self.quirks.dead_connection:
            burst.data = b""
        elif self.garble_rate:
            chance, rate = self._random, self.garble_rate
            burst.data = bytes(chance.randrange(256) if chance.random() < rate else b for b in data)
        if self.quirks.half_duplex and start_s < opposite.end_s and opposite.start_s < burst.end_s:
            burst.data, opposite.data = bytes(len(burst.data)), bytes(len(opposite.data))
        return burst

    def write(self, data: bytes, now_s: float) -> None:
        with self.ptz.lock:
            self.ptz.advance(now_s)
            self.log.append((now_s, data))
            self._down = burst = self._burst(data, now_s, self._down, self._up)
            if self.quirks.echo:
                self.ptz.at(burst.end_s, partial(self._deliver, burst))
            acts_s = burst.end_s + self.ptz.spec.latency_s
            self.ptz.at(acts_s, partial(self._to_camera, burst))

    def _to_camera(self, burst: _Burst) -> None:
        try:
            self._firmware.receive(burst.data)
        except HangUpError:
            self.hung_up = self._connected

    def _from_camera(self, data: bytes) -> None:
        if not self.quirks.silent:
            self._up = self._burst(data, self.ptz.time_s, self._up, self._down)
            self.ptz.at(self._up.end_s, partial(self._deliver, self._up))

    def _deliver(self, burst: _Burst) -> None:
        if burst.data:
            self._arrived.append(burst.data)

    def read(self, now_s: float) -> list[bytes]:
        with self.ptz.lock:
            self.ptz.advance(now_s)
            arrived, self._arrived = self._arrived, []
            if self.quirks.ragged_replies and arrived:
                joined = b"".join(arrived)
                cut = self._random.randint(1, len(joined))
                arrived, self._arrived = [joined[:cut]], [joined[cut:]] * (cut < len(joined))
            return arrived
