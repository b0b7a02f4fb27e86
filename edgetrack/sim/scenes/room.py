"""A generated lecture room with people in it."""

import math
import random
from collections.abc import Sequence
from typing import NamedTuple

import cv2
import numpy as np

from edgetrack.core.frame import Image
from edgetrack.core.geometry import Box
from edgetrack.core.view import View
from edgetrack.sim.scenes import projection
from edgetrack.sim.scenes.actors import Actor, Spot, swaying
from edgetrack.sim.scenes.base import PersonTruth, share_in_frame
from edgetrack.sim.scenes.drawing import backdrop, figure, sprites
from edgetrack.sim.scenes.drawing.decor import Decor
from edgetrack.sim.scenes.drawing.figure import Posture
from edgetrack.sim.scenes.drawing.sprites import Drawable
from edgetrack.sim.scenes.outfit import Outfit
from edgetrack.sim.scenes.projection import Matrix
from edgetrack.sim.scenes.props import Prop
from edgetrack.sim.scenes.sensor import Lighting, expose

_STRIDES_PER_S = 0.9
_PHASES = 16
_TURN_S = 0.6
"""A person's heading follows their movement over this long, so they turn rather than flip."""
_GOLDEN = 0.381966


class _Cutout(NamedTuple):
    """A flat, upright thing that faces the camera."""

    range_m: float
    bearing: float
    matrix: Matrix
    """From its own metres (x right, y down from its foot) to space."""
    drawable: Drawable
    solid: Box
    person_id: int | None = None


class RoomScene:
    """A room 24 m wide, whose front wall is 16 m ahead of the camera.

    Truth ids are positions in `actors`; the `audience`, seated 4 to 6.5 m away with their backs
    to the camera, follows. `bare` leaves the walls blank. `noise` is in grey levels.
    """

    def __init__(
        self,
        actors: Sequence[Actor] = (),
        seed: int = 0,
        *,
        props: Sequence[Prop] = (),
        audience: int = 0,
        screen: bool = True,
        bare: bool = False,
        light: Lighting | None = None,
        noise: float = 2.0,
        camera_height_m: float = 2.0,
    ) -> None:
        rng = random.Random(seed)
        self.actors = [*actors, *_audience(audience, rng)]
        hue = rng.random()
        self.outfits = [
            actor.outfit or Outfit.random(seed * 1000 + i, hue + i * _GOLDEN)
            for i, actor in enumerate(self.actors)
        ]
        self.props, self.light, self.noise = props, light or Lighting(), noise
        self._decor = Decor(seed, camera_height_m, screen, bare)
        self._still: tuple[tuple[View, int, int], Image] | None = None

    def render(self, time_s: float, view: View, width: int, height: int) -> Image:
        camera = projection.camera_matrix(view, width, height)
        if self._still is None or self._still[0] != (view, width, height):
            self._still = (view, width, height), backdrop.render(self._decor, camera, width, height)
        picture = self._still[1].copy()
        for cutout in self._cutouts(time_s):
            matrix, extent = camera @ cutout.matrix, sprites.extent(cutout.drawable)
            if region := projection.covered(matrix, extent, width, height):
                px_per_m = sprites.detail(cutout.drawable, view.focal * width / cutout.range_m)
                matrix = projection.rescaled(matrix, 1 / px_per_m, extent.x, extent.y)
                projection.overlay(
                    picture, sprites.sprite(cutout.drawable, px_per_m), matrix, region
                )
        picture = np.asarray(cv2.cvtColor(picture, cv2.COLOR_BGRA2BGR))
        expose(picture, self.light, self.noise, time_s)
        return picture

    def truth(self, time_s: float, view: View) -> dict[int, PersonTruth]:
        camera, cutouts, people = projection.camera_matrix(view), self._cutouts(time_s), {}
        for i, cutout in enumerate(cutouts):
            if cutout.person_id is not None:
                matrix = camera @ cutout.matrix
                body = projection.bounds(matrix, cutout.solid)
                head = projection.bounds(matrix, figure.HEAD._replace(y=cutout.solid.y))
                unhidden = _unhidden(cutout, cutouts[i + 1 :])
                people[cutout.person_id] = PersonTruth(
                    cutout.person_id, body, head, share_in_frame(body), unhidden
                )
        return dict(sorted(people.items()))

    def _cutouts(self, time_s: float) -> list[_Cutout]:
        """Everything in the room, the farthest first."""
        cutouts = [self._place((prop.x_m, prop.z_m), 1, prop, prop.solid) for prop in self.props]
        for i, (actor, outfit) in enumerate(zip(self.actors, self.outfits, strict=True)):
            if spot := actor.path(time_s):
                x, y, w, h = figure.BODY
                drop_m = figure.SEAT_DROP_M * actor.seated
                drawable = outfit, _pose(actor, spot, time_s, i * _GOLDEN)
                solid, size = Box(x, y + drop_m, w, h - drop_m), outfit.height_m / figure.HEIGHT_M
                cutouts.append(self._place(spot, size, drawable, solid, i))
        return sorted(cutouts, key=lambda cutout: -cutout.range_m)

    def _place(
        self, spot: Spot, size: float, drawable: Drawable, solid: Box, person_id: int | None = None
    ) -> _Cutout:
        bearing = math.atan2(*spot)
        foot = spot[0], -self._decor.camera_height_m, spot[1]
        across = size * math.cos(bearing), 0, -size * math.sin(bearing)
        matrix = projection.plane(foot, across, (0, -size, 0))
        return _Cutout(max(math.hypot(*spot), 0.01), bearing, matrix, drawable, solid, person_id)


