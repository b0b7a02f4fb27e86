"""The part of a recording that is wanted, and times as people write them."""

import math
import re
from typing import NamedTuple

from edgetrack.core.errors import InputError

_ROUNDING_S = 0.001  # some containers keep only milliseconds
_TIME = re.compile(
    r"(?:([0-9]{1,4}):(?=[0-5]?[0-9]:))?(?:([0-9]{1,5}):(?=[0-5]?[0-9](?![0-9])))?([0-9]{0,7}[.,]?[0-9]{1,9})"
)


class Span(NamedTuple):
    start_s: float = 0.0
    end_s: float = math.inf

    def is_before(self, time_s: float) -> bool:
        return time_s < self.start_s - _ROUNDING_S

    def is_past(self, time_s: float) -> bool:
        return time_s > self.end_s - _ROUNDING_S


def parse_time(flag: str, text: str) -> float:
    if (match := _TIME.fullmatch(text.strip())) is None:
        raise InputError(f"{flag} must be seconds, M:SS or H:MM:SS, not {text[:40]!r}")
    hours, minutes, seconds = (float(each.replace(",", ".")) for each in match.groups("0"))
    return 3600 * hours + 60 * minutes + seconds


def clock(time_s: float) -> str:
    minutes, tenths = divmod(round(10 * time_s), 600)
    front = f"{minutes // 60}:{minutes % 60:02}" if minutes >= 60 else str(minutes)
    return f"{front}:{tenths / 10:04.1f}".removesuffix(".0")
