"""A stream's address, taken apart so that its log-in never has to be shown."""

import re
from dataclasses import dataclass, field
from urllib.parse import quote, unquote, urlsplit

from edgetrack.core.errors import InputError
from edgetrack.core.secrets import HIDDEN, shown

_HOST_FIRST = re.compile(r"(?P<host>\[[^]@]*\]|[^/?#:@]*)(?P<port>:\d+)?(?P<path>[/?].*)", re.S)
_HOST_LAST = re.compile(r"(\[[^]]*\]|[\w-]+(\.[\w-]+)+|[\w-]+(?=[:/]))(:\d+)?([/?]|$)")
_DEFAULT_PORTS = {"rtsp": 554, "rtsps": 322, "http": 80, "https": 443}


def _has_login(rest: str) -> bool:
    """Tells `admin:12/34@camera.lan/live` from an @ in the path, as in `10.0.0.9:554/a@b`."""
    if "@" not in rest:
        return False
    start = _HOST_FIRST.match(rest)
    if start is None:
        return True
    if not start["port"] or re.search(r"[.\[]|^localhost$", start["host"]):
        return False
    path, _, tail = start["path"].rpartition("@")
    return not re.search(r"\?.*=", path) and bool(_HOST_LAST.match(tail))


@dataclass(frozen=True)
class Address:
    scheme: str
    host: str
    port: int | None
    rest: str = field(repr=False)
    """Everything from the host on. Some cameras take their password in the query."""
    user: str | None = None
    password: str = field(default="", repr=False)
    name: str = field(default=HIDDEN, compare=False)
    """What may be shown of it."""

    @classmethod
    def parse(cls, url: str) -> "Address":
        scheme, _, rest = url.strip().partition("://")
        user, password = None, ""
        if _has_login(rest):
            # Up to the last @, since people leave @, / and # unescaped in passwords.
            login, _, rest = rest.rpartition("@")
            user, _, password = map(unquote, login.partition(":"))
        try:
            parts = urlsplit(f"//{rest}")
            host, port = parts.hostname, parts.port
        except ValueError:
            host = port = None
        if not host or re.search(r"[^\w.:%-]", host):
            raise InputError(
                f"camera.source has no valid host and port; write {scheme.lower()}://HOST:PORT/PATH"
            )
        path = quote(rest[len(parts.netloc) :], safe="%/?&=:;,+@!$'()*[]~")
        name = shown(url.strip()).replace(f"{HIDDEN}@", "")
        return cls(scheme.lower(), host, port, parts.netloc + path, user, password, name)

    @property
    def port_or_default(self) -> int:
        return self.port or _DEFAULT_PORTS[self.scheme]

    @property
    def without_login(self) -> str:
        return f"{self.scheme}://{self.rest}"

    @property
    def with_login(self) -> str:
        if self.user is None:
            return self.without_login
        login = f"{quote(self.user, safe='')}:{quote(self.password, safe='')}"
        return f"{self.scheme}://{login}@{self.rest}"

    @property
    def login_advice(self) -> str:
        if self.user is None:
            return "it needs a log-in; put USER:PASSWORD and an at sign before the host"
        return "it refused the user name or password"

    def __str__(self) -> str:
        return self.name
