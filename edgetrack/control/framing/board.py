"""The shot that holds a board and its speaker, for as long as they work at it."""

import math
from collections.abc import Sequence

from edgetrack.control.framing.composition import SHOWN_HEADS, Framed
from edgetrack.core.geometry import Box
from edgetrack.core.target import HEAD_BOX, Observation, State
from edgetrack.core.view import View
from edgetrack.core.zones import Zone

ARRIVES_S = 1.5
"""How long someone stays at a board before it is shown. Shorter also widens for a passer-by."""
BESIDE, AWAY, SHOWN = 1.0, 1.5, 3.3
"""How far beside the board, in head heights, their head may be to arrive and to stay, and how much
is shown there. Showing less is tighter, and loses someone who walks off briskly."""


class BoardShot:
    """The shot is fixed in the room when they arrive, so neither an arm nor a step moves it."""

    def __init__(self) -> None:
        self.restart()

    def restart(self) -> None:
        self.board: Zone | None = None
        self._shot: Zone | None = None
        self._near: Zone | None = None
        self._since_s: float | None = None

    def framed(self, observation: Observation, zones: Sequence[Zone], view: View) -> Framed | None:
        if observation.state in (State.IDLE, State.LOST) or (
            self.board and self.board not in zones
        ):
            self.restart()
        elif observation.head and observation.state is State.TRACKING:
            self._watch(observation.head, observation.time_s, zones, view)
        return Framed(self._shot.extent_in(view), "board") if self._shot else None

    def _watch(self, head: Box, time_s: float, zones: Sequence[Zone], view: View) -> None:
        pan_deg, top_deg = view.direction(head.centre[0], head.y)
        head_deg = (top_deg - view.direction(head.centre[0], head.y + head.h)[1]) / HEAD_BOX
        waist_deg = top_deg - SHOWN_HEADS["medium"] * head_deg

        def is_at(zone: Zone) -> bool:
            margin = head_deg * (AWAY if zone == self.board else BESIDE)
            (left, right), (bottom, top) = zone.pan_deg, zone.tilt_deg
            level = waist_deg < top and top_deg > bottom
            return level and (pan_deg - left + margin) % 360 <= right - left + 2 * margin

        at = [zone for zone in zones if zone.kind == "board" and is_at(zone)]
        near = self.board if self.board in at else next(iter(at), None)
        if self._since_s is None:  # whoever is found at a board has been there, so one move will do
            self._near, self._since_s = near, -math.inf
        elif near != self._near:
            self._near, self._since_s = near, time_s
        if near != self.board and (self.board or time_s - self._since_s > ARRIVES_S):
            self.board = self._shot = None if self.board else near
            if board := self.board:
                (left, right), (bottom, top) = board.pan_deg, board.tilt_deg
                margin = SHOWN * head_deg
                if top - bottom >= 180:  # no height was given
                    bottom, top = waist_deg, top_deg
                shown = min(bottom, waist_deg), max(top, top_deg + head_deg / 2)
                update = {"pan_deg": (left - margin, right + margin), "tilt_deg": shown}
                self._shot = board.model_copy(update=update)
