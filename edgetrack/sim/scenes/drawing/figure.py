"""Draws a person from a jointed skeleton, at any heading and point in their stride."""

import math
from typing import NamedTuple

import numpy as np

from edgetrack.core.frame import Image
from edgetrack.core.geometry import Box
from edgetrack.sim.scenes.drawing.canvas import Canvas, Point
from edgetrack.sim.scenes.outfit import Colour, Outfit, lit, mix

HEIGHT_M = 1.75
"""Figures are drawn this tall, and scaled to their outfit's height when placed."""
BODY = Box(-0.26, -HEIGHT_M, 0.52, HEIGHT_M)
HEAD = Box(-0.095, -HEIGHT_M, 0.19, 0.25)
SEAT_DROP_M = 0.45
_TORSO = ((0.88, 0.175, 0.115), (1.08, 0.16, 0.11), (1.32, 0.18, 0.125), (1.44, 0.19, 0.09))
"""Height, half width and half depth of its cross-sections."""
_SHOES = (34, 32, 36)


class Posture(NamedTuple):
    heading_deg: float = 0.0
    """0 faces the camera, 90 the picture's right."""
    stride: float = 0.0
    """0 stands, 1 walks briskly."""
    phase: float = 0.0
    """Turns of the cycle of two steps."""
    seated: bool = False


def extent(pose: Posture) -> Box:
    """The sprite's size in metres; no wider than the pose needs, as blending it costs time."""
    half = 0.33 + abs(math.sin(math.radians(pose.heading_deg))) * 0.3 * pose.stride
    top = 1.8 - SEAT_DROP_M * pose.seated
    return Box(-half, -top, 2 * half, top + 0.07)


def draw(outfit: Outfit, pose: Posture, px_per_m: float) -> Image:
    return _Figure(outfit, pose, px_per_m).draw()