def _audience(count: int, rng: random.Random) -> list[Actor]:
    per_row = max(math.ceil(count / 3), 4)
    seats = [(row, place) for row in range(3) for place in range(per_row + 2)]
    people = []
    for row, place in rng.sample(seats, count):
        x_m = 0.75 * (place - (per_row + 1) / 2) + 0.2 * (row - 1)
        path = swaying(x_m, 4.2 + 1.1 * row, 0.015, rng.uniform(5, 11))
        people.append(Actor(path, facing_deg=180, seated=True))
    return people


def _pose(actor: Actor, spot: Spot, time_s: float, lead: float) -> Posture:
    """Rounded to few values, so that sprites can be drawn once and used again."""
    before = actor.path(time_s - _TURN_S / 2) or spot
    after = actor.path(time_s + _TURN_S / 2) or spot
    dx, dz = after[0] - before[0], after[1] - before[1]
    stride = min(max(round((math.hypot(dx, dz) / _TURN_S - 0.15) * 3) / 3, 0), 1)
    if actor.seated or not stride:
        return Posture(math.remainder(actor.facing_deg, 360), seated=actor.seated)
    course = math.atan2(dx, -dz) + math.atan2(*spot)
    # Speakers keep their chest a little towards the room while they cross it.
    course_deg = math.degrees(course - 0.45 * math.sin(course))
    turn_deg = math.remainder(course_deg - actor.facing_deg, 360) * min(1.5 * stride, 1)
    heading_deg = math.remainder(round((actor.facing_deg + turn_deg) / 20) * 20, 360)
    phase = round((time_s * _STRIDES_PER_S + lead) * _PHASES) % _PHASES / _PHASES
    return Posture(heading_deg, stride, phase)


def _unhidden(person: _Cutout, nearer: list[_Cutout]) -> float:
    free = None
    for other in nearer:
        if abs(math.remainder(other.bearing - person.bearing, math.tau)) > 1:
            continue
        cover = projection.bounds(np.linalg.inv(person.matrix) @ other.matrix, other.solid)
        x, y, w, h = cover.intersection(person.solid)
        if w and h:
            free = np.ones((40, 40), bool) if free is None else free
            left, top, per_x, per_y = *person.solid[:2], 40 / person.solid.w, 40 / person.solid.h
            rows = slice(round((y - top) * per_y), round((y + h - top) * per_y))
            free[rows, round((x - left) * per_x) : round((x + w - left) * per_x)] = False
    return 1.0 if free is None else float(free.mean())
