"""Learns which topics the broker's access rules forbid.

Some brokers, AWS IoT among them, close the connection on a forbidden topic and do not say why.
After a connection that ended early, the next one therefore tries each topic alone.
"""

import time
from collections import Counter
from collections.abc import Callable

EARLY_S = 60.0
"""A connection that ends sooner may have been closed over a topic."""
BANNED_FOR_S = 600.0
"""Shorter notices a mended rule sooner; longer loses the connection over it less often."""
_MAX_TOPICS = 256


class TopicAccess:
    def __init__(
        self,
        optional: Callable[[str], bool],
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        self._optional, self._clock = optional, clock
        self._strikes: Counter[str] = Counter()
        self._banned_s: dict[str, float] = {}
        self._passed: set[str] = set()
        self._began_s = 0.0
        self._careful = False
        self._blamed: str | None = None
        self.early_ends = 0
        """In a row, and not put down to a topic."""
        self.on_trial: str | None = None

    @property
    def forbidden(self) -> list[str]:
        return list(self._banned_s)

    def allows(self, topic: str) -> bool:
        now_s = self._clock()
        # What is optional is one feature, of no use in parts.
        kin = [each for each in self._banned_s if self._optional(each) and self._optional(topic)]
        banned_s = (self._banned_s[each] for each in [topic, *kin] if each in self._banned_s)
        return all(now_s - since_s >= BANNED_FOR_S for since_s in banned_s)

    def needs_trial(self, topic: str) -> bool:
        return topic in self._banned_s or (self._careful and topic not in self._passed)

    def passed(self, topic: str) -> None:
        self.on_trial = None
        self._strikes.pop(topic, None)
        self._banned_s.pop(topic, None)
        if len(self._passed) >= _MAX_TOPICS:  # hand-off topics are named by commands
            self._passed.clear()
        self._passed.add(topic)

    def connected(self) -> None:
        self._began_s, self.on_trial, self._blamed = self._clock(), None, None

    @property
    def steady(self) -> bool:
        return self._clock() - self._began_s >= EARLY_S

    def dropped(self) -> None:
        topic, self.on_trial = self.on_trial, None
        self._careful = topic is not None or not self.steady
        if topic is None:
            self._passed.clear()
            self.early_ends = 0 if self.steady else self.early_ends + 1
            return
        self.early_ends = 0
        self._blamed = topic
        self._strikes[topic] += 1
        # A poor network can end a trial too, so what matters gets a second one.
        if self._strikes[topic] >= (1 if self._optional(topic) else 2):
            self._banned_s[topic] = self._clock()
        if len(self._strikes) > _MAX_TOPICS:
            oldest = next(iter(self._strikes))
            del self._strikes[oldest]
            self._banned_s.pop(oldest, None)

    def broker_went_away(self) -> None:
        """The last connection ended with the broker or the network, so no topic was at fault."""
        topic, self._blamed = self._blamed, None
        self.early_ends = 0
        if topic is not None:
            self._strikes[topic] -= 1
            self._banned_s.pop(topic, None)
