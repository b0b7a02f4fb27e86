"""Turns advice about keys and commands into advice about the page's own controls."""

import re

from edgetrack.core.model import Typed
from edgetrack.core.secrets import redact
from edgetrack.settings.camera import CameraSettings
from edgetrack.settings.framing import FramingSettings
from edgetrack.settings.mqtt import MqttSettings
from edgetrack.settings.ptz import PtzSettings

_PHRASES = {
    r"put USER:PASSWORD[^;.]*": "enter its user name and password",
    r"wants a login; set ptz\.username and ptz\.password": "needs a user name and password",
    r"ptz\.username and ptz\.password\w*": "the user name and password",
    r"set ptz\.send_only = true": "tick “It never answers” under More in step 2",
    r"set mqtt\.home_assistant = false": "untick “Announce it to Home Assistant”",
    r"(certificate is not accepted \(.*\)); .*": r"\1; if it is your own, press Trust it",
    r"accept it with `edgetrack trust ?[^`]*`?": "try its step of set-up again, and press Trust it",
    r"ptz\.address, ptz\.baud, ptz\.protocol": "step 2's camera number, baud rate and protocol,",
    r"([Rr])un `edgetrack calibrate`": r"\1un the calibration of step 4",
    r"; try `edgetrack check[^`]*`": "",
    r", as `edgetrack check --speed` advises": "",
    r"that `edgetrack ptz ports` lists": "that step 2 lists",
}
_CONTROLS = {
    "camera.source": "the address in step 1",
    "camera.rotate": "“Turn the picture” under More in step 1",
    "ptz.port": "the port or address in step 2",
    "ptz.address": "the camera's number (step 2, More)",
    "ptz.baud": "the baud rate (step 2, More)",
    "ptz.protocol": "the protocol (step 2, More)",
    "ptz.username": "the user name",
    "ptz.password": "the password",
    "mqtt.username": "the user name",
    "mqtt.password": "the password",
    "mqtt.host": "the host",
    "mqtt.port": "the port",
    "mqtt.tls": "“Use TLS”",
    "mqtt.cert_file": "a client certificate",
}
_TABLES: dict[str, type[Typed]] = {
    "camera": CameraSettings,
    "ptz": PtzSettings,
    "mqtt": MqttSettings,
    "framing": FramingSettings,
}
_KEY = re.compile(rf"(?<![\w./@-])({'|'.join(_TABLES)})\.([a-z_]+)(?![\w/-]|\.\w)")


def _control(key: re.Match[str]) -> str:
    """The few keys that the page lacks are said to be keys. A host such as camera.lan stays."""
    if key[2] not in _TABLES[key[1]].model_fields:
        return key[0]
    return _CONTROLS.get(key[0], f"{key[0]} (in the settings file)")


def for_the_page(message: str) -> str:
    for phrase, words in _PHRASES.items():
        message = re.sub(phrase, words, message)
    return redact(_KEY.sub(_control, message))
