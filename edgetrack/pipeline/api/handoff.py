"""Passes a person's appearance to neighbouring cameras, and takes theirs."""

import logging
import math
import time
import uuid
from collections.abc import Sequence
from typing import Any, Literal

from pydantic import ValidationError

from edgetrack.core.errors import EdgetrackError, InputError
from edgetrack.core.model import explain
from edgetrack.core.target import Mode, State
from edgetrack.people.identity.appearance import Appearance
from edgetrack.pipeline.state.selection import AwaitedTarget
from edgetrack.pipeline.state.status import DaemonStatus
from edgetrack.telemetry.commands import read_payload
from edgetrack.telemetry.messages import HandoffAck, HandoffOffer

log = logging.getLogger(__name__)


class Handoffs:
    def __init__(self, status: DaemonStatus) -> None:
        self._status = status
        self._selection = status.selection
        self._outbox = status.outbox
        self._offer: HandoffOffer | None = None
        self._expires_s = math.inf

    def offer(self, to: Sequence[str], appearance: dict[str, Any]) -> str:
        offer = HandoffOffer(
            sender=self._status.settings.id,
            handoff_id=uuid.uuid4().hex[:12],
            appearance=appearance,
            name=self._selection.name,
        )
        for neighbour in to:
            if not self._outbox.publish("handoff/offer", offer, to=neighbour):
                raise EdgetrackError("a hand-off needs the broker, which is not connected")
        self._outbox.event("handoff_sent", to=list(to), handoff_id=offer.handoff_id)
        return offer.handoff_id

    def receive(self, kind: str, payload: bytes) -> None:
        try:
            fields = read_payload(payload)
            if kind == "ack":
                ack = HandoffAck.model_validate(fields)
                self._outbox.event("handoff_acknowledged", **ack.model_dump())
            elif kind == "offer":
                self._consider(HandoffOffer.model_validate(fields))
        except ValidationError as error:
            log.warning("ignored a hand-off message: %s", explain(error))
        except InputError as error:
            log.warning("ignored a hand-off message: %s", error)

    def settle(self, met: AwaitedTarget | None = None) -> None:
        """Acknowledge the end of the wait: `met` is the wish that has just come true."""
        if self._offer is None:
            return
        ours, awaited = _awaited_for(self._offer), self._selection.awaited
        if met == ours:
            self._end("picked_up")
        elif awaited != ours or self._selection.state is State.TRACKING or self._steered_by_hand():
            self._end("busy")
        elif time.monotonic() > self._expires_s:
            self._end("expired")

    def _steered_by_hand(self) -> bool:
        """A selection ends manual control, which a neighbour has no business doing."""
        return self._status.mode is Mode.MANUAL

    def _consider(self, offer: HandoffOffer) -> None:
        selection, settings = self._selection, self._status.settings
        try:
            Appearance.model_validate(offer.appearance)
        except ValidationError:
            self._acknowledge(offer, "refused")
            raise
        awaits_saved_target = selection.awaited is not None and selection.awaited.by == "name"
        following = selection.state in (State.TRACKING, State.OCCLUDED)
        if not settings.people.enabled:
            self._acknowledge(offer, "refused")
        elif following or awaits_saved_target or self._steered_by_hand():
            self._acknowledge(offer, "busy")
        else:
            self._end("expired")
            self._offer, self._expires_s = offer, time.monotonic() + settings.handoff.wait_s
            selection.await_target(_awaited_for(offer))
            self._outbox.event("handoff_received", sender=offer.sender, handoff_id=offer.handoff_id)
            self._acknowledge(offer, "waiting")

    def _end(self, status: Literal["picked_up", "expired", "busy"]) -> None:
        offer, self._offer = self._offer, None
        if offer is not None:
            if self._selection.awaited == _awaited_for(offer):
                self._selection.await_target(None)
            self._acknowledge(offer, status)

    def _acknowledge(
        self,
        offer: HandoffOffer,
        status: Literal["waiting", "picked_up", "expired", "busy", "refused"],
    ) -> None:
        ack = HandoffAck(
            sender=self._status.settings.id, handoff_id=offer.handoff_id, status=status
        )
        self._outbox.publish("handoff/ack", ack, to=offer.sender)


def _awaited_for(offer: HandoffOffer) -> AwaitedTarget:
    return AwaitedTarget("handoff", offer.handoff_id, offer.appearance, offer.name)
