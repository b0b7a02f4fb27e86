"""Decides what of an address may be shown, and keeps the rest out of logs and messages.

A key can stand anywhere in an address, under any name, so only what is known to be harmless is
shown. In running text nothing tells where an address with a space or without a scheme ends, so
those in the settings are remembered and replaced whole.
"""

import re
from pathlib import Path, PurePath
from urllib.parse import unquote

HIDDEN = "***"
_SCHEMES = "[a-z]{2,5}|webcals?|socket"
"""Short ones are shown even if they are unknown, so that a slip of the finger can be seen."""
_WORDS = frozenset(
    """amp api av avc axis bin calendar cam camera cgi ch channel channels config device feed h hd
    hevc ics index input jpeg jpg live m main media mediainput mjpeg mjpg mp mqtt onvif output path
    preview profile realmonitor rtpstream sdp service shot snapshot src st stream streaming sub
    subtype ts u v video videocodec""".split()  # noqa: SIM905
)
"""What cameras' and servers' well-known paths are made of, together with small numbers."""
_MOST_NUMBERS = 2
_PUBLISHERS = re.compile(
    r"https://(huggingface\.co|storage\.openvinotoolkit\.org|(\w+\.)?github(usercontent)?\.com)"
    r"/[\w./-]+\.(onnx|xml|bin|safetensors)"
)
"""Where the networks are fetched from."""
_NUMERIC = r"(?:[0-9]{1,3}(?:\.[0-9]{1,3}){3}|\[[0-9a-f:.]+(?:%\w+)?\]|localhost)"
_PORT = r"(?::(?:[0-9]{1,5}|port|number))?"  # the words are for examples in messages
_SERVER = re.compile(rf"(?:{_NUMERIC}|[\w.-]*){_PORT}(?=[/?#]|\Z)", re.I)
_NUMERIC_SERVER = re.compile(rf"{_NUMERIC}{_PORT}(?=[/?#]|\Z)", re.I)
_BARE_IPV6 = re.compile(r"(?=.*::|(?:.*:){7})[0-9a-f]{0,4}(?::[0-9a-f]{0,4}){2,7}(%\w+)?", re.I)
_FILE = re.compile(r"(?![^/]*\.[^/]*/)[^:@?=#;]*\.(mp4|m4v|mov|mkv|avi|webm|m?ts|mpe?g|ics)", re.I)

_ANY_SCHEME = r"\b[a-z][a-z0-9+.-]{0,30}://"
_SPACED_LOGIN = re.compile(
    rf"({_ANY_SCHEME})[^\s/:@\[]+:(?![0-9]+\b|port\b|\s)(?:(?!://).)*@", re.I
)
_IN_TEXT = re.compile(rf"{_ANY_SCHEME}\S*|(?<!\S)[^\s:@/]++:[^\s@]++@\S*", re.I)
_LONGEST = 2000
"""No address is longer, and judging such text could hold up a stop."""
_SHORTEST_KEY = 6
_MAX_REMEMBERED = 256

_masks: dict[str, str] = {}
"""What to show for each spelling of a known address."""
_passwords: dict[str, None] = {}


def _well_known(piece: str) -> bool:
    words = re.findall(r"[a-z]+|[0-9]+|[^-_.=&]", piece.lower())
    numbers = [word for word in words if word not in _WORDS]
    return len(numbers) <= _MOST_NUMBERS and all(re.fullmatch("[0-9]{1,3}", n) for n in numbers)


def _shown_path(path: str) -> str:
    """Up to the first piece that is not well known."""
    for piece in re.finditer(r"(?<=[/?#])[^/?#]+", path):
        if not _well_known(piece[0]):
            return path[: piece.start()] + HIDDEN
    return path


def _shown_remote(rest: str) -> str:
    login, at, place = rest.rpartition("@")
    # People leave /, ? and @ unescaped in passwords, so either side of an @ may be the host.
    if at and (first := _NUMERIC_SERVER.match(login)):
        return f"{first[0]}/{HIDDEN}"
    doubtful = re.search("[/?#]", login) or (at and not re.search("[.:/]", place))
    if not (server := (_NUMERIC_SERVER if doubtful else _SERVER).match(place)):
        return HIDDEN
    return (at and f"{HIDDEN}@") + server[0] + _shown_path(place[server.end() :])


def _is_local(path: str) -> bool:
    top = re.match(r"/[\w.-]{1,255}(?=/)|\.\.?(?=/)", path)
    return "://" not in path and bool(top and Path(top[0]).is_dir())


def shown(address: str) -> str:
    """What may be shown of a URL, a host or a path, however badly it is formed."""
    if len(address) > _LONGEST:
        return HIDDEN
    if _FILE.fullmatch(address) or _BARE_IPV6.fullmatch(address) or _PUBLISHERS.fullmatch(address):
        return address
    if _is_local(address):
        return re.sub(r"[^/]*[@?=#;].*", HIDDEN, address, flags=re.S)
    if scheme := re.match(rf"(?:{_SCHEMES})://", address, re.I):
        return scheme[0] + _shown_remote(address[scheme.end() :])
    return _shown_remote(address)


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
    """For `redact` and `scrub`."""
    if (mask := shown(address)) == address:
        return
    for spelling in (address, repr(address)[1:-1], str(PurePath(address))):
        if len(spelling) >= _SHORTEST_KEY:  # a shorter one is found in any text
            _masks.pop(spelling, None)
            _masks[spelling] = mask
    _keep_newest(_masks)
    values = re.findall(r"(?<![^/?&=#;:@])[^/?&=#;:@]++(?=[/?&#;@]|\Z)", address)
    keys = [each for each in values if len(each) >= _SHORTEST_KEY and not _well_known(each)]
    password = re.match(r"(?:\w+://)?[^:]*:(.+)@", address, re.S)
    for secret in [key for key in keys if key not in mask] + ([password[1]] if password else []):
        remember_password(secret)
        remember_password(unquote(secret))


def _shown_in_text(found: re.Match[str]) -> str:
    address = found[0].rstrip(".,:;)'\"`")
    return shown(address) + found[0][len(address) :]


def redact_known(text: str) -> str:
    """The text with each address from the settings as `shown` gives it."""
    for spelling, mask in sorted(_masks.copy().items(), key=lambda each: -len(each[0])):
        text = text.replace(spelling, mask)
    return text


def redact(text: str) -> str:
    """The same for every address in it, wherever that comes from."""
    text = redact_known(text)
    return _IN_TEXT.sub(_shown_in_text, _SPACED_LOGIN.sub(rf"\1{HIDDEN}@", text))


def scrub(text: str) -> str:
    """For what leaves the box: `redact`, and every known password wherever it stands as a word.

    Not for messages, where a password such as `camera` would be given away by what is masked.
    """
    text = redact(text)
    for password in sorted(_passwords.copy(), key=len, reverse=True):
        text = re.sub(rf"(?<![^\W_]){re.escape(password)}(?![^\W_])", HIDDEN, text)
    return text
