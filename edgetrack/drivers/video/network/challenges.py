"""The ways to log in that an HTTP or RTSP server offers."""

import re
from collections.abc import Iterable
from urllib.request import parse_http_list


def challenges(headers: Iterable[str]) -> list[str]:
    """One string a challenge, however the WWW-Authenticate headers group them."""
    found: list[str] = []
    for item in (item for header in headers for item in parse_http_list(header)):
        if re.match(r"[\w-]+(\s+[^\s=]|$)", item):
            found.append(item)
        elif found and item:
            found[-1] += f", {item}"
    return found


def digest_algorithm(challenge: str) -> str | None:
    """In capitals and without "-sess"; None for another scheme than Digest."""
    if not challenge.lower().startswith("digest "):
        return None
    named = re.search(r'[\s,]algorithm\s*=\s*"?([\w-]+)', challenge, re.IGNORECASE)
    return named[1].upper().removesuffix("-SESS") if named else "MD5"
