"""Keeps passwords in addresses out of logs and messages.

In running text nothing tells where a password with a space or an @ ends. So the addresses in the
settings are remembered and masked exactly, and patterns catch those from elsewhere.
"""

import re
from urllib.parse import unquote

_SCHEME = r"\b[a-z][a-z0-9+.-]{0,30}://"
_NAMES = "password|passphrase|passwd|pass|pwd|pas|token|secret|key|auth|streamid"
_KEY = rf"[?&;_/][a-z]{{0,30}}?(?:{_NAMES})="
# Greedy up to the last @, since people leave @ and / unescaped in passwords. One that is not a
# port number may hold spaces too.
_LOGIN = re.compile(rf"({_SCHEME})(?:[^\s/:@\[]+:(?![0-9]+\b|\s)(?:(?!://).)*|\S*)@", re.IGNORECASE)
_QUERY = re.compile(rf"({_KEY})[^&\s]*", re.IGNORECASE)
_WHOLE_LOGIN = re.compile(rf"{_SCHEME}(.+)@", re.IGNORECASE | re.DOTALL)
_WHOLE_QUERY = re.compile(rf"({_KEY})([^&]+)", re.IGNORECASE)
_STREAM_KEY = re.compile(r"rtmps?://[^/]+/.+(/[^/]+)", re.IGNORECASE)
_MAX_REMEMBERED = 256

_masks: dict[str, str] = {}
"""What to show for each secret piece of a known address."""
_passwords: dict[str, None] = {}


def _keep_newest(remembered: dict[str, str] | dict[str, None]) -> None:
    while len(remembered) > _MAX_REMEMBERED:
        del remembered[next(iter(remembered))]


def remember_password(password: str) -> None:
    """For `scrub`."""
    if password.strip():
        _passwords.pop(password.strip(), None)
        _passwords[password.strip()] = None
        _keep_newest(_passwords)


def remember_address(address: str) -> None:
    if "://" not in address:
        return
    pieces = [(key, value, "") for key, value in _WHOLE_QUERY.findall(address)]
    if login := _WHOLE_LOGIN.match(address):
        pieces.append(("://", login[1], "@"))
    if stream_key := _STREAM_KEY.fullmatch(address):
        pieces.append((address[: stream_key.start(1) + 1][-8:], stream_key[1][1:], ""))
    for before, secret, after in pieces:
        for spelling in (secret, repr(secret)[1:-1]):
            _masks.pop(before + spelling + after, None)
            _masks[before + spelling + after] = f"{before}***{after}"
        password = secret.partition(":")[2] if after else secret
        remember_password(password)
        remember_password(unquote(password))
    _keep_newest(_masks)


def redact(text: str) -> str:
    for piece, mask in sorted(_masks.copy().items(), key=lambda each: -len(each[0])):
        text = text.replace(piece, mask)
    return _QUERY.sub(r"\1***", _LOGIN.sub(r"\1***@", text))


def scrub(text: str) -> str:
    """For what leaves the box: `redact`, and every known password wherever it stands as a word.

    Not for messages, where a password such as `camera` would be given away by what is masked.
    """
    text = redact(text)
    for password in sorted(_passwords.copy(), key=len, reverse=True):
        text = re.sub(rf"(?<![^\W_]){re.escape(password)}(?![^\W_])", "***", text)
    return text
