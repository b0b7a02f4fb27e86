"""What each model is believed to do until `edgetrack calibrate` has measured it.

Each protocol's package has a profiles.toml. A profile takes what it leaves out from the one named
in `like`. Speeds are degrees a second: a list with one entry per step, or a curve from `first` to
`last`. `magnification` pairs a zoom position with its power; the last pair ends the optical range.
`exact` lists the scales that are documented for the model rather than guessed.
"""

import math
import tomllib
from dataclasses import dataclass, replace
from functools import cache
from importlib.resources import files
from itertools import pairwise
from typing import Any

from edgetrack.core.errors import InputError
from edgetrack.core.model import respell, suggestion
from edgetrack.core.ptz import PtzModel
from edgetrack.settings.ptz import PtzSettings
from edgetrack.settings.ptz_protocols import protocol_named

Range = tuple[float, float]


@dataclass(frozen=True, slots=True)
class Profile:
    summary: str
    model: PtzModel
    pan_counts_per_deg: float
    tilt_counts_per_deg: float
    zoom_counts: int
    angles_exact: bool
    zoom_exact: bool
    presets: range
    special_presets: tuple[range, ...]
    inquiry_gap_s: float
    pan_nibbles: int
    one_move_speed: bool
    """Position moves carry one speed and a zero."""
    tilt_nibbles: int = 4
    flipped_tilt_range_deg: Range | None = None
    """With the camera's own image flip on."""
    model_ids: tuple[int, ...] = ()
    """As in VISCA's version reply."""
    tally: str = ""
    own_tracking: str = ""
    """Like `tally`, the dialect that the model speaks, if any."""
    pan_sign: int = 1
    """-1 where the camera's right is the picture's left."""
    tilt_sign: int = 1

    def check_preset(self, number: int) -> None:
        if any(number in special for special in self.special_presets):
            raise InputError(
                f"preset {number} is refused: "
                "on many cameras it flips, scans, resets or opens a menu"
            )
        if number not in self.presets:
            hint = "; if the camera has more, raise ptz.max_preset" * (number >= self.presets.stop)
            raise InputError(
                f"preset {number} is outside {self.presets.start} to {self.presets.stop - 1}{hint}"
            )


def nearest_step(speeds: tuple[float, ...], share: float) -> int:
    """The step closest to a share of the top speed."""
    return 1 + min(range(len(speeds)), key=lambda at: abs(speeds[at] - share * speeds[-1]))


def _speeds(given: Any) -> tuple[float, ...]:
    if isinstance(given, list):
        return tuple(map(float, given))
    span, last_step = given["last"] - given["first"], given["steps"] - 1
    return tuple(
        round(given["first"] + span * (step / last_step) ** given["power"], 3)
        for step in range(last_step + 1)
    )


def _hfov_by_zoom(wide_deg: float, powers: list[list[float]]) -> tuple[Range, ...]:
    points = [(position / powers[-1][0], power) for position, power in powers]
    if len(points) == 2:  # only the ends are known; lenses magnify about geometrically between
        points = [(index / 8, points[-1][1] ** (index / 8)) for index in range(9)]
    assert all(a < b for a, b in pairwise(points))
    half = math.tan(math.radians(wide_deg) / 2)
    return tuple((zoom, 2 * math.degrees(math.atan(half / power))) for zoom, power in points)


def _range(given: list[float] | None) -> Range | None:
    return None if given is None else (given[0], given[1])


def _build(table: dict[str, Any]) -> Profile:
    return Profile(
        summary=table["summary"],
        model=PtzModel(
            pan_speeds_dps=_speeds(table["pan_speeds"]),
            tilt_speeds_dps=_speeds(table["tilt_speeds"]),
            zoom_speeds_per_s=_speeds(table["zoom_speeds"]),
            hfov_by_zoom=_hfov_by_zoom(table["wide_hfov_deg"], table["magnification"]),
            pan_range_deg=_range(table.get("pan_range_deg")),
            tilt_range_deg=_range(table.get("tilt_range_deg")),
            command_gap_s=table["command_gap_s"],
        ),
        pan_counts_per_deg=table["counts_per_deg"][0],
        tilt_counts_per_deg=table["counts_per_deg"][1],
        zoom_counts=table["magnification"][-1][0],
        angles_exact="angles" in table["exact"],
        zoom_exact="zoom" in table["exact"],
        presets=range(table["presets"][0], table["presets"][1] + 1),
        special_presets=tuple(range(low, high + 1) for low, high in table["special_presets"]),
        inquiry_gap_s=table["inquiry_gap_s"],
        pan_nibbles=table.get("pan_nibbles", 4),
        one_move_speed=table.get("one_move_speed", False),
        tilt_nibbles=table.get("tilt_nibbles", 4),
        flipped_tilt_range_deg=_range(table.get("flipped_tilt_range_deg"))
        or mirrored(_range(table.get("tilt_range_deg")), -1),
        model_ids=tuple(table["model_ids"]),
        tally=table.get("tally", ""),
        own_tracking=table.get("own_tracking", ""),
    )


@cache
def built_in(protocol: str) -> dict[str, Profile]:
    package = f"edgetrack.drivers.ptz.{protocol_named(protocol).package}"
    text = files(package).joinpath("profiles.toml").read_text("utf-8")
    tables: dict[str, dict[str, Any]] = {}
    for name, table in tomllib.loads(text).items():
        tables[name] = tables.get(table.get("like"), {}) | {"model_ids": []} | table
    return {name: _build(table) for name, table in tables.items()}


def mirrored(limits: Range | None, sign: int) -> Range | None:
    return limits if limits is None or sign > 0 else (-limits[1], -limits[0])


def profile_for(settings: PtzSettings) -> Profile:
    """The named profile under the settings' overrides; raises InputError if they do not fit."""
    known = built_in(settings.protocol)
    name = respell(settings.model, known)
    if name not in known:
        raise InputError(
            f"ptz.model: no {settings.protocol} profile {name[:60]!r}; {suggestion(name, known)}"
        )
    base = known[name]
    hung = settings.mount == "ceiling"
    pan_sign = -1 if hung != settings.invert_pan else 1
    tilt_sign = -1 if hung != settings.invert_tilt else 1
    last_preset = base.presets.stop - 1 if settings.max_preset is None else settings.max_preset
    profile = replace(
        base,
        model=replace(
            base.model,
            pan_range_deg=mirrored(base.model.pan_range_deg, pan_sign),
            tilt_range_deg=mirrored(base.model.tilt_range_deg, tilt_sign),
            command_gap_s=settings.command_gap_s or base.model.command_gap_s,
        ),
        flipped_tilt_range_deg=mirrored(base.flipped_tilt_range_deg, tilt_sign),
        zoom_counts=settings.zoom_counts or base.zoom_counts,
        zoom_exact=base.zoom_exact or settings.zoom_counts is not None,
        presets=range(base.presets.start, last_preset + 1),
        pan_sign=pan_sign,
        tilt_sign=tilt_sign,
    )
    if settings.kind.package == "visca":
        pan, tilt = settings.pan_counts_per_deg, settings.tilt_counts_per_deg
        profile = replace(
            profile,
            pan_counts_per_deg=pan or base.pan_counts_per_deg,
            tilt_counts_per_deg=tilt or pan or base.tilt_counts_per_deg,
            angles_exact=base.angles_exact or pan is not None,
        )
    return profile
