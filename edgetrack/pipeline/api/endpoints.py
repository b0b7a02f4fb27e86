"""The two ways in, MQTT and HTTP, onto the same commands."""

import logging

from edgetrack.core.errors import EdgetrackError
from edgetrack.pipeline.api.handoff import Handoffs
from edgetrack.pipeline.api.output import OutputFeed
from edgetrack.pipeline.api.reports import Reports
from edgetrack.pipeline.room.backups import Backups
from edgetrack.pipeline.state.status import DaemonStatus
from edgetrack.settings.root import Settings
from edgetrack.settings.web import WebSettings
from edgetrack.telemetry.device import ConsolePicture, Overview
from edgetrack.telemetry.dispatch import Dispatcher
from edgetrack.telemetry.messages import Reply
from edgetrack.telemetry.mqtt.connection import device_client_id
from edgetrack.telemetry.mqtt.link import MqttLink
from edgetrack.web.listener import WebListener
from edgetrack.web.server import start_web
from edgetrack.web.setup import Setup
from edgetrack.web.tls import given_context, served_certificate

log = logging.getLogger(__name__)


def _web_secrets(settings: Settings) -> object:
    """What can change on disk while the [web] table stays the same."""
    return settings.web.read_token(), served_certificate(settings.web, settings.state_dir)


class Endpoints:
    """Also the `Device` that the web server is given."""

    def __init__(
        self, status: DaemonStatus, dispatcher: Dispatcher, handoffs: Handoffs, backups: Backups
    ) -> None:
        self.backup, self.restore = backups.make, backups.restore
        self._status = status
        self._outbox = status.outbox
        self._dispatcher = dispatcher
        self._handoffs = handoffs
        self._listener: WebListener | None = None
        self._opened: Settings | None = None
        self._secrets: object = None
        self._output = OutputFeed(status)
        self.reports = Reports(status)
        self.setup: Setup | None = None

    async def open(self, settings: Settings) -> None:
        """Open what is not yet open with these settings; on failure the old ones stay."""
        old, secrets = self._opened, _web_secrets(settings)
        if old is None or not self._listener or (settings.web, secrets) != (old.web, self._secrets):
            given_context(settings.web)  # a bad certificate must not cost the working listener
            try:
                await self._listen(settings.web)
            except EdgetrackError:
                if old is not None:
                    await self._listen(old.web)
                raise
        # A new try picks up a corrected password, certificate file or access rule.
        stuck = self._outbox.link is not None and self._outbox.link.problem is not None
        if old is None or stuck or (settings.id, settings.mqtt) != (old.id, old.mqtt):
            await self._disconnect()
            if settings.mqtt is not None:
                instance = self._status.instance
                client_id = device_client_id(settings.mqtt, settings.id, settings.state_dir)
                link = MqttLink(settings.mqtt, settings.id, client_id, instance, self._receive)
                self._outbox.attach(link)
        self._opened, self._secrets = settings, _web_secrets(settings)

    async def close(self) -> None:
        self.reports.close()
        await self._disconnect()
        await self._listen(None)

    def overview(self) -> Overview:
        return self._status.overview()

    async def command(self, verb: str, payload: bytes) -> Reply:
        return await self._dispatcher.run(verb, payload)

    async def picture(self, max_width: int | None = None) -> ConsolePicture | None:
        still = await self._status.pictures.for_viewer(max_width)
        return ConsolePicture(still.number, still.jpeg) if still else None

    async def report(self) -> bytes:
        return await self.reports.make()

    async def _receive(self, topic: str, payload: bytes, retained: bool, overtaken: bool) -> None:
        group, _, name = topic.partition("/")
        if group == "cmd":
            reply = await self._dispatcher.run(
                name, payload, retained=retained, overtaken=overtaken, line="mqtt"
            )
            self._outbox.publish("reply", reply)
        elif not retained:
            await self._dispatcher.wait_to_decode("mqtt")
            self._handoffs.receive(name, payload)

    async def _listen(self, settings: WebSettings | None) -> None:
        listener, self._listener = self._listener, None
        if listener is not None:
            await listener.close()
        self._status.notes.pop("web", None)
        if settings is None or not settings.enabled:
            return
        try:
            self._listener = await start_web(
                self, settings, self._status.settings.state_dir, self.setup, self._output
            )
        except EdgetrackError as error:
            if "listen" in settings.model_fields_set:
                raise
            # Nobody asked for this port, and a second camera on the box has the same default.
            self._status.notes["web"] = problem = f"there is no console: {error}"
            log.warning("%s", problem)

    async def _disconnect(self) -> None:
        if self._outbox.link is not None:
            await self._outbox.link.close()
        self._outbox.attach(None)
