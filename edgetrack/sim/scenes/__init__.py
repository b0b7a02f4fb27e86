"""What the simulated camera sees: a generated room, or a window into a recording."""

from edgetrack.sim.scenes.actors import Actor, Path, standing, swaying, waypoints
from edgetrack.sim.scenes.base import PersonTruth, Scene
from edgetrack.sim.scenes.outfit import Outfit
from edgetrack.sim.scenes.props import Lectern, Pillar
from edgetrack.sim.scenes.room import RoomScene
from edgetrack.sim.scenes.sensor import Lighting
from edgetrack.sim.scenes.window import WindowScene

__all__ = [
    "Actor",
    "Lectern",
    "Lighting",
    "Outfit",
    "Path",
    "PersonTruth",
    "Pillar",
    "RoomScene",
    "Scene",
    "WindowScene",
    "standing",
    "swaying",
    "waypoints",
]
