"""Prefers the saved target whom a booking's title names, without waiting for them for long."""

import contextlib
import re
from collections.abc import Iterable

from edgetrack.core.errors import EdgetrackError
from edgetrack.core.target import State
from edgetrack.pipeline.state.status import DaemonStatus
from edgetrack.telemetry.commands import Select
from edgetrack.telemetry.dispatch import Handler

FIRST_LOOK_S = 6.0
"""How long they alone are looked for. Longer is surer not to start on someone else and then
switch; it also delays the start when a stand-in has come."""
_WORD = r"[^\W_\u0e00-\u0eff\u2e80-\ud7ff]"
"""A letter or digit of a script that puts spaces round names."""


def named_in(title: str, names: Iterable[str]) -> str | None:
    """The first in the title, as whole words; of "Anna" and "Anna Berg", the longer."""
    found = []
    for name in names:
        words = r"\s+".join(map(re.escape, name.casefold().split()))
        if match := re.search(rf"(?<!{_WORD}){words}(?!{_WORD})", title.casefold()):
            found.append((match.start(), -match.end(), name))
    return min(found)[2] if found else None


class Speaker:
    """A wait for a name holds up automatic start. So after a first look it goes on only while
    someone else is being followed, and they take over when they come."""

    def __init__(self, status: DaemonStatus, handler: Handler) -> None:
        self._status, self._handler = status, handler
        self._overruled = False
        self._looking_since_s: float | None = None
        self._asked_for: str | None = None
        self._asked_s = 0.0

    def begin(self) -> None:
        self._overruled, self._looking_since_s = False, None

    def give_way(self) -> None:
        """An operator has chosen, for the rest of the booking."""
        self._withdraw()
        self._overruled = True

    async def look_for(self, title: str, now_s: float) -> None:
        status, selection = self._status, self._status.selection
        name = named_in(title, status.store.target_names) if title and not self._overruled else None
        if name is None or name == selection.name or not status.settings.people.enabled:
            self._withdraw()
            return
        if self._looking_since_s is None and status.pool.people.ready and status.candidates():
            self._looking_since_s = now_s
        first_look = self._looking_since_s is None or now_s - self._looking_since_s < FIRST_LOOK_S
        if not (first_look or selection.state in (State.TRACKING, State.OCCLUDED)):
            self._withdraw()
        elif selection.awaited is None or self._is_running_out(now_s):
            with contextlib.suppress(EdgetrackError):  # a damaged file is a listed problem
                await self._handler("select", Select(name=name))
                self._asked_for, self._asked_s = name, now_s

    def _is_running_out(self, now_s: float) -> bool:
        """Or a stand-in's lecture would have a `gave_up` event every minute."""
        longest_s = self._status.settings.people.wait_for_name_s
        return self._asked_for is not None and 0 < longest_s / 2 < now_s - self._asked_s

    def _withdraw(self) -> None:
        selection = self._status.selection
        if self._asked_for and selection.awaited and selection.awaited.name == self._asked_for:
            selection.await_target(None)
        self._asked_for = None
