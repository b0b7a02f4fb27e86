"""A simulated pan-tilt-zoom camera.

It decodes commands with its own code and tables, so that a driver's mistake cannot cancel out.
"""

from edgetrack.sim.cameras.lockstep import true_model
from edgetrack.sim.cameras.motors import MotorCommand, SimPtz
from edgetrack.sim.cameras.registry import PROTOCOLS, connect, serve
from edgetrack.sim.cameras.served import Served
from edgetrack.sim.cameras.spec import COMMAND_KINDS, PtzSpec, Quirks

__all__ = [
    "COMMAND_KINDS",
    "PROTOCOLS",
    "MotorCommand",
    "PtzSpec",
    "Quirks",
    "Served",
    "SimPtz",
    "connect",
    "serve",
    "true_model",
]
