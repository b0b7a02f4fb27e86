"""A simulated pan-tilt-zoom head.

It decodes commands with its own code and tables, so that a driver's mistake cannot cancel out.
"""

from edgetrack.sim.head.head import Command, SimHead
from edgetrack.sim.head.lockstep import connect, true_model
from edgetrack.sim.head.servers import Served, serve
from edgetrack.sim.head.spec import HeadSpec, Quirks

__all__ = ["Command", "HeadSpec", "Quirks", "Served", "SimHead", "connect", "serve", "true_model"]
