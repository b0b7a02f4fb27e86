"""A stream's address, taken apart so that its log-in never has to be shown."""

import re
from dataclasses import dataclass, field
from urllib.parse import quote, unquote, urlsplit

from edgetrack.core.errors import InputError
from edgetrack.core.secrets import redact

_HOST_FIRST = re.compile(r"(\[[^]@]*\]|[^/?#:@]*)(:\d*)?([/?#]|$)")


@dataclass(frozen=True)
class Address:
    scheme: str
    host: str
    port: int | None
    rest: str = field(repr=False)
    """Everything from the host on. Some cameras take their password in the query."""
    user: str | None = None
    password: str = field(default="", repr=False)

    @classmethod
    def parse(cls, url: str) -> "Address":
        scheme, _, rest = url.strip().partition("://")
        user, password = None, ""
        if "@" in rest and not _HOST_FIRST.match(rest):
            # Up to the last @, since people leave @, / and # unescaped in passwords.
            login, _, rest = rest.rpartition("@")
            user, _, password = map(unquote, login.partition(":"))
        try:
            parts = urlsplit(f"//{rest}")
            host, port = parts.hostname, parts.port
        except ValueError:
            host = port = None
        if not host:
            raise InputError(
                f"camera.source has no valid host and port; write {scheme.lower()}://HOST:PORT/PATH"
            )
        path = quote(rest[len(parts.netloc) :], safe="%/?&=:;,+@!$'()*[]~")
        return cls(scheme.lower(), host, port, parts.netloc + path, user, password)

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
        return redact(self.without_login)
