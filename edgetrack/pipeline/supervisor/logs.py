"""Logging to the journal or stderr: one line a message, no passwords, repeats held back."""

import contextlib
import logging
import os
import re
import sys
import time
from collections import deque
from collections.abc import Callable

from edgetrack.core.secrets import redact

_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")
_NUMBER = re.compile(r"\d+")
recent_lines: deque[str] = deque(maxlen=1000)
"""For support bundles."""


class Tidy(logging.Filter):
    """Lets `burst` alike messages through in each `window_s`, then counts the rest."""

    def __init__(
        self, burst: int = 5, window_s: float = 60, clock: Callable[[], float] = time.monotonic
    ) -> None:
        super().__init__()
        self._burst, self._window_s, self._clock = burst, window_s, clock
        self._seen: dict[str, tuple[float, int]] = {}

    def filter(self, record: logging.LogRecord) -> bool:
        text = record.getMessage()
        if record.exc_info:
            text += "\n" + logging.Formatter().formatException(record.exc_info)
        # Indented, so that text from outside cannot pose as a line of its own.
        text = _CONTROL.sub("?", redact(text)).replace("\n", "\n    ")
        kind, now_s = _NUMBER.sub("", text)[:200], self._clock()
        since_s, count = self._seen.pop(kind, (now_s, 0))
        if now_s - since_s >= self._window_s:
            if count > self._burst:
                text += f" (and {count - self._burst} like it that were not shown)"
            since_s, count = now_s, 0
        self._seen[kind] = (since_s, count + 1)
        if len(self._seen) > 500:
            del self._seen[next(iter(self._seen))]
        record.msg, record.args, record.exc_info = text, None, None
        record.__dict__.setdefault("EDGETRACK_PART", "supervisor")
        return count < self._burst


def _keep_recent(record: logging.LogRecord) -> bool:
    when = time.strftime("%Y-%m-%d %H:%M:%S", time.gmtime(record.created))
    part = record.__dict__["EDGETRACK_PART"]
    recent_lines.append(f"{when}Z {record.levelname} {part}: {record.msg}")
    return True


def _stderr_is_journal() -> bool:
    stream = os.fstat(sys.stderr.fileno())
    return os.environ.get("JOURNAL_STREAM") == f"{stream.st_dev}:{stream.st_ino}"


def _handler(device_id: str) -> logging.Handler:
    layout = "%(asctime)s %(levelname)s %(EDGETRACK_PART)s: %(message)s"
    handler: logging.Handler = logging.StreamHandler()
    if _stderr_is_journal():
        layout = "%(message)s"
        with contextlib.suppress(ImportError):  # systemd-python is an extra
            from systemd.journal import JournalHandler

            handler = JournalHandler(SYSLOG_IDENTIFIER="edgetrack", EDGETRACK_ID=device_id)
    handler.setFormatter(logging.Formatter(layout))
    return handler


def set_up_logging(device_id: str, level: str) -> None:
    handler = _handler(device_id)
    handler.addFilter(Tidy())
    handler.addFilter(_keep_recent)
    logging.basicConfig(handlers=[handler], force=True)
    logging.getLogger("edgetrack").setLevel(level.upper())
