"""The scene of the demo: a lecture that repeats every minute."""

from edgetrack.sim.scenes.actors import Actor, waypoints
from edgetrack.sim.scenes.outfit import SKINS, Outfit
from edgetrack.sim.scenes.props import Lectern, Pillar
from edgetrack.sim.scenes.room import RoomScene

SPEAKER = 0
OPENING_TILT_DEG = -3.5
"""Shows the screen, the speaker and the front of the audience in a 48° view."""


def lecture(seed: int = 1) -> RoomScene:
    """The speaker paces well beyond the opening view, meets two others and passes a pillar."""
    speaker = waypoints(
        *((0, 0, 11), (1, 0, 11), (7, -5.5, 12), (10, -5.5, 12), (13, -3.2, 12.5)),
        *((18, -3.2, 12.5), (25, 3.5, 12), (28, 3.5, 12), (32, 7.8, 12), (35, 7.8, 12)),
        *((42, 1.5, 10), (45, 1.5, 10), (50, -2, 8.5), (54, -2, 8.5), (58, 0, 11), (60, 0, 11)),
        loop=True,
    )
    colleague = waypoints(
        *((0, 3, 13.5), (12, 3, 13.5), (18, 4, 10.5), (27, -5, 10.5), (32, -5, 14.5)),
        *((46, -5, 14.5), (56, 3, 13.5), (60, 3, 13.5)),
        loop=True,
    )
    visitor = waypoints(
        *((0, -7.9, 15), (2, -7.9, 15), (17, 7.9, 15), (18, None)),
        *((38, 7.9, 15), (53, -7.9, 15), (60, -7.9, 15)),
        loop=True,
    )
    actors = [
        Actor(speaker, Outfit(skin=SKINS[2])),
        Actor(colleague, Outfit((150, 104, 48), pattern="jacket", skin=SKINS[0], long_hair=True)),
        Actor(visitor, Outfit((84, 138, 72), pattern="checks", skin=SKINS[4], hair=(24, 24, 28))),
    ]
    props = Lectern(-3.1, 12), Pillar(4.4, 9, 0.55)
    return RoomScene(actors, seed, props=props, audience=8, camera_height_m=2.6)
