"""What the two have in common."""

import re
from abc import ABC, abstractmethod
from collections import deque
from typing import ClassVar, NamedTuple
from urllib.parse import parse_qsl

from edgetrack.sim.cameras.firmware import Firmware
from edgetrack.sim.cameras.motors import SimPtz
from edgetrack.sim.cameras.spec import CommandKind, Quirks


class HttpReply(NamedTuple):
    status: int
    body: str = ""
    headers: tuple[tuple[str, str], ...] = ()


NOT_FOUND = HttpReply(404, "<html>Not Found</html>")


class HttpFirmware(Firmware, ABC):
    kinds: ClassVar[dict[str, CommandKind]]
    """By a pattern that is searched for in the request; the first that fits counts."""

    def __init__(self, protocol: str, ptz: SimPtz, quirks: Quirks) -> None:
        super().__init__(protocol, ptz, quirks)
        self.log: deque[tuple[float, str]] = deque(maxlen=20_000)
        """Each request, and when it came."""

    @abstractmethod
    def _ask(self, path: str, fields: dict[str, str]) -> HttpReply | None:
        """None unless it is a query."""

    @abstractmethod
    def _command(self, path: str, fields: dict[str, str]) -> HttpReply | None: ...

    def handle(self, target: str) -> HttpReply | None:
        """None: it never answers."""
        self.log.append((self.ptz.time_s, target))
        kinds = (kind for pattern, kind in self.kinds.items() if re.search(pattern, target))
        return self.take(next(kinds, None), lambda: self._dispatch(target))

    def _dispatch(self, target: str) -> HttpReply | None:
        path, _, query = target.partition("?")
        fields = dict(parse_qsl(query))
        if (answer := self._ask(path, fields)) is None:
            return self._command(path, fields)
        if self.quirks.hangs_on_queries:
            return None
        return NOT_FOUND if self.quirks.no_position else answer
