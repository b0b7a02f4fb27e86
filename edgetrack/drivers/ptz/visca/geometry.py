"""How a VISCA camera's counts become degrees, from its profile and from what it tells."""

from dataclasses import replace

from edgetrack.drivers.ptz.profiles import Profile, Range, built_in, profile_for
from edgetrack.settings.ptz import PtzSettings

_WIDE_COUNTS_PER_DEG = 235.9
"""The guess for a camera with 5-nibble positions that does not name its model."""
_BEYOND_DEG = 2.0


class Geometry:
    def __init__(self, settings: PtzSettings, profile: Profile) -> None:
        self._settings, self._base = settings, profile
        self.flipped: bool | None = None
        self.advice: str | None = None

    @property
    def profile(self) -> Profile:
        base = self._base
        return replace(base, model=replace(base.model, tilt_range_deg=self._tilt_range()))

    def _tilt_range(self) -> Range | None:
        upright, flipped = self._base.model.tilt_range_deg, self._base.flipped_tilt_range_deg
        if upright is None or flipped is None:
            return None
        if self.flipped is None:  # until it is known, only the camera's own end stops count
            return min(upright[0], flipped[0]), max(upright[1], flipped[1])
        return flipped if self.flipped else upright

    @property
    def scales(self) -> tuple[float, float]:
        """Signed counts per degree of the picture's pan and tilt."""
        base = self._base
        leftwards = (base.pan_nibbles, base.tilt_nibbles) == (5, 4)
        pan_sign = -base.pan_sign if leftwards else base.pan_sign
        return pan_sign * base.pan_counts_per_deg, base.tilt_sign * base.tilt_counts_per_deg

    def see_tilt(self, tilt_deg: float) -> None:
        """For a camera that does not tell whether it is flipped: where it can look shows it."""
        self.flipped = bool(self.flipped)
        limits = self._tilt_range()
        if limits and not limits[0] - _BEYOND_DEG <= tilt_deg <= limits[1] + _BEYOND_DEG:
            self.flipped = not self.flipped

    def identify(self, model_id: int) -> None:
        settings, known = self._settings, built_in(self._settings.protocol)
        name = next((name for name, each in known.items() if model_id in each.model_ids), None)
        if name is None or settings.model.lower() != "generic":
            return
        if known[name].pan_nibbles == 4 and not settings.recognise:  # a wider one cannot be guessed
            self.advice = f"it says that it is a {known[name].summary}, but ptz.recognise is off"
            return
        found = profile_for(settings.model_copy(update={"model": name}))
        old = self._base  # the speed steps and presets that are in use stay valid
        steps = len(old.model.tilt_speeds_dps)
        tilt_speeds = found.model.tilt_speeds_dps[:steps]
        model = replace(found.model, tilt_speeds_dps=tilt_speeds)
        self._base = replace(found, model=model, presets=old.presets)
        self.advice = f"it is a {found.summary}"

    def fits(self, nibbles: int) -> bool:
        return nibbles == self._base.pan_nibbles + self._base.tilt_nibbles

    def adopt_layout(self, nibbles: int) -> None:
        """The position reply is not as long as the profile says."""
        wide = nibbles > 8
        base = replace(
            self._base, pan_nibbles=4 + wide, tilt_nibbles=nibbles - 4 - wide, one_move_speed=wide
        )
        if self._settings.pan_counts_per_deg is None:
            base = replace(base, angles_exact=False)
            if wide:
                counts = _WIDE_COUNTS_PER_DEG
                base = replace(base, pan_counts_per_deg=counts, tilt_counts_per_deg=counts)
        self._base = base
