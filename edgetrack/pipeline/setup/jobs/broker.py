"""Tries a broker before it is saved."""

import contextlib
import ssl

from edgetrack.core.errors import EdgetrackError
from edgetrack.core.tls.contexts import fingerprint
from edgetrack.pipeline.setup.jobs.link import Doubted, JobLink
from edgetrack.settings.mqtt import MqttSettings
from edgetrack.telemetry.mqtt.probe import probe_broker

_ANSWER_S = 4.0


def run(link: JobLink, settings: MqttSettings, device_id: str) -> str:
    """What the broker allows less of than it should, if anything."""
    link.report("logging in to the broker")
    try:
        return probe_broker(settings, device_id).partition("; ")[2]
    except EdgetrackError as error:
        if "certificate is not accepted" in str(error):
            with contextlib.suppress(OSError):
                pem = ssl.get_server_certificate((settings.host, settings.port), timeout=_ANSWER_S)
                shown = fingerprint(ssl.PEM_cert_to_DER_cert(pem))
                link.doubted = Doubted(settings.address, shown, pem)
        raise
