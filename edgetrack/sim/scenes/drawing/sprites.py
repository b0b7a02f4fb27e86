"""Pictures of people and props, drawn once and shared by all rooms."""

import math
import threading
from collections import OrderedDict

from edgetrack.core.frame import Image
from edgetrack.core.geometry import Box
from edgetrack.sim.scenes.drawing import figure
from edgetrack.sim.scenes.drawing.canvas import Canvas
from edgetrack.sim.scenes.drawing.figure import Pose
from edgetrack.sim.scenes.outfit import Outfit
from edgetrack.sim.scenes.props import Prop

Look = tuple[Outfit, Pose] | Prop
_CACHE_BYTES = 64_000_000


def extent(look: Look) -> Box:
    """What its sprite covers, in metres from its foot."""
    if isinstance(look, tuple):
        return figure.extent(look[1])
    return Box.around(*look.solid.centre, look.solid.w + 0.1, look.solid.h + 0.1)


def detail(look: Look, needed_px_per_m: float) -> float:
    """One of a few sprite sizes. Walkers get less: they need many sprites, and move too fast."""
    walking = isinstance(look, tuple) and look[1].stride > 0
    limit = (500 if walking else 1100) / extent(look).h
    octave = math.ceil(math.log2(max(0.8 * needed_px_per_m, 8)))
    return float(2 ** min(octave, math.floor(math.log2(limit))))


class _Cache:
    """Bounded in bytes, as sprites differ in size a thousandfold."""

    def __init__(self) -> None:
        self._sprites: OrderedDict[tuple[Look, float], Image] = OrderedDict()
        self._bytes = 0
        self._lock = threading.Lock()

    def get(self, look: Look, px_per_m: float) -> Image:
        with self._lock:
            sprite = self._sprites.pop((look, px_per_m), None)
            if sprite is None:
                if isinstance(look, tuple):
                    sprite = figure.draw(*look, px_per_m)
                else:
                    sprite = look.draw(Canvas(extent(look), 2 * px_per_m))
                self._bytes += sprite.nbytes
            self._sprites[look, px_per_m] = sprite
            while self._bytes > _CACHE_BYTES:
                self._bytes -= self._sprites.popitem(last=False)[1].nbytes
            return sprite


sprite = _Cache().get
