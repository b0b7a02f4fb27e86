"""Finds out whether a device could use the broker, without disturbing one that is running."""

import asyncio
import contextlib
import uuid
from collections.abc import Awaitable, Sequence
from typing import TypeVar

from paho.mqtt.client import MQTTMessage

from edgetrack import __version__
from edgetrack.core.errors import EdgetrackError
from edgetrack.settings.mqtt import MqttSettings
from edgetrack.telemetry.mqtt.connection import Credentials, passing_client_id
from edgetrack.telemetry.mqtt.home_assistant import discovery
from edgetrack.telemetry.mqtt.link import SUBSCRIBED
from edgetrack.telemetry.mqtt.session import BrokerError, RefusedError, Session

T = TypeVar("T")
_NO_HOME_ASSISTANT = "set mqtt.home_assistant = false if Home Assistant is not used"


class _Probe:
    def __init__(self, settings: MqttSettings, device_id: str, timeout_s: float) -> None:
        self._settings, self._device_id, self._timeout_s = settings, device_id, timeout_s
        self._base = f"{settings.prefix}/{device_id}"
        self._heard: dict[str, bytes] = {}
        self._notes: list[str] = []

    async def run(self, neighbours: Sequence[str]) -> str:
        where = self._settings.address
        try:
            session = await self._log_in()
        except BrokerError as error:
            raise EdgetrackError(f"cannot use the broker at {where}: {error}") from None
        try:
            await self._try_own_topics(session)
            for neighbour in neighbours:
                await self._try_neighbour(session, neighbour)
            if self._settings.home_assistant:
                await self._try_home_assistant(session)
        finally:
            session.close()
            await asyncio.wait([session.ended], timeout=1)
        found = f"{where} took the log-in and passes messages under {self._base}/"
        return "; ".join([found, *self._notes])

    async def _log_in(self) -> Session:
        settings, credentials = self._settings, Credentials.of(self._settings)

        async def log_in_as(client_id: str) -> Session:
            return await Session.open(
                settings, credentials, client_id, self._keep, timeout_s=self._timeout_s
            )

        try:
            return await log_in_as(passing_client_id(settings.client_id or self._device_id))
        except RefusedError:
            if settings.client_id is None:
                raise
        session = await log_in_as(settings.client_id)
        self._notes.append(
            f"it allows only the client id {settings.client_id!r}, so a running daemon was "
            "disconnected for a moment"
        )
        return session

    def _keep(self, message: MQTTMessage) -> None:
        self._heard[message.topic] = bytes(message.payload)

    async def _attempt(self, step: Awaitable[T], what: str, other_cure: str = "") -> T:
        try:
            return await step
        except BrokerError:
            raise EdgetrackError(
                f"{self._settings.address} closed the connection on {what}; allow that in its "
                f"access rules (ACL or policy){other_cure and ', or '}{other_cure}"
            ) from None

    async def _subscribe(self, session: Session, topic: str, other_cure: str = "") -> bool:
        step = session.subscribe([topic])
        return not await self._attempt(step, f"a subscription to {topic}", other_cure)

    async def _try_own_topics(self, session: Session) -> None:
        """Listeners would act on a message to a real topic, so one beside them stands for all."""
        where, echo, token = self._settings.address, f"{self._base}/probe", uuid.uuid4().hex
        for topic in (f"{self._base}/{each}" for each in (*SUBSCRIBED, "probe")):
            if not await self._subscribe(session, topic):
                raise EdgetrackError(
                    f"{where} refused the subscription to {topic}; its ACL must let this account "
                    f"read and write {self._base}/#"
                )
        step = session.deliver(echo, token.encode(), retain=False)
        refusal = await self._attempt(step, f"a message to {echo}")
        # Brokers may drop what an ACL forbids without a word, so only an echo proves access.
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(self._timeout_s):
                while not refusal and self._heard.get(echo) != token.encode():
                    await asyncio.sleep(0.01)
        if self._heard.get(echo) != token.encode():
            raise EdgetrackError(
                f"{where} took the log-in but passes nothing on; its ACL must let this account "
                f"read and write {self._base}/#"
            )
        # An empty retained message needs the same right as any, and leaves nothing behind.
        await self._attempt(session.deliver(echo, b"", retain=True), f"retaining on {echo}")

    async def _try_neighbour(self, session: Session, neighbour: str) -> None:
        topic = f"{self._settings.prefix}/{neighbour}/handoff/probe"  # which it passes over
        step = session.deliver(topic, b"{}", retain=False)
        if refusal := await self._attempt(step, f"a message to {topic}"):
            self._notes.append(f"it refuses {topic} ({refusal}), so hand-off will not work")

    async def _try_home_assistant(self, session: Session) -> None:
        status = f"{self._settings.home_assistant_prefix}/status"
        topic, config = discovery(self._device_id, self._settings, __version__)
        refused = [] if await self._subscribe(session, status, _NO_HOME_ASSISTANT) else [status]
        # What the daemon sends too, but not left behind by a box that may never run.
        step = session.deliver(topic, config, retain=False)
        if await self._attempt(step, f"a message to {topic}", _NO_HOME_ASSISTANT):
            refused.append(topic)
        if refused:
            self._notes.append(f"it refuses {' and '.join(refused)}, which Home Assistant needs")


def probe_broker(
    settings: MqttSettings, device_id: str, timeout_s: float = 4, neighbours: Sequence[str] = ()
) -> str:
    """What was found; EdgetrackError says what to change."""
    return asyncio.run(_Probe(settings, device_id, timeout_s).run(neighbours))
