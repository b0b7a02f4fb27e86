"""Keeps passwords in URLs out of logs and messages."""

import re

# Greedy up to the last @, since people leave @ and / unescaped in passwords.
_LOGIN = re.compile(r"(\b[a-z][a-z0-9+.-]*://)\S*@", re.IGNORECASE)
_QUERY = re.compile(
    r"([?&;_/](?:[a-z]*(?:password|passwd|pass|pwd|pas|token|secret|key|auth))=)[^&\s]*",
    re.IGNORECASE,
)


def redact(text: str) -> str:
    return _QUERY.sub(r"\1***", _LOGIN.sub(r"\1***@", text))
