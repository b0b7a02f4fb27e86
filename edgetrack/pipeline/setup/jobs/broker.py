"""Tries a broker before it is saved."""

from edgetrack.pipeline.setup.jobs.link import JobLink
from edgetrack.settings.mqtt import MqttSettings
from edgetrack.telemetry.mqtt.probe import probe_broker


def run(link: JobLink, settings: MqttSettings, device_id: str) -> str:
    link.report("logging in to the broker")
    return probe_broker(settings, device_id)
