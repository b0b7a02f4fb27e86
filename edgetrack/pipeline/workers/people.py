"""Looks for everyone in the picture, with whatever processor time the others leave."""

import ctypes
import os
import time

from edgetrack.core.frame import Frame
from edgetrack.people.identity.appearance import Appearance
from edgetrack.people.observer import RoomObserver
from edgetrack.pipeline.ipc.channel import Wire
from edgetrack.pipeline.ipc.history import INTERVAL_S, History
from edgetrack.pipeline.ipc.messages import (
    Configure,
    Described,
    MayStart,
    Picked,
    Ready,
    Seen,
    Start,
    Tracked,
    Want,
)
from edgetrack.pipeline.ipc.ring import Ring
from edgetrack.pipeline.workers.link import BEAT_S, Link


class _Looking:
    def __init__(self, link: Link, start: Start) -> None:
        self._link = link
        self._ring = Ring(start.descriptors["ring"])
        self._history = History(start.descriptors["history"])
        self._tracker = Wire(start.descriptors["people_to_tracker"])
        self._observer = RoomObserver(start.settings.people, first_id=start.first_person_id)
        self._observer.zones = start.configure.zones
        self._cpu_share = start.settings.people.cpu_percent / 100
        self._may_start = False

    def run(self) -> None:
        due_s = 0.0
        while True:
            self._link.beat()
            for message in self._link.wait(BEAT_S, self._tracker):
                self._obey(message)
            # Only frames in the history are offered, so that a candidate can be selected later.
            offered = self._tracker.receive()
            began_s, began_cpu_s = time.monotonic(), time.process_time()
            if offered and began_s >= due_s:
                self._look(offered[-1])
                cost_s = (time.process_time() - began_cpu_s) / self._cpu_share
                # Time spent waiting for the next offer counts towards the next look.
                due_s = max(due_s, began_s - INTERVAL_S) + cost_s

    def _obey(self, message: object) -> None:
        match message:
            case Configure(zones=zones):
                self._observer.zones = zones
            case MayStart(allowed):
                self._may_start = allowed
            case Want(None):
                self._observer.stop_wanting()
            case Want(appearance, label):
                self._observer.want(Appearance.model_validate(appearance), label)

    def _look(self, tracked: Tracked) -> None:
        number = tracked.observation.frame
        with self._ring.read(number.__eq__) as held:
            if frame := held[0] if held else self._history.get(number, tracked.size):
                self._scan(frame, tracked)

    def _scan(self, frame: Frame, tracked: Tracked) -> None:
        sighting = self._observer.look(frame, tracked.view, tracked.observation, self._may_start)
        target_id = tracked.observation.target_id
        seen = Seen(frame.number, frame.time_s, sighting.people)
        self._tracker.send(seen)
        self._link.send(seen, routine=True)
        if target_id is not None and (appearance := self._observer.target_appearance()):
            self._link.send(Described(target_id, appearance.model_dump(mode="json")), routine=True)
        if pick := sighting.pick:
            label = pick.label if pick.reason == "wanted" else None
            self._link.send(Picked(frame.number, pick.box, label, target_id))


def run(link: Link, start: Start) -> None:
    looking = _Looking(link, start)
    try:
        # Any other process that wakes takes the core from this one at once.
        os.sched_setscheduler(0, os.SCHED_IDLE, os.sched_param(0))
    except OSError:  # some containers refuse it
        os.nice(19)
    ctypes.CDLL(None).malloc_trim(0)  # reading the networks leaves much freed memory behind
    link.send(Ready())
    looking.run()
