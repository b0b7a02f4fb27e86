"""The named situations that the closed loop is tried on. The person to follow is actor 0."""

import math
import random
from collections.abc import Callable
from dataclasses import dataclass

from edgetrack.core.errors import InputError
from edgetrack.core.model import respell, suggestion
from edgetrack.sim.scenes import (
    Actor,
    Lectern,
    Outfit,
    Pillar,
    RoomScene,
    Scene,
    standing,
    swaying,
    waypoints,
)

Point = tuple[float, float, float] | tuple[float, None]


@dataclass(frozen=True)
class Scenario:
    name: str
    about: str
    duration_s: float
    scene: Callable[[int], Scene]
    """From a seed."""
    person_id: int = 0
    part: str = "body"
    """What is selected: body, upper_body or head."""
    zoom: float = 0.0
    """Where the lens starts."""
    rests_s: tuple[tuple[float, float], ...] = ()
    """From when to when the person stands after a walk."""
    aim_deg: tuple[float, float] | None = None
    """Where the camera starts; by default on the person."""


def _walk(seed: int, *points: Point, ease_s: float = 0.7) -> Actor:
    """Each seed walks a little further or less far, and every other one the opposite way."""
    scale = random.Random(seed).uniform(0.9, 1.1) * (-1 if seed % 2 else 1)
    moved = [(each[0], each[1] * scale, each[2]) if len(each) == 3 else each for each in points]
    return Actor(waypoints(*moved, ease_s=ease_s))


def _lectern(seed: int) -> Scene:
    speaker = Actor(swaying(0.5, 7.3, 0.2, random.Random(seed).uniform(3, 6)))
    return RoomScene([speaker], seed, props=[Lectern(0.5, 6.8)])


def _pacing(seed: int) -> Scene:
    points = (0, 0, 8), (1, 0, 8), (4.5, 4, 8), (8.5, 4, 8), (14.5, -3.5, 8), (19, -3.5, 8)
    return RoomScene([_walk(seed, *points)], seed)


def _reversal(seed: int) -> Scene:
    points = (0, 0, 7), (1, 0, 7), (3.5, 3.5, 7), (7.5, -2.5, 7), (9.5, 0.5, 7), (13, 0.5, 7)
    return RoomScene([_walk(seed, *points, ease_s=0.35)], seed)


def _approach(seed: int) -> Scene:
    return RoomScene([_walk(seed, (0, 2, 12), (1, 2, 12), (8, -1.2, 4.5), (12, -1.2, 4.5))], seed)


def _crossing(seed: int) -> Scene:
    outfit = Outfit.random(seed, random.Random(seed).random())
    target = _walk(seed, (0, -3, 8), (1, -3, 8), (7, 3.5, 8), (9, 3.5, 8))
    other = _walk(seed, (0, 4, 7.2), (8, -4.5, 7.2))
    return RoomScene([Actor(target.path, outfit), Actor(other.path, outfit)], seed)


def _pillar(seed: int) -> Scene:
    walker = _walk(seed, (0, -3.5, 9), (1, -3.5, 9), (8, 4, 9), (10, 4, 9))
    return RoomScene([walker], seed, props=[Pillar(0, 7, 0.9)])


def _leaving(seed: int) -> Scene:
    away = (0, 0, 9), (1, 0, 9), (4, 3, 9), (4, None), (19, 3, 9), (22, -0.5, 9), (25, -0.5, 9)
    return RoomScene([_walk(seed, *away)], seed)


def _circling(range_m: float, speed_mps: float) -> Callable[[int], Scene]:
    """Across the view at a fixed range: a second to get up to speed, then 100° at it."""

    def scene(seed: int) -> Scene:
        side, rate = -1 if seed % 2 else 1, speed_mps / range_m
        level_s = math.radians(100) / rate

        def path(time_s: float) -> tuple[float, float]:
            start, end = (max(time_s - at_s, 0.0) for at_s in (1, 2 + level_s))
            eased = [s * s / 2 if s < 1 else s - 0.5 for s in (start, end)]
            bearing = side * rate * (eased[0] - eased[1] - (level_s + 1) / 2)
            return range_m * math.sin(bearing), range_m * math.cos(bearing)

        return RoomScene([Actor(path)], seed, camera_height_m=1.6 if range_m < 3 else 2.0)

    return scene


def _distant(seed: int) -> Scene:
    points = (0, 0, 15), (1.5, 0, 15), (5.5, 1, 15), (12, 1, 15)
    return RoomScene([_walk(seed, *points, ease_s=1.5)], seed)


def _standing(seed: int) -> Scene:
    return RoomScene([Actor(standing(1, 14))], seed)


_ALL = (
    Scenario("lectern", "swaying at a lectern for a minute", 60, _lectern, part="upper_body"),
    Scenario("pacing", "to and fro, with stops", 19, _pacing, rests_s=((4.5, 8), (14.5, 19))),
    Scenario("reversal", "turning on the spot at 1.5 m/s", 13, _reversal, rests_s=((9.5, 13),)),
    Scenario("approach", "walking towards the camera", 12, _approach, rests_s=((8, 12),)),
    Scenario("crossing", "crossing someone in the same clothes", 9, _crossing),
    Scenario("pillar", "passing behind a pillar", 10, _pillar),
    Scenario("leaving", "leaving the room for 15 s and returning", 25, _leaving),
    Scenario("sprint", "5 m/s at 10 m", 8.5, _circling(10, 5)),
    Scenario("near", "1.25 m/s at 1.5 m", 7, _circling(1.5, 1.25), part="upper_body"),
    Scenario(
        "telephoto", "a head at 20× zoom", 12, _distant, part="head", zoom=1.0, rests_s=((6, 12),)
    ),
    Scenario("standing", "standing 14 m away, for automatic zoom", 20, _standing),
)  # fmt: skip
SCENARIOS = {scenario.name: scenario for scenario in _ALL}
WALKING = ("pacing", "reversal", "approach", "crossing", "pillar")


def find_scenarios(names: list[str]) -> list[Scenario]:
    """By name; `walking` and `all` stand for groups."""
    groups = {name: (name,) for name in SCENARIOS} | {"walking": WALKING, "all": tuple(SCENARIOS)}
    found: dict[str, Scenario] = {}
    for typed in names:
        name = respell(typed, groups)
        if name not in groups:
            raise InputError(f"unknown scenario {typed[:60]!r}; {suggestion(name, groups)}")
        found |= {each: SCENARIOS[each] for each in groups[name]}
    return list(found.values())
