"""Opening, pacing and HTTP's own errors."""

import math

from edgetrack.core.secrets import shown
from edgetrack.drivers.ptz.command_queue import Job, VelocityChannel
from edgetrack.drivers.ptz.driver import PendingRequest
from edgetrack.drivers.ptz.driver.calls import CallDriver, Carrier
from edgetrack.drivers.ptz.driver.exchange import SLACK_S
from edgetrack.drivers.ptz.http.response import LOGIN_RETRY_S, TIMEOUT_S, HttpResponse
from edgetrack.drivers.ptz.inquiries import Question
from edgetrack.drivers.ptz.links import LinkError
from edgetrack.settings.ptz import PtzSettings

HttpCarrier = Carrier[str, HttpResponse]
_USUAL_REPLY_S = 0.02
_LATEST_ARRIVAL_S = 0.06
"""A slow reply may mean a late arrival, so the gap is counted from then, but at most this late."""


class HttpDriver(CallDriver[str, HttpResponse]):
    """HTTP has no line to open, so a camera counts as connected once it has answered a stop."""

    reply_timeout_s = TIMEOUT_S + 0.5  # the client gives up first
    maker: str
    stop_path: str

    def __init__(
        self,
        settings: PtzSettings,
        channels: list[VelocityChannel],
        questions: list[Question],
        carrier: HttpCarrier,
    ) -> None:
        super().__init__(settings, channels, questions, carrier)
        self._greeting: PendingRequest | None = None
        self._free_s = -math.inf

    def open_line(self, now_s: float) -> bool:
        if self._greeting is None:
            if now_s < self._free_s:
                return False
            self._greeting = PendingRequest(None, now_s, self.queue.epoch)
            self.start(self._greeting, self.stop_path)
        for _, response in self._carrier.finished(now_s):
            self._check(response)
            if response.status == 404 or response.body.startswith("<"):
                raise LinkError(
                    f"{self.settings.shown_port} answers, but not as a {self.maker} camera does "
                    f"(HTTP status {response.status}); check ptz.protocol and ptz.port"
                )
            self.upkeep_queue, self._free_s = [], now_s + self.model.command_gap_s
            self.heard(now_s)
            return True
        return False

    def close_line(self) -> None:
        self._greeting = None
        super().close_line()

    def _check(self, response: HttpResponse) -> None:
        """Raises LinkError for an answer after which no command will work."""
        port = self.settings.shown_port
        if response.status == 0:
            raise LinkError(f"lost {port}: {response.body}")
        if response.status in (401, 403):
            wrong = "refused the login; check" if self.settings.username else "wants a login; set"
            raise LinkError(f"{port} {wrong} ptz.username and ptz.password", retry_s=LOGIN_RETRY_S)
        if 300 <= response.status < 400:
            where = shown(response.headers.get("location", ""))[:80]
            raise LinkError(f"{port} redirects to {where!r}; put that host in ptz.port", retry_s=5)

    def line_free(self, now_s: float, *, urgent: bool) -> bool:
        # The gap holds for questions and stops too: a camera drops what comes sooner.
        return now_s + SLACK_S >= self._free_s and super().line_free(now_s, urgent=urgent)

    def start(self, request: PendingRequest, call: str) -> float:
        self._free_s = request.sent_s + self.model.command_gap_s
        return super().start(request, call)

    def on_any(self, request: PendingRequest, result: HttpResponse, now_s: float) -> None:
        if isinstance(request.about, VelocityChannel | Job):
            self._check(result)
        if result.status:
            self.heard(now_s)
        arrived_s = min(now_s - _USUAL_REPLY_S, request.sent_s + _LATEST_ARRIVAL_S)
        self._free_s = max(self._free_s, arrived_s + self.model.command_gap_s)
