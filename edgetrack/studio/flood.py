"""Tells a flood from a busy sender, so that no peer can take the supervisor's time. No I/O."""

from collections.abc import Hashable
from dataclasses import dataclass

BURST_S = 2.0
"""A sender may save up this much of its rate, as it must while the supervisor is held up."""
NEW_FOR_S = 2.0
"""Senders newer than this share one allowance, or a flood could renew its own by changing port."""
_NEW_SHARE = 2
_LEAST_BYTES = 16
_MAX_SENDERS = 32


@dataclass(slots=True)
class _Allowance:
    bytes_per_s: float
    since_s: float
    full_at_s: float = 0.0

    def spend(self, size: int, now_s: float) -> bool:
        """What is refused counts too, so a flood is heard again only once it has paused."""
        owed_s = max(self.full_at_s - now_s, 0.0) + size / self.bytes_per_s
        self.full_at_s = now_s + min(owed_s, 1.1 * BURST_S)
        return owed_s <= BURST_S


class FloodGuard:
    def __init__(self, bytes_per_s: float) -> None:
        self._bytes_per_s = bytes_per_s
        self._newcomers = _Allowance(_NEW_SHARE * bytes_per_s, 0.0)
        self._senders: dict[Hashable, _Allowance] = {}

    def allows(self, sender: Hashable, size: int, now_s: float) -> bool:
        senders, size = self._senders, max(size, _LEAST_BYTES)
        if sender not in senders and len(senders) >= _MAX_SENDERS:
            # The newest makes way, unless another has been silent for a minute.
            newest, idlest = next(reversed(senders)), min(senders, key=self._busy_until_s)
            del senders[idlest if self._busy_until_s(idlest) < now_s - 60 else newest]
        own = senders.setdefault(sender, _Allowance(self._bytes_per_s, now_s))
        if not own.spend(size, now_s):
            return False
        return now_s - own.since_s > NEW_FOR_S or self._newcomers.spend(size, now_s)

    def _busy_until_s(self, sender: Hashable) -> float:
        return self._senders[sender].full_at_s
