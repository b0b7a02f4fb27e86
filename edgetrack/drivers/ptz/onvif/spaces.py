"""The ranges in which an ONVIF camera counts. The driver works in -1 to 1, and zoom in 0 to 1."""

import math
from dataclasses import dataclass
from typing import Any

from edgetrack.drivers.ptz.onvif.calls import dig


@dataclass(frozen=True, slots=True)
class Span:
    low: float = -1.0
    high: float = 1.0

    def signed(self, share: float) -> float:
        """A speed or a distance, for which 0 must stay 0."""
        share = min(max(share, -1.0), 1.0)
        return round(share * (self.high if share > 0 else -self.low), 6) + 0.0

    def _unit(self, lowest: float) -> "Span":
        """A narrower range of positions is the usual scale with limits, not another scale."""
        return Span(lowest, 1.0) if lowest <= self.low and self.high <= 1 else self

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
    velocity: tuple[Span, ...] = (Span(), Span(), Span())
    """Of pan, tilt and zoom."""
    position: tuple[Span, ...] = (Span(), Span(), Span(0.0, 1.0))
    translation: tuple[Span, ...] = (Span(), Span())
    zooms: bool = True


def _chosen(options: Any, defaults: dict[str, Any], name: str) -> Any:
    listed = dig(options, "Spaces", name) or []
    # The schema itself has this misspelling.
    default = defaults.get(f"Default{name}".replace("AbsolutePan", "AbsolutePant"))
    ranked = sorted(listed, key=lambda s: (s["URI"] != default, "Generic" not in str(s["URI"])))
    return ranked[0] if ranked else None


def _span(space: Any, axis: str, usual: Span) -> Span:
    low, high = (dig(space, axis, end) for end in ("Min", "Max"))
    if low is None or high is None or not -math.inf < low < high < math.inf:
        return usual
    return Span(low, high)


def _both_ways(span: Span) -> Span:
    """Some cameras state only the positive half of a range of speeds."""
    reach = max(span.high, -span.low)
    return span if span.low < 0 < span.high else Span(-reach, reach)


def read_spaces(options: Any, defaults: dict[str, Any]) -> Spaces:
    """Empty and endless ranges count as unstated, except that an empty zoom is no zoom."""

    def spans(pan_tilt: str, zoom: str, usual_zoom: Span) -> tuple[Span, ...]:
        turning, lens = (_chosen(options, defaults, name) for name in (pan_tilt, zoom))
        both = (_span(turning, axis, Span()) for axis in ("XRange", "YRange"))
        return *both, _span(lens, "XRange", usual_zoom)

    lens = _chosen(options, defaults, "ContinuousZoomVelocitySpace")
    velocity = spans("ContinuousPanTiltVelocitySpace", "ContinuousZoomVelocitySpace", Span())
    translation = spans("RelativePanTiltTranslationSpace", "", Span())[:2]
    return Spaces(
        velocity=tuple(map(_both_ways, velocity)),
        position=spans("AbsolutePanTiltPositionSpace", "AbsoluteZoomPositionSpace", Span(0.0, 1.0)),
        translation=tuple(map(_both_ways, translation)),
        zooms=dig(lens, "XRange") != {"Min": 0, "Max": 0},
    )
