"""The lecture room's walls, floor and ceiling, as flat panels listed back to front."""

import random
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

from edgetrack.core.geometry import Box
from edgetrack.sim.scenes.outfit import Colour, lit, mix
from edgetrack.sim.scenes.projection import Matrix, plane

ROOM_HEIGHT_M = 6.0
HALF_WIDTH_M = 12.0
FRONT_M = 16.0
BACK_M = -6.0
SCREEN = Box(-2.6, 2.3, 5.2, 2.9)
"""On the front wall, in metres right of its middle and above the floor."""
_PAINTS = ((196, 208, 216), (204, 204, 198), (186, 202, 204), (200, 200, 210))
_CARPETS = ((138, 130, 124), (126, 132, 140), (130, 136, 132))
_INKS = ((150, 96, 44), (70, 130, 200), (104, 140, 84), (120, 84, 110))
_FRAME = (62, 60, 60)
_PAPER = (232, 236, 238)


class Decor(NamedTuple):
    seed: int
    camera_height_m: float
    screen: bool
    bare: bool


class Panel(NamedTuple):
    surface: Matrix
    box: Box
    """Metres along the surface; on a wall, y is the height above the floor."""
    colour: Colour
    text: str = ""


Paint = Iterator[tuple[Box, Colour]]


@lru_cache(maxsize=4)
def furnish(decor: Decor) -> list[Panel]:
    rng, low, up = random.Random(decor.seed), -decor.camera_height_m, (0, 1, 0)
    paint, carpet = rng.choice(_PAINTS), rng.choice(_CARPETS)
    depth_m, middle_m = FRONT_M - BACK_M, (FRONT_M + BACK_M) / 2
    floor = plane((0, low, 0), (1, 0, 0), (0, 0, 1))
    ceiling = plane((0, low + ROOM_HEIGHT_M, 0), (1, 0, 0), (0, 0, 1))
    front = plane((0, low, FRONT_M), (1, 0, 0), up)
    walls = [
        (plane((0, low, BACK_M), (-1, 0, 0), up), HALF_WIDTH_M),
        (plane((-HALF_WIDTH_M, low, middle_m), (0, 0, 1), up), depth_m / 2),
        (plane((HALF_WIDTH_M, low, middle_m), (0, 0, -1), up), depth_m / 2),
        (front, HALF_WIDTH_M),
    ]
    plan = Box(-HALF_WIDTH_M, BACK_M, 2 * HALF_WIDTH_M, depth_m)
    if decor.bare:
        blank = [Panel(wall, Box(-99, -99, 198, 198), paint) for wall, _ in walls]
        return [*blank, Panel(floor, plan, paint), Panel(ceiling, plan, paint)]
    panels = [Panel(floor, *each) for each in _carpet(rng, plan, carpet)]
    panels += [Panel(ceiling, *each) for each in _ceiling(rng, plan)]
    for wall, half_m in walls:
        colour = paint if wall is front else lit(paint, 0.9)
        panels += [Panel(wall, *each) for each in _wall(rng, half_m, colour)]
        fittings = _front_fittings(rng) if wall is front else _side_fittings(rng)
        panels += [Panel(wall, *each) for each in fittings]
    if decor.screen:
        panels += [Panel(front, *each) for each in _slide(rng)]
        title = Box(SCREEN.x + 0.3, SCREEN.y + SCREEN.h - 0.43, 4.5, 0.25)
        panels.append(Panel(front, title, _PAPER, "Lecture 7: Particle filters"))
    return panels


def _carpet(rng: random.Random, plan: Box, colour: Colour) -> Paint:
    yield plan, colour
    for x in range(int(plan.w)):
        for z in range(int(plan.h)):
            gain = rng.uniform(0.95, 1.05) + 0.04 * ((x + z) % 2) - 0.006 * z
            yield Box(plan.x + x, plan.y + z, 1, 1), lit(colour, gain + 0.08)


def _ceiling(rng: random.Random, plan: Box) -> Paint:
    yield plan, (150, 152, 154)
    for x in range(0, int(plan.w), 2):
        for z in range(0, int(plan.h), 2):
            tile = Box(plan.x + x + 0.04, plan.y + z + 0.04, 1.92, 1.92)
            yield tile, lit((190, 194, 196), rng.uniform(0.94, 1.04))
            if rng.random() < 0.3:
                yield Box.around(*tile.centre, 1.3, 0.6), (244, 250, 252)


