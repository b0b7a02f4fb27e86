"""What a generated person looks like."""

import colorsys
import random
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal, Self, get_args

Colour = tuple[int, int, int]
"""Blue, green, red."""
Pattern = Literal["plain", "stripes", "pinstripes", "checks", "dots", "jacket"]

SKINS: tuple[Colour, ...] = (
    (172, 196, 236),
    (140, 172, 220),
    (106, 144, 198),
    (74, 106, 156),
    (52, 74, 114),
)
"""From light to dark."""
_HAIR = ((24, 24, 28), (30, 42, 62), (40, 66, 104), (84, 138, 176), (150, 150, 154))
_TROUSERS = ((84, 56, 38), (44, 40, 40), (70, 68, 68), (112, 78, 52), (48, 64, 84))


@dataclass(frozen=True, slots=True)
class Outfit:
    """Give two actors the same one, or a `dataclasses.replace` of it, for look-alikes."""

    shirt: Colour = (48, 44, 178)
    accent: Colour = (225, 228, 232)
    """The pattern's second colour."""
    pattern: Pattern = "stripes"
    trousers: Colour = _TROUSERS[0]
    skin: Colour = SKINS[1]
    hair: Colour = _HAIR[1]
    long_hair: bool = False
    short_sleeves: bool = False
    height_m: float = 1.75

    @classmethod
    def random(cls, seed: int, hue: float | None = None) -> Self:
        """`hue` fixes the shirt's place on the colour wheel, in turns from red."""
        rng = random.Random(seed)
        own_hue = rng.random()
        shade = rng.uniform(0.5, 0.78), rng.uniform(0.48, 0.76)
        red, green, blue = colorsys.hsv_to_rgb((own_hue if hue is None else hue) % 1, *shade)
        shirt = round(255 * blue), round(255 * green), round(255 * red)
        skin = rng.randrange(len(SKINS))
        return cls(
            shirt=shirt,
            accent=rng.choice([(225, 228, 232), mix(shirt, (10, 10, 10), 0.65)]),
            pattern=rng.choice(get_args(Pattern)[1:]),
            trousers=rng.choice(_TROUSERS),
            skin=SKINS[skin],
            hair=rng.choice(_HAIR if skin < 2 else _HAIR[:2]),
            long_hair=rng.random() < 0.35,
            short_sleeves=rng.random() < 0.3,
            height_m=round(rng.uniform(1.64, 1.86), 2),
        )


def mix(first: Colour, second: Colour, share: float) -> Colour:
    blue, green, red = (round(a + (b - a) * share) for a, b in zip(first, second, strict=True))
    return blue, green, red


@lru_cache(maxsize=4096)
def lit(colour: Colour, gain: float) -> Colour:
    blue, green, red = (min(round(part * gain), 255) for part in colour)
    return blue, green, red
