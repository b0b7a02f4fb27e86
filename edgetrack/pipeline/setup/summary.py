"""What the page is told of the present settings. It never includes a password."""

from typing import Any

from edgetrack.control.calibration import Calibration
from edgetrack.core.secrets import redact
from edgetrack.pipeline.setup.addresses import source_of
from edgetrack.settings.ptz_protocols import protocols_on
from edgetrack.settings.root import Settings


def describe_calibration(found: Calibration) -> dict[str, float]:
    return {
        "pan_dps": found.pan_speeds_dps[-1],
        "tilt_dps": found.tilt_speeds_dps[-1],
        "wide_deg": found.hfov_by_zoom[0][1],
        "narrow_deg": found.hfov_by_zoom[-1][1],
        "delay_s": found.delay_s,
    }


def summary(settings: Settings, calibration: Calibration | None) -> dict[str, Any]:
    camera, ptz, mqtt = settings.camera, settings.ptz, settings.mqtt
    address, login = source_of(camera)
    return {
        "needed": camera.kind == "none",
        "camera": {
            "address": redact(address),
            "username": login.username,
            "has_password": bool(login.password or camera.password_file),
            "rotate": camera.rotate,
        },
        "control": {
            "protocol": ptz.protocol,
            "motors": ptz.has_port,
            "port": redact(ptz.port) if ptz.has_port else "",
            "baud": ptz.baud if ptz.kind.paced_by_baud else None,
            "address": ptz.address,
            "send_only": ptz.send_only,
            "username": ptz.username,
            "has_password": bool(ptz.password or ptz.password_file),
        },
        "protocols": protocols_on(),
        "calibration": describe_calibration(calibration)
        if calibration and calibration.hfov_by_zoom
        else None,
        "broker": mqtt
        and {
            "host": redact(mqtt.host),
            "port": mqtt.port,
            "tls": bool(mqtt.tls or mqtt.ca_file or mqtt.cert_file or mqtt.alpn),
            "username": mqtt.username or "",
            "home_assistant": mqtt.home_assistant,
            "has_password": bool(mqtt.password or mqtt.password_file),
        },
    }