def _wall(rng: random.Random, half_m: float, paint: Colour) -> Paint:
    yield Box(-half_m, 0, 2 * half_m, ROOM_HEIGHT_M), lit(paint, 0.8)
    x = -half_m
    while x < half_m:  # uneven widths, so that no shift of the picture matches itself
        width = min(rng.uniform(1.2, 2.2), half_m - x)
        for low, high in ((1.05, 3.2), (3.22, ROOM_HEIGHT_M)):
            yield Box(x, low, width - 0.03, high - low), lit(paint, rng.uniform(0.95, 1.03))
        x += width
    x = -half_m
    while x < half_m:
        width = min(rng.uniform(0.15, 0.4), half_m - x)
        yield Box(x, 0, width, 1.0), lit((142, 160, 174), rng.uniform(0.9, 1.06))
        x += width
    yield Box(-half_m, 0.98, 2 * half_m, 0.05), (104, 122, 140)
    yield Box(-half_m, 0, 2 * half_m, 0.1), (84, 88, 94)


def _framed(box: Box, border_m: float, frame: Colour, fill: Colour) -> Paint:
    yield Box.around(*box.centre, box.w + 2 * border_m, box.h + 2 * border_m), frame
    yield box, fill


def _writing(rng: random.Random, box: Box, line_m: float, ink: Colour) -> Paint:
    for line in range(int(box.h / line_m)):
        x, end = box.x, box.x + box.w * rng.uniform(0.6, 1)
        while (width := line_m * rng.uniform(0.6, 2.2)) < end - x:
            yield Box(x, box.y + line * line_m, width, line_m * 0.16), ink
            x += width + line_m * 0.5


def _poster(rng: random.Random, x: float, y: float) -> Paint:
    yield from _framed(Box(x, y, 0.8, 1.1), 0.025, _FRAME, _PAPER)
    yield Box(x + 0.08, y + 0.55, 0.64, 0.47), mix(rng.choice(_INKS), _PAPER, 0.3)
    yield Box(x + rng.uniform(0.1, 0.4), y + rng.uniform(0.6, 0.75), 0.25, 0.2), _PAPER
    yield from _writing(rng, Box(x + 0.08, y + 0.1, 0.64, 0.4), 0.1, (130, 130, 130))


def _door(x: float) -> Paint:
    yield from _framed(Box(x, 0.07, 1.1, 2.1), 0.07, _FRAME, (110, 126, 140))
    yield Box(x + 0.2, 1.1, 0.25, 0.85), (190, 180, 164)
    yield Box(x + 0.85, 1.0, 0.18, 0.04), _PAPER
    yield from _framed(Box(x + 0.4, 2.45, 0.3, 0.08), 0.07, (90, 160, 50), _PAPER)


def _front_fittings(rng: random.Random) -> Paint:
    for side in (-1, 1):
        board = Box.around(side * rng.uniform(4.7, 5.1), 2.05, 3.0, 1.4)
        fill, ink = (_PAPER, (170, 130, 110)) if side > 0 else ((78, 92, 66), (170, 180, 168))
        yield from _framed(board, 0.05, (150, 152, 154), fill)
        yield from _writing(rng, Box.around(*board.centre, 2.6, 1.0), 0.2, ink)
        yield from _framed(Box.around(side * 3.4, 4.4, 0.3, 0.7), 0.04, _FRAME, (40, 38, 38))
        yield from _door(side * 7.9 - 0.55)
        yield from _poster(rng, side * rng.uniform(9.8, 10.8) - 0.4, rng.uniform(1.3, 1.7))
        for i in range(5):
            felt = Box.around(side * (4.8 + 1.45 * i), rng.uniform(4.1, 4.7), 0.9, 1.3)
            yield felt, mix(rng.choice(_INKS), (160, 160, 160), rng.uniform(0.6, 0.85))


def _side_fittings(rng: random.Random) -> Paint:
    yield from _door(rng.uniform(-1.5, 0.5))
    for x in (-9.5, -6.5, -3.5, 2.5, 5.5, 8.5):
        yield from _poster(rng, x + rng.uniform(-0.7, 0.7), rng.uniform(1.3, 1.6))
        for pane_x in (x - 0.5, x + 0.4):
            for pane_y in (3.4, 4.4):
                sky = mix((240, 214, 180), _PAPER, rng.random())
                yield from _framed(Box(pane_x, pane_y, 0.84, 0.94), 0.05, _FRAME, sky)


def _slide(rng: random.Random) -> Paint:
    x, y, w, h = SCREEN
    yield from _framed(SCREEN, 0.07, (36, 34, 34), (242, 240, 236))
    yield Box(x, y + h - 0.62, w, 0.62), _INKS[0]
    yield from _writing(rng, Box(x + 0.3, y + 0.45, 2.1, 1.7), 0.28, (120, 112, 108))
    for i in range(9):
        height = 1.6 * rng.uniform(0.8, 1) / (1 + (i - 4) ** 2 / 4)
        yield Box(x + 2.7 + 0.25 * i, y + 0.35, 0.19, height), _INKS[i == 4]
