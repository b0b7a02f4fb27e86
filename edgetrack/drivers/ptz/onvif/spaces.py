"""The ranges in which an ONVIF camera counts. The driver works in -1 to 1, and zoom in 0 to 1."""

import math
from dataclasses import dataclass
from typing import Any

from edgetrack.drivers.ptz.onvif.calls import dig


@dataclass(frozen=True, slots=True)
class Range:
    low: float = -1.0
    high: float = 1.0

    def signed(self, share: float) -> float:
        """A speed or a distance, for which 0 must stay 0."""
        share = min(max(share, -1.0), 1.0)
        return round(share * (self.high if share > 0 else -self.low), 6) + 0.0

    def _unit(self, lowest: float) -> "Range":
        """A narrower range of positions is the usual scale with limits, not another scale."""
        return Range(lowest, 1.0) if lowest <= self.low and self.high <= 1 else self

    def place(self, share: float, lowest: float = -1.0) -> float:
        whole = self._unit(lowest)
        value = whole.low + (share - lowest) / (1 - lowest) * (whole.high - whole.low)
        return round(min(max(value, self.low), self.high), 6)

    def share(self, value: Any, lowest: float = -1.0) -> float | None:
        """None for what is no position in this range."""
        whole = self._unit(lowest)
        if not isinstance(value, int | float) or not min(whole.low, -1) <= value <= whole.high:
            return None
        return max(lowest + (value - whole.low) / (whole.high - whole.low) * (1 - lowest), lowest)


@dataclass(frozen=True, slots=True)
class Spaces:
    velocity: tuple[Range, ...] = (Range(), Range(), Range())
    """Of pan, tilt and zoom."""
    position: tuple[Range, ...] = (Range(), Range(), Range(0.0, 1.0))
    translation: tuple[Range, ...] = (Range(), Range())
    zooms: bool = True


def _chosen(options: Any, defaults: dict[str, Any], name: str) -> Any:
    listed = dig(options, "Spaces", name) or []
    # The schema itself has this misspelling.
    default = defaults.get(f"Default{name}".replace("AbsolutePan", "AbsolutePant"))
    ranked = sorted(listed, key=lambda s: (s["URI"] != default, "Generic" not in str(s["URI"])))
    return ranked[0] if ranked else None


def _span(space: Any, axis: str, usual: Range) -> Range:
    low, high = (dig(space, axis, end) for end in ("Min", "Max"))
    if low is None or high is None or not -math.inf < low < high < math.inf:
        return usual
    return Range(low, high)


def _both_ways(span: Range) -> Range:
    """Some cameras state only the positive half of a range of speeds."""
    reach = max(span.high, -span.low)
    return span if span.low < 0 < span.high else Range(-reach, reach)


def read_spaces(options: Any, defaults: dict[str, Any]) -> Spaces:
    """Empty and endless ranges count as unstated, except that an empty zoom is no zoom."""

    def spans(pan_tilt: str, zoom: str, usual_zoom: Range) -> tuple[Range, ...]:
        turning, lens = (_chosen(options, defaults, name) for name in (pan_tilt, zoom))
        both = (_span(turning, axis, Range()) for axis in ("XRange", "YRange"))
        return *both, _span(lens, "XRange", usual_zoom)

    lens = _chosen(options, defaults, "ContinuousZoomVelocitySpace")
    velocity = spans("ContinuousPanTiltVelocitySpace", "ContinuousZoomVelocitySpace", Range())
    translation = spans("RelativePanTiltTranslationSpace", "", Range())[:2]
    return Spaces(
        velocity=tuple(map(_both_ways, velocity)),
        position=spans(
            "AbsolutePanTiltPositionSpace", "AbsoluteZoomPositionSpace", Range(0.0, 1.0)
        ),
        translation=tuple(map(_both_ways, translation)),
        zooms=dig(lens, "XRange") != {"Min": 0, "Max": 0},
    )
