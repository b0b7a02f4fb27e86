"""Works the device from a thread, since a USB camera can take seconds over one control."""

import errno
import os
import queue
import socket
import threading
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass, field
from pathlib import Path
from typing import Protocol

from edgetrack.core.errors import EdgetrackError
from edgetrack.drivers.ptz.driver import PendingRequest
from edgetrack.drivers.ptz.driver.calls import Carrier
from edgetrack.drivers.ptz.links import LinkError, claim
from edgetrack.drivers.ptz.links.loop_thread import Pending
from edgetrack.drivers.ptz.uvc.device import GONE, Node, UvcDevice, open_node
from edgetrack.settings.ptz import PtzSettings

Work = Callable[[UvcDevice], dict[int, int] | None]
"""Gives the positions, by axis, that it has read or set."""
_CAUSES = {
    errno.ENOENT: "no such device; check the cable, and the names in /dev/v4l/by-id",
    errno.EACCES: "permission denied; add this user to the video group",
    errno.ENOTTY: "it is not a video device",
}


@dataclass(frozen=True, slots=True)
class UvcResult:
    positions: dict[int, int] = field(default_factory=dict)
    refusal: str | None = None


class UvcCarrier(Carrier[Work, UvcResult], Protocol):
    def open(self, now_s: float) -> UvcDevice | None:
        """Start or go on opening. Only a `Work` may call the device's methods."""


def attempt(work: Work, device: UvcDevice, port: str) -> UvcResult:
    try:
        return UvcResult(work(device) or {})
    except EdgetrackError as error:
        return UvcResult(refusal=str(error))
    except OSError as error:
        if error.errno in GONE:
            raise LinkError(f"lost {port}: it was unplugged") from None
        return UvcResult(refusal=f"the camera refused a control: {error.strerror}")


_Order = tuple[Work, Future[UvcResult]] | None


class ThreadCarrier:
    def __init__(self, settings: PtzSettings, *, lock: bool) -> None:
        self._settings, self._lock = settings, lock
        self._claim: socket.socket | None = None
        self._opening: Future[UvcDevice] | None = None
        self._orders: queue.SimpleQueue[_Order] = queue.SimpleQueue()
        self._pending: Pending[PendingRequest, UvcResult] = Pending()

    def open(self, now_s: float) -> UvcDevice | None:
        if self._opening is None:
            if self._lock:
                self._claim = claim(self._settings, os.path.realpath(self._settings.port))
            self._opening, self._orders = Future(), queue.SimpleQueue()
            arguments = (self._opening, self._orders)
            threading.Thread(target=self._run, args=arguments, name="uvc", daemon=True).start()
        return self._opening.result() if self._opening.done() else None

    def _run(self, opening: Future[UvcDevice], orders: queue.SimpleQueue[_Order]) -> None:
        port = self._settings.port
        node: Node | None = None
        try:
            node = open_node(Path(port))
            opening.set_result(device := UvcDevice(node))
            while order := orders.get():
                work, future = order
                if future.set_running_or_notify_cancel():
                    try:
                        future.set_result(attempt(work, device, port))
                    except LinkError as error:
                        future.set_exception(error)
        except OSError as error:
            cause = _CAUSES.get(error.errno or 0, error.strerror)
            opening.set_exception(LinkError(f"cannot open {port}: {cause}"))
        finally:
            if node is not None:
                node.close()

    def start(self, call: Work, ticket: PendingRequest, now_s: float) -> None:
        future: Future[UvcResult] = Future()
        self._pending.futures.append((ticket, future))
        self._orders.put((call, future))

    def finished(self, now_s: float) -> list[tuple[PendingRequest, UvcResult]]:
        return self._pending.take_done()

    def close(self) -> None:
        for _, future in self._pending.futures:
            future.cancel()
        self._orders.put(None)
        if self._claim is not None:
            self._claim.close()
        self._opening = self._claim = None
        self._pending.futures = []