class _Figure:
    def __init__(self, outfit: Outfit, pose: Posture, px_per_m: float) -> None:
        self.outfit, self.pose = outfit, pose
        self.canvas = Canvas(extent(pose), 2 * px_per_m)
        self.heading = math.radians(pose.heading_deg)
        self.sin, self.cos = math.sin(self.heading), math.cos(self.heading)
        self.drop_m = SEAT_DROP_M * pose.seated
        self.half_widths: dict[float, float] = {}

    def at(self, side: float, height: float, forward: float = 0.0) -> Point:
        return side * self.cos + forward * self.sin, height - self.drop_m

    def draw(self) -> Image:
        far = 1 if self.sin > 0 else -1
        self.canvas.shadow(0.32)
        if self.pose.seated and self.cos > 0:
            self.chair()
        self.arm(far)
        self.leg(far)
        self.leg(-far)
        if self.outfit.long_hair:
            self.locks()
        self.canvas.limb([self.at(0, 1.46), self.at(0, 1.56)], [0.054, 0.05], self.skin(0.85))
        self.torso()
        self.arm(-far)
        self.head()
        if self.pose.seated and self.cos <= 0:
            self.chair()
        return self.canvas.finish()

    def skin(self, gain: float) -> Colour:
        return lit(self.outfit.skin, gain)

    def chair(self) -> None:
        for x in (-0.22, 0.2):
            self.canvas.rectangle(x, 0, x + 0.025, 0.5, (50, 50, 52))
        self.canvas.rectangle(-0.26, 0.4, 0.26, 0.8, (66, 48, 40))
        self.canvas.rectangle(-0.24, 0.43, 0.24, 0.78, (92, 66, 52))

    def swing(self, side: int, lead: float = 0.0) -> float:
        return side * math.sin(math.tau * (self.pose.phase + lead))

    def leg(self, side: int) -> None:
        thigh = 0.4 * self.pose.stride * self.swing(side)
        shin = thigh - 0.75 * self.pose.stride * max(self.swing(side, 0.3), 0)
        if self.pose.seated:
            thigh = 1.5
        knee = 0.92 - 0.43 * math.cos(thigh), 0.43 * math.sin(thigh)
        ankle = knee[0] - 0.41 * math.cos(shin), knee[1] + 0.41 * math.sin(shin)
        joints = [self.at(side * 0.088, 0.92), self.at(side * 0.105, *knee)]
        joints.append(self.at(side * 0.12, *ankle))
        heel = self.at(side * 0.12, ankle[0] - 0.035, ankle[1] - 0.01)
        toe = self.at(side * 0.145, ankle[0] - 0.05, ankle[1] + 0.14)
        self.canvas.limb([heel, toe], [0.045, 0.035], _SHOES)
        self.canvas.limb(joints, [0.092, 0.066, 0.046], self.outfit.trousers)

    def arm(self, side: int) -> None:
        upper = -0.42 * self.pose.stride * self.swing(side)
        lower = upper + 0.2 + 0.3 * self.pose.stride
        elbow = 1.41 - 0.29 * math.cos(upper), 0.29 * math.sin(upper)
        wrist = elbow[0] - 0.25 * math.cos(lower), elbow[1] + 0.25 * math.sin(lower)
        tip = wrist[0] - 0.09 * math.cos(lower), wrist[1] + 0.09 * math.sin(lower)
        joints = [self.at(side * 0.18, 1.39), self.at(side * 0.228, *elbow)]
        joints += [self.at(side * 0.232, *wrist), self.at(side * 0.225, *tip)]
        self.canvas.limb(joints[1:], [0.04, 0.029, 0.033], self.outfit.skin)
        count = 2 if self.outfit.short_sleeves else 3
        self.canvas.limb(joints[:count], [0.056, 0.047, 0.037][:count], self.outfit.shirt)

    def on_torso(self, around: float, height: float) -> Point:
        """`around` is radians from the breastbone; the hidden side maps to the outline."""
        if (half := self.half_widths.get(height)) is None:
            halves = [math.hypot(wide * self.cos, deep * self.sin) for _, wide, deep in _TORSO]
            half = float(np.interp(height, [row[0] for row in _TORSO], halves))
            self.half_widths[height] = half
        angle = min(max(around + self.heading, -math.pi / 2), math.pi / 2)
        return half * math.sin(angle), height - self.drop_m

    def patch(self, start: float, end: float, low: float, high: float, colour: Colour) -> None:
        """A piece of cloth between two angles, shaded by where it faces."""
        heights = [low, *(row[0] for row in _TORSO if low < row[0] < high), high]
        for left, right, gain in ((-90, -55, 0.85), (-55, 15, 1), (15, 50, 0.88), (50, 90, 0.72)):
            first = max(start, math.radians(left) - self.heading)
            last = min(end, math.radians(right) - self.heading)
            if first < last:
                outline = [self.on_torso(first, y) for y in heights]
                outline += [self.on_torso(last, y) for y in reversed(heights)]
                self.canvas.polygon(outline, lit(colour, gain))

    def torso(self) -> None:
        outfit, turn = self.outfit, math.tau
        left, right = self.on_torso(-turn, 1.44), self.on_torso(turn, 1.44)
        neck_y = 1.5 - self.drop_m
        self.canvas.polygon([left, (-0.055, neck_y), (0.055, neck_y), right], outfit.shirt)
        self.patch(-turn, turn, 0.9, 1.44, outfit.shirt)
        half_tone = mix(outfit.shirt, outfit.accent, 0.55)
        if outfit.pattern in ("stripes", "checks"):
            colour = outfit.accent if outfit.pattern == "stripes" else half_tone
            for low in (0.97, 1.09, 1.21, 1.33):
                self.patch(-turn, turn, low, low + 0.04, colour)
        if outfit.pattern in ("pinstripes", "checks"):
            for i in range(-8, 9):
                self.patch(i * turn / 10 - 0.09, i * turn / 10 + 0.09, 0.9, 1.44, half_tone)
        if outfit.pattern == "dots":
            for i in range(-16, 17):
                if (facing := math.cos(i * turn / 20 + self.heading)) > 0.3:
                    for row in range(i % 2, 8, 2):
                        centre = self.on_torso(i * turn / 20, 0.96 + 0.06 * row)
                        self.canvas.ellipse(centre, (0.02 * facing, 0.02), outfit.accent)
        if outfit.pattern == "jacket":
            self.patch(-0.32, 0.32, 0.9, 1.44, outfit.accent)
            self.patch(0.55, 0.9, 1.28, 1.3, outfit.accent)
        if self.cos > 0.3:
            collar = [(-0.05, neck_y), (0.05, neck_y), self.at(0, 1.42, 0.07)]
            self.canvas.polygon(collar, self.skin(0.85))

    def locks(self) -> None:
        joints = [self.at(0, 1.65, -0.015), self.at(0, 1.52, -0.045)]
        self.canvas.limb(joints, [0.098, 0.1], self.outfit.hair)

    def head(self) -> None:
        canvas, hair = self.canvas, self.outfit.hair
        canvas.ball(self.at(0, 1.655, -0.008), (0.09, 0.095), hair)
        for side in (-1, 1):
            canvas.ellipse(self.at(side * 0.082, 1.615), (0.013, 0.026), self.skin(0.8))
        if self.cos < -0.5:
            canvas.ball(self.at(0, 1.635, -0.008), (0.083, 0.1), hair)
            if self.outfit.long_hair:
                self.locks()
            return
        wide = 0.062 + 0.016 * max(self.cos, 0)
        canvas.ball(self.at(0, 1.612, 0.028), (wide, 0.11), self.outfit.skin)
        canvas.ellipse(self.at(0, 1.695, 0.008), (0.078, 0.05), hair, (180, 360))
        canvas.ellipse(self.at(0, 1.588, 0.088), (0.016, 0.008), self.skin(0.66))
        canvas.ellipse(self.at(0, 1.606, 0.088), (0.009, 0.02), self.skin(1.08))
        for side in (-1, 1):
            if (facing := math.cos(self.heading + side * 0.45)) < 0.2:
                continue
            eye = self.at(side * 0.032, 1.636, 0.064)
            canvas.ellipse((eye[0], eye[1] + 0.003), (0.022 * facing, 0.014), self.skin(0.72))
            canvas.ellipse(eye, (0.014 * facing, 0.006), mix(self.skin(1), (230, 230, 230), 0.6))
            canvas.ellipse(eye, (0.0075 * facing, 0.007), (28, 28, 36))
            canvas.ellipse((eye[0], eye[1] + 0.021), (0.021 * facing, 0.004), lit(hair, 0.7))
        if self.cos > -0.1:
            lips = mix(self.skin(0.62), (60, 56, 150), 0.35)
            canvas.ellipse(self.at(0, 1.556, 0.066), (0.01 + 0.016 * self.cos, 0.007), lips)
