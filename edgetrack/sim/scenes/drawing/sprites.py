"""Pictures of people and props, drawn once and shared by all rooms."""

import math
import threading
from collections import OrderedDict

from edgetrack.core.frame import Image
from edgetrack.core.geometry import Box
from edgetrack.sim.scenes.drawing import figure
from edgetrack.sim.scenes.drawing.canvas import Canvas
from edgetrack.sim.scenes.drawing.figure import Posture
from edgetrack.sim.scenes.outfit import Outfit
from edgetrack.sim.scenes.props import Prop

Drawable = tuple[Outfit, Posture] | Prop
_CACHE_BYTES = 64_000_000


def extent(drawable: Drawable) -> Box:
    """What its sprite covers, in metres from its foot."""
    if isinstance(drawable, tuple):
        return figure.extent(drawable[1])
    return Box.around(*drawable.solid.centre, drawable.solid.w + 0.1, drawable.solid.h + 0.1)


def detail(drawable: Drawable, needed_px_per_m: float) -> float:
    """One of a few sprite sizes. Walkers get less: they need many sprites, and move too fast."""
    walking = isinstance(drawable, tuple) and drawable[1].stride > 0
    limit = (500 if walking else 1100) / extent(drawable).h
    octave = math.ceil(math.log2(max(0.8 * needed_px_per_m, 8)))
    return float(2 ** min(octave, math.floor(math.log2(limit))))


class _Cache:
    """Bounded in bytes, as sprites differ in size a thousandfold."""

    def __init__(self) -> None:
        self._sprites: OrderedDict[tuple[Drawable, float], Image] = OrderedDict()
        self._bytes = 0
        self._lock = threading.Lock()

    def get(self, drawable: Drawable, px_per_m: float) -> Image:
        with self._lock:
            sprite = self._sprites.pop((drawable, px_per_m), None)
            if sprite is None:
                if isinstance(drawable, tuple):
                    sprite = figure.draw(*drawable, px_per_m)
                else:
                    sprite = drawable.draw(Canvas(extent(drawable), 2 * px_per_m))
                self._bytes += sprite.nbytes
            self._sprites[drawable, px_per_m] = sprite
            while self._bytes > _CACHE_BYTES:
                self._bytes -= self._sprites.popitem(last=False)[1].nbytes
            return sprite


sprite = _Cache().get
