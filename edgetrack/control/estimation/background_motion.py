"""Notices a background that moves by itself: a video wall, a swaying pole, a passing crowd.

Its motion then says nothing of the camera's, and would teach wrong speeds.
"""

from collections.abc import Sequence

from edgetrack.control.curves import AXES, fade, sign

LEAST = 0.03
"""Motion that counts, in frame widths a second. Lower takes measuring noise for unrest."""
CROSSTALK = 0.15
"""The share of one axis's motion that a crooked mount may show on the other."""
_NOISE = 0.001
_RISE_S, _CALM_S, _HALF_CALM_S = 0.25, 1.0, 12.0
_ON, _OFF = 0.4, 0.1


class BackgroundMotion:
    def __init__(self) -> None:
        self.active = False
        self._level = 0.0

    def watch(self, turn: Sequence[float], ways: Sequence[set[int]], span_s: float) -> None:
        """`turn` is in frame widths; `ways` are the signs that each axis can explain."""
        least, resting = LEAST * span_s + _NOISE, [not each for each in ways]
        if any(
            sign(turn[n]) not in ways[n] and abs(turn[n]) > least + CROSSTALK * abs(turn[1 - n])
            for n in AXES
        ):
            self._level += fade(span_s, _RISE_S) * (1 - self._level)
        elif any(resting) or not self.active:
            calm_s = _CALM_S if all(resting) or not self.active else _HALF_CALM_S
            self._level -= fade(span_s, calm_s) * self._level
        self.active = self._level > (_OFF if self.active else _ON)
