"""A track's head: measured on the face while one shows, and carried steadily while none does."""

import math
from typing import NamedTuple

from edgetrack.control.curves import clamp, fade, mix
from edgetrack.core.geometry import Box
from edgetrack.core.target import HEAD_BOX
from edgetrack.people.anatomy import head_at, head_guesses
from edgetrack.people.sighting import Sighting

FACE_S, HEIGHT_S, WIDTH_S = 0.6, 1.0, 6.0
"""How soon the size follows a face, a whole body's height, and the width of a part of one. Shorter
follows someone who comes nearer, and lets a turn or a raised arm change the shot."""
FORGOTTEN_S = 3.0
"""After this long without a face, the next one sets the size nearly outright."""
FACING_S = 2.5
"""How long the way that they face is averaged. Shorter gives room for a glance."""
TURNED, GESTURE = 0.35, 0.8
"""The yaw, and the body's reach to one side in head heights, that count in full."""


class Head(NamedTuple):
    tall: float = 0.0
    """From hair to chin, in pixels."""
    offset: tuple[float, float] = (0.0, 0.0)
    """From the top middle of the body, in head heights."""
    facing: float = 0.0
    for_height: float = 1.0
    for_width: float = 1.0
    """This person's head against what the box's height, and its width, would suggest."""
    faced_s: float = -math.inf

    def on(self, body: Box) -> Box:
        dx, dy = self.offset
        return head_at(body.centre[0] + dx * self.tall, body.y + dy * self.tall, self.tall)

    def noted(self, sighting: Sighting, body: Box, time_s: float, dt_s: float) -> "Head":
        by_height, by_width, partial = head_guesses(sighting.body, cut=sighting.cuts[3])
        for_height, for_width, face = self.for_height, self.for_width, sighting.face
        if face:
            measured = face.head.h / HEAD_BOX
            share = fade(dt_s, FACE_S) if time_s - self.faced_s < FORGOTTEN_S else 0.8
        else:
            measured = mix(for_height * by_height, for_width * by_width, partial)
            share = fade(dt_s, mix(HEIGHT_S, WIDTH_S, partial)) * (1 - sighting.hidden)
        tall = mix(self.tall, measured, share) if self.tall else measured
        # Each guess learns from the better ones, so that nothing changes when it has to take over.
        if face and not partial:
            for_height = mix(for_height, tall / by_height, share if self.tall else 1.0)
        if face or not partial:
            for_width = mix(for_width, tall / by_width, share if self.tall else 1.0)
        (dx, dy), facing = self.offset, self.facing
        if head := sighting.head:
            across, down = (head.centre[0] - body.centre[0]) / tall, (head.y - body.y) / tall
            dx, dy = (across, down) if face else (mix(dx, across, 0.5), mix(dy, down, 0.5))
            turned = clamp((face.yaw / TURNED if face else 0.0) - dx / GESTURE, -1, 1)
            facing = mix(facing, turned, fade(dt_s, FACING_S))
        return Head(tall, (dx, dy), facing, for_height, for_width, time_s if face else self.faced_s)
