"""What the drivers of all protocols share."""

from edgetrack.drivers.ptz.driver.exchange import Request
from edgetrack.drivers.ptz.driver.scheduler import Chore, Driver
from edgetrack.drivers.ptz.driver.upkeep import Errand

__all__ = ["Chore", "Driver", "Errand", "Request"]
