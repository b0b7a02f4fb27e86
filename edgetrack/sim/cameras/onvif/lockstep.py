"""ONVIF in simulated time: each call is made in full while the clock stands still."""

from functools import partial
from typing import TYPE_CHECKING, Any

from edgetrack.drivers.ptz.driver import PendingRequest
from edgetrack.drivers.ptz.links import LinkError
from edgetrack.drivers.ptz.onvif.calls import Call, OnvifFault, PtzConfiguration
from edgetrack.drivers.ptz.onvif.session import ClientThread
from edgetrack.sim.cameras.firmware import HangUpError
from edgetrack.sim.cameras.motors import SimPtz
from edgetrack.sim.cameras.onvif.firmware import SLOW_QUERIES, OnvifFirmware, SoapFaultError
from edgetrack.sim.cameras.spec import Quirks

if TYPE_CHECKING:
    from edgetrack.sim.cameras.onvif.server import OnvifServer

_ONE_WAY_S = 0.01
"""The network and the camera's web server, on top of the camera's own latency."""


class LockstepSession:
    def __init__(self, ptz: SimPtz, quirks: Quirks, *, soap: bool) -> None:
        self._ptz, self._quirks, self._soap = ptz, quirks, soap
        self._firmware = OnvifFirmware(ptz, quirks)
        self._done: list[tuple[PendingRequest, list[Any]]] = []
        self._client: ClientThread | None = None
        self._lost: LinkError | None = None
        self.server: OnvifServer | None = None

    def open(self, now_s: float) -> PtzConfiguration:
        if not self._soap:
            return PtzConfiguration()
        from edgetrack.sim.cameras.onvif.server import PASSWORD, OnvifServer

        self.server = OnvifServer(self._firmware.handle, self._quirks)
        self._client = ClientThread(self.server.settings(), PASSWORD)
        return self._client.connected.result()

    def start(self, call: list[Call], ticket: PendingRequest, now_s: float) -> None:
        acts_s = now_s + _ONE_WAY_S + self._ptz.spec.latency_s
        self._ptz.at(acts_s, partial(self._make, call, ticket))

    def _make(self, calls: list[Call], ticket: PendingRequest) -> None:
        try:
            if self._client is not None:
                results = self._client.call(calls).result()
            else:
                results = [self._direct(*call, stopping=calls[0][0] == "Stop") for call in calls]
        except LinkError as error:
            self._lost = error
            return
        slow = self._client is None and calls[0][0] in SLOW_QUERIES
        back_s = self._ptz.time_s + _ONE_WAY_S + slow * self._quirks.onvif_slow_queries_s
        self._ptz.at(back_s, partial(self._done.append, (ticket, results)))

    def _direct(self, operation: str, fields: dict[str, Any], *, stopping: bool) -> Any:
        try:
            return self._firmware.handle(operation, fields)
        except SoapFaultError as error:
            return OnvifFault(str(error))
        except HangUpError:
            if stopping:
                return OnvifFault("it has hung up")
            raise LinkError("the simulated camera has hung up") from None

    def finished(self, now_s: float) -> list[tuple[PendingRequest, list[Any]]]:
        self._ptz.advance(now_s)
        lost, self._lost = self._lost, None
        if lost is not None:
            raise lost
        done = self._done.copy()
        self._done.clear()
        return done

    def close(self) -> None:
        if self._client is not None and self.server is not None:
            self._client.close().result()
            self.server.close()
        self._client = None
