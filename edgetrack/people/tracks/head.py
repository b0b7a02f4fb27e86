"""A track's head: measured on the face while one shows, and carried steadily while none does.

Its size is a Kalman filter on the logarithm, fed by the best cue that each sighting has.
"""

import math
from typing import NamedTuple

from edgetrack.control.curves import clamp, fade, mix, ramp
from edgetrack.core.geometry import Box
from edgetrack.core.target import HEAD_BOX
from edgetrack.people.anatomy import head_at, head_guesses
from edgetrack.people.sighting import Sighting

DRIFT = 0.12
"""How much the size may change in a second. More follows someone who comes nearer, and lets a turn
or a raised arm change the shot."""
FACE_NOISE, HEIGHT_NOISE, WIDTH_NOISE, NOISE_LASTS_S = 0.13, 0.17, 0.9, 0.3
"""The error of a face, of a whole body's height and of the width of a part of one, and how long one
error lasts. The width's is large because an arm or a turn misleads for seconds."""
FIRST_WIDTH_NOISE = 0.25
"""How far heads differ among people of one width."""
MOST_WIDER = 0.3
"""Of the logarithm. A width that is further off is a gesture, and counts as no more than this."""
OUTLIER = 1.4
"""In deviations. A cue that is further than this from both the size and the cue before it counts
ever less, as a neighbour's face should."""
LEARNS_S = 1.0
"""How soon their proportions are learned. Shorter takes a gesture for their build."""
LEGS_HIDDEN = (0.92, 0.82)
"""A box that falls to these shares of the height that its width calls for may have, and surely has,
gone behind something. Higher takes a stride for that."""
CROWN = 0.15
"""The share of a head that is taken to lie above a picture that cuts it."""
FACING_S = 2.5
"""How long the way that they face is averaged. Shorter gives room for a glance."""
TURNED, GESTURE = 0.35, 0.8
"""The yaw, and the body's reach to one side in head heights, that count in full."""
PROFILE = 0.6
"""The yaw of a face that is seen from the side."""


class Head(NamedTuple):
    tall: float = 0.0
    """From hair to chin, in pixels."""
    variance: float = 0.0
    """Of its logarithm."""
    residual: float = 0.0
    """The logarithm of the last cue over the size."""
    offset: tuple[float, float] = (0.0, 0.0)
    """From the top middle of the body, in head heights."""
    facing: float = 0.0
    for_height: float = 1.0
    for_width: float = 1.0
    """This person's head against what the box's height, and its width, would suggest."""

    def on(self, body: Box) -> Box:
        dx, dy = self.offset
        return head_at(body.centre[0] + dx * self.tall, body.y + dy * self.tall, self.tall)

    def noted(self, sighting: Sighting, body: Box, dt_s: float) -> "Head":
        head, credit = self._sized(sighting, dt_s)
        if (found := sighting.head) is None:
            return head
        face, (dx, dy) = sighting.face, self.offset
        across, down = found.centre[0] - body.centre[0], found.y - body.y
        share = credit if face else 0.5 if self.tall else 1.0
        dx = mix(dx, across / head.tall, share)
        dy = mix(dy, down / head.tall - CROWN * (sighting.cuts[1] and not face), share)
        turned = clamp((face.yaw / TURNED if face else 0.0) - dx / GESTURE, -1, 1)
        return head._replace(offset=(dx, dy), facing=mix(self.facing, turned, fade(dt_s, FACING_S)))

    def _sized(self, sighting: Sighting, dt_s: float) -> "tuple[Head, float]":
        """Also gives how far the cue was believed, in 0..1."""
        left, _, right, below = sighting.cuts
        by_height, by_width, partial = head_guesses(sighting.body, cut=below)
        for_height, for_width, face = self.for_height, self.for_width, sighting.face
        if self.tall:
            shown = for_height * by_height / min(for_width * by_width, self.tall)
            partial = max(partial, ramp(shown, *LEGS_HIDDEN))
        if face:
            measured, noise = face.head.h / HEAD_BOX, FACE_NOISE
        else:
            measured = mix(for_height * by_height, for_width * by_width, partial)
            noise = mix(HEIGHT_NOISE, WIDTH_NOISE if self.tall else FIRST_WIDTH_NOISE, partial)
        if self.tall:
            variance = self.variance + DRIFT**2 * dt_s
            surprise = math.log(measured / self.tall)
            odd = min(abs(surprise), abs(surprise - self.residual)) / math.sqrt(variance + noise**2)
            credit = 1 / (1 + (odd / OUTLIER) ** 4)
            if not face:
                surprise = mix(surprise, clamp(surprise, -MOST_WIDER, MOST_WIDER), partial)
            clear = 1.0 if face else (1 - sighting.hidden) * (not (partial and (left or right)))
            weight = variance * credit * clear * dt_s / NOISE_LASTS_S
            gain = weight / (weight + noise**2)
            tall, variance = self.tall * math.exp(gain * surprise), variance * (1 - gain)
        else:
            tall, variance, credit = measured, noise**2, 1.0
        learns = credit * (1 - sighting.hidden) * (fade(dt_s, LEARNS_S) if self.tall else 1.0)
        # Each guess learns from the better ones, so that nothing changes when it has to take over.
        if face and not partial:
            for_height = mix(for_height, measured / by_height, learns)
        # Someone who turns from the room to a board is narrowest in between.
        square = ramp(abs(face.yaw), PROFILE, TURNED) if face else float(not partial)
        for_width = mix(for_width, measured / by_width, learns * square * (not (left or right)))
        size = tall, variance, math.log(measured / tall)
        return Head(*size, self.offset, self.facing, for_height, for_width), credit
