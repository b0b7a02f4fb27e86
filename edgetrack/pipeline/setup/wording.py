"""Turns advice about keys in the settings file into advice about the page's fields."""

import re

from edgetrack.core.secrets import redact

_FIELDS = {
    r"put USER:PASSWORD[^;.]*": "enter its user name and password",
    r"wants a login; set ptz\.username and ptz\.password": "needs a user name and password",
    r"ptz\.username and ptz\.password\w*": "the user name and password",
    r"(ptz|mqtt)\.username": "the user name",
    r"(ptz|mqtt)\.password\b": "the password",
    r"camera\.source": "the camera's address",
    r"mqtt\.host": "the host",
    r"mqtt\.port": "the port",
    r"mqtt\.tls\b": "TLS",
    r"; try `edgetrack check --probe`": "",
}


def for_the_page(message: str) -> str:
    for key, words in _FIELDS.items():
        message = re.sub(key, words, message)
    return redact(message)
