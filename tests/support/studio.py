"""Stand-ins for a mixer, and for the daemon behind the VISCA server."""

from edgetrack.core.ptz import Pose


def version_3(address, control, text=b"CAM"):
    return bytes([0x80 | address, control]) + text.ljust(16)


class NotingCamera:
    def __init__(self):
        self.pose, self.tracking, self.tally = Pose(0, -10, 5, 0.5), True, "off"
        self.moves, self.places, self.standby = [], [], False

    def admit(self, move=None):
        pass

    async def end_travel(self):
        self.places.append("end")

    async def power(self, on):
        self.standby = not on

    def show_tally(self, state):
        self.tally = state

    async def move(self, *move):
        self.moves.append(move)

    async def go(self, place):
        self.places.append(place)

    async def track(self, on):
        self.tracking = on
