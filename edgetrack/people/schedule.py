"""When the detector runs: seldom while the target is sure and unhindered, and at once on doubt."""

import math

from edgetrack.core.geometry import Box
from edgetrack.core.target import Identification, Observation
from edgetrack.core.view import View
from edgetrack.people.association.track import STANDING, Track
from edgetrack.people.identity.target import TargetWatch

INTERVAL_S, COMPANY_INTERVAL_S = 0.2, 0.5
"""Between passes, and while a sure target has others near who keep out of the way. Longer saves the
processor, and tells people apart less well when they do cross."""
WALKING_INTERVAL_S, STANDING_INTERVAL_S = 0.9, 1.0
"""While a lone target is sure. Longer notices later that the patch has stayed on a post, and beyond
a second a walker has to be recognised anew in each pass."""
CALM_PASSES = 3
"""Passes at the rate for company before a walker counts as alone. Fewer saves sooner, and misses
someone whom the walker has just hidden."""
FORESIGHT_S, ELBOW_ROOM = 1.0, 2.0
"""A crossing is expected when someone will come, within this time, into a space this many times as
wide as the target. More meets it better prepared, and keeps the full rate beside a companion."""
COMPANY_WIDTHS = 6.0
"""The width of the space, in the target's widths, in which someone is company. More meets a
newcomer better prepared, and spares a speaker less often."""
ZOOMING, TILTING = 0.02, 0.04
"""A change of magnification, or a tilt in picture heights, that calls for the next two passes, as
the patch drifts meanwhile. Less costs more passes, and keeps the head room more exact."""
RESIZED = 0.12
"""A change of the box's height by this share calls for a pass. More saves passes on someone who
comes nearer, and lets the box drift for longer."""
APPROACHED = 0.12
"""A rise of the tracker's `company` by this much calls for a pass, as someone may have stepped in
from outside the detector's window. More saves passes on a busy background, and meets them later."""


class Schedule:
    def __init__(self) -> None:
        self._passed: Observation | None = None
        self._view: View | None = None
        self._interval_s = INTERVAL_S
        self._calm_passes = 0

    def is_due(self, seen: Observation, view: View | None, early_s: float) -> bool:
        passed = self._passed
        if passed is None or seen.target_id not in (None, passed.target_id):
            return True
        interval_s = self._interval_s if self.is_calm(seen, view) else INTERVAL_S
        return seen.time_s - passed.time_s + early_s > interval_s

    def is_calm(self, seen: Observation, view: View | None) -> bool:
        """The last pass allowed a lower rate, and nothing has spoken against it since."""
        if self._passed is None or self._interval_s == INTERVAL_S or not seen.is_sure:
            return False
        return not (self._is_reframed(seen, view) or _has_changed(self._passed, seen))

    def note_pass(
        self,
        seen: Observation,
        view: View | None,
        watch: TargetWatch | None,
        told: Identification | None,
    ) -> None:
        """With no `watch`, the next pass comes at the full rate."""
        agreed = told and told.seen and seen.box and seen.box.overlap(told.body)
        own = watch.settled if watch and agreed and not self._is_reframed(seen, view) else None
        others = watch.bystanders if watch else []
        if own and not any(own.meets(each, FORESIGHT_S, ELBOW_ROOM) for each in others):
            self._calm_passes += 1
            self._interval_s = self._calm_interval_s(own, others)
        else:
            thing = watch and watch.is_thing(seen.time_s)
            self._calm_passes, self._interval_s = 0, STANDING_INTERVAL_S if thing else INTERVAL_S
        self._passed, self._view = seen, view

    def _calm_interval_s(self, own: Track, others: list[Track]) -> float:
        near = Box.around(*own.body.centre, COMPANY_WIDTHS * own.body.w, own.body.h)
        if any(near.overlap(each.body) for each in others):
            return COMPANY_INTERVAL_S
        if own.pace < STANDING:
            return STANDING_INTERVAL_S
        return WALKING_INTERVAL_S if self._calm_passes > CALM_PASSES else COMPANY_INTERVAL_S

    def _is_reframed(self, seen: Observation, view: View | None) -> bool:
        """The camera must have been steered: a picture that only shakes has not been reframed."""
        if self._passed is None or view == self._view:
            return False
        shift = seen.scene.since(self._passed.scene)
        return abs(shift.zoom - 1) > ZOOMING or abs(shift.y + (shift.zoom - 1) / 2) > TILTING


def _has_changed(before: Observation, seen: Observation) -> bool:
    if seen.company - before.company > APPROACHED:
        return True
    return bool(before.box and seen.box and abs(math.log(seen.box.h / before.box.h)) > RESIZED)
