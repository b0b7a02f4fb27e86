"""What the page is told of the present settings. It never includes a password."""

from typing import Any

from edgetrack.control.calibration import Calibration
from edgetrack.core.errors import InputError
from edgetrack.core.secrets import redact
from edgetrack.pipeline.setup.addresses import Login, split_login
from edgetrack.settings.camera import CameraSettings
from edgetrack.settings.ptz_protocols import PROTOCOLS
from edgetrack.settings.root import Settings


def source_of(camera: CameraSettings) -> tuple[str, Login]:
    if camera.kind not in ("rtsp", "http"):
        return camera.source, Login()
    try:
        return split_login(camera.source)
    except InputError:  # where its password ends cannot be told
        return "", Login()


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
            "any_certificate": camera.tls_verify is False,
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
        "protocols": {name: bool(protocol.schemes) for name, protocol in PROTOCOLS.items()},
        "calibration": calibration and describe_calibration(calibration),
        "stage": {"auto_start": settings.people.auto_start == "zone"},
        "broker": mqtt
        and {
            "host": redact(mqtt.host),
            "port": mqtt.port,
            "tls": bool(mqtt.tls or mqtt.ca_file or mqtt.cert_file or mqtt.alpn),
            "username": mqtt.username or "",
            "has_password": bool(mqtt.password or mqtt.password_file),
        },
    }
