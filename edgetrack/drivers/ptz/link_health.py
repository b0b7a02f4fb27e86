"""What has been heard from a camera lately: whether it answers, how fast, and what it refused."""

import math

from edgetrack.settings.ptz import PtzSettings

SILENCE_S = 1.5
"""Unanswered for this long, a camera counts as silent. Shorter would flag a burst of noise."""
_UNACKNOWLEDGED = 3
"""After this many commands without a reply, none is waited for."""
_REFUSAL_SHOWN_S = 5.0
_OVERDUE_S = 0.15
"""By now a camera that answers only questions has usually done so."""


class LinkHealth:
    def __init__(self, settings: PtzSettings) -> None:
        self.ever = False
        """It has answered at least once."""
        self.latency_s = 0.03
        self._settings = settings
        self._waiting_since_s = math.inf
        self._unacknowledged = _UNACKNOWLEDGED
        self._has_acknowledged = False
        self._refusal, self._refusal_s = "", -math.inf

    def asked(self, now_s: float, *, expect_reply: bool) -> None:
        if expect_reply or not self.ever:
            self._waiting_since_s = min(self._waiting_since_s, now_s)

    def heard(self) -> None:
        self.ever, self._waiting_since_s = True, math.inf

    def timed(self, latency_s: float) -> None:
        self.latency_s += 0.2 * (latency_s - self.latency_s)

    def count_command(self, *, acknowledged: bool) -> None:
        self._has_acknowledged = self._has_acknowledged or acknowledged
        self._unacknowledged = 0 if acknowledged else self._unacknowledged + 1

    @property
    def acknowledges(self) -> bool:
        return self._unacknowledged < _UNACKNOWLEDGED

    def would_confirm(self, now_s: float) -> bool:
        """A stop that has not been acknowledged has probably not arrived."""
        return self._has_acknowledged and not self.silent(now_s)

    def never_confirms(self, now_s: float) -> bool:
        """Its silence about a command is its habit, and it answers whatever it usually does."""
        overdue = self.ever and now_s - self._waiting_since_s > _OVERDUE_S
        return self._settings.send_only or not (self._has_acknowledged or overdue)

    @property
    def replying(self) -> bool:
        """It has answered the last thing that it was asked."""
        return self.ever and self._waiting_since_s == math.inf

    @property
    def no_reply(self) -> str:
        return f"the camera on {self._settings.shown_port} did not confirm it; check the line"

    def silent(self, now_s: float) -> bool:
        return now_s - self._waiting_since_s > SILENCE_S

    def unreachable(self, now_s: float) -> bool:
        """Silent, though it is a camera that answers."""
        return self.ever and self.silent(now_s) and not self._settings.send_only

    def complain(self, why: str | None, now_s: float) -> None:
        """None withdraws the last complaint."""
        self._refusal, self._refusal_s = why or "", now_s if why else -math.inf

    def refusal(self, now_s: float) -> str | None:
        return self._refusal if now_s - self._refusal_s < _REFUSAL_SHOWN_S else None

    def problem(self, now_s: float, handicap: str | None = None) -> str | None:
        if self._settings.send_only or not self.silent(now_s):
            return self.refusal(now_s)
        camera = f"the camera on {self._settings.shown_port}"
        if handicap:
            return f"{camera} is not heard: {handicap}"
        if self.ever:
            return f"{camera} has stopped answering; check its power and cable"
        return (
            f"{camera} does not answer; moves are still sent. If it obeys them, set "
            f"ptz.send_only = true; if not, check {self._settings.kind.usual_causes}"
        )
