"""What the drivers of all protocols share."""

from edgetrack.drivers.ptz.driver.exchange import PendingRequest
from edgetrack.drivers.ptz.driver.scheduler import Driver, UpkeepMessage
from edgetrack.drivers.ptz.driver.upkeep import UpkeepTask

__all__ = ["Driver", "PendingRequest", "UpkeepMessage", "UpkeepTask"]
