"""Looks for everyone in the picture, and tells the tracker which of them is the target."""

import logging
import os
import subprocess
import sys
import time

from edgetrack.core.frame import Frame
from edgetrack.core.geometry import Box
from edgetrack.models.store import ModelStore
from edgetrack.people.budget import Budget
from edgetrack.people.identity.appearance import Appearance
from edgetrack.people.methods import create_finder
from edgetrack.people.observer import RoomObserver
from edgetrack.pipeline.api.pictures import decode_still
from edgetrack.pipeline.ipc.channel import Wire
from edgetrack.pipeline.ipc.history import INTERVAL_S, History
from edgetrack.pipeline.ipc.messages import (
    Configure,
    Described,
    FindBody,
    Lacking,
    LearnView,
    MayStart,
    Pace,
    Picked,
    Ready,
    Request,
    Seen,
    Start,
    Tracked,
    Want,
)
from edgetrack.pipeline.ipc.ring import Ring
from edgetrack.pipeline.memory import shed_start_up_memory, trim_heap
from edgetrack.pipeline.workers.link import BEAT_S, SLOW_BEAT_S, Link

log = logging.getLogger(__name__)
NICENESS = 10
"""The other workers go first, and this one still gets a tenth of a busy core."""
DESCRIBE_EVERY_S = 1.0
TRIM_EVERY_S = 0.9
"""Passes of different sizes leave gaps in the heap. The pass after a trim is a tenth slower."""


class _Looking:
    def __init__(self, link: Link, start: Start, store: ModelStore) -> None:
        self._link = link
        self._ring = Ring(start.descriptors["ring"])
        self._history = History(start.descriptors["history"])
        self._tracker = Wire(start.descriptors["people_to_tracker"])
        settings = start.settings.people
        self._observer = RoomObserver(
            settings, create_finder(settings, store, start.first_person_id)
        )
        self._obey(start.configure)
        self._budget = Budget(settings.cpu_percent / 100)
        self._may_start = False
        self._described_s = 0.0

    def run(self, waiting: list[object]) -> None:
        trimmed_s = 0.0
        for message in waiting:
            self._obey(message)
        while True:
            self._link.beat()
            for message in self._link.wait(SLOW_BEAT_S, self._tracker):
                self._obey(message)
            # Only frames in the history are offered, so that a candidate can be selected later.
            offered = self._tracker.receive()
            began_s, began_cpu_s = time.monotonic(), time.process_time()
            last = offered[-1] if offered else None
            if not (last and self._observer.is_due(last.observation, last.view, INTERVAL_S / 2)):
                continue
            need = self._observer.need(last.observation, last.view)
            if self._budget.allows(began_s, need):
                self._look(last)
                if began_s - trimmed_s > TRIM_EVERY_S:
                    trimmed_s = began_s
                    trim_heap()
                self._budget.spend(began_s, need, time.process_time() - began_cpu_s)

    def _obey(self, message: object) -> None:
        match message:
            case Configure(framing, zones):
                self._observer.zones, self._observer.grouping = zones, framing.subjects == "group"
            case Pace(finder_share=share, finder_scale=scale):
                self._budget.paced, self._observer.input_scale = share, scale
            case MayStart(allowed):
                self._may_start = allowed
            case Want(None):
                self._observer.stop_wanting()
            case Want(appearance, label):
                self._observer.want(Appearance.model_validate(appearance), label)
            case LearnView(still, box):
                self._observer.add_view(decode_still(still), box)
            case Request():
                self._link.answer(message, self._find_body)

    def _find_body(self, asked: FindBody) -> Box | None:
        return self._observer.body_at(decode_still(asked.still), asked.point)

    def _look(self, tracked: Tracked) -> None:
        number = tracked.observation.frame
        with self._ring.read(number.__eq__) as held:
            if frame := held[0] if held else self._history.get(number, tracked.size):
                self._scan(frame, tracked)

    def _scan(self, frame: Frame, tracked: Tracked) -> None:
        survey = self._observer.look(frame, tracked.view, tracked.observation, self._may_start)
        target_id = tracked.observation.target_id
        found = (survey.people, survey.identification, survey.group)
        seen = Seen(frame.number, frame.time_s, *found, self._observer.deserted)
        self._tracker.send(seen)
        self._link.send(seen, routine=True)
        due = target_id is not None and frame.time_s - self._described_s > DESCRIBE_EVERY_S
        if due and target_id and (appearance := self._observer.target_appearance()):
            self._described_s = frame.time_s
            self._link.send(Described(target_id, appearance.model_dump(mode="json")), routine=True)
        if pick := survey.pick:
            label = pick.label if pick.reason == "wanted" else None
            self._link.send(Picked(frame.number, pick.box, label, target_id))


def _fetch_models(link: Link, store: ModelStore) -> list[object]:
    """In a process of its own, which takes the memory with it. Gives what was said meanwhile."""
    link.send(Lacking(f"the models are being fetched into {store.folder}"))
    command = [sys.executable, "-P", "-m", "edgetrack", "models", "fetch", f"--dir={store.folder}"]
    waiting: list[object] = []
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE) as fetching:
        try:
            while fetching.poll() is None:
                link.beat()
                waiting += [each for each in link.wait(BEAT_S) if not isinstance(each, Request)]
        finally:
            fetching.kill()
        for line in fetching.communicate()[1].decode(errors="replace").splitlines():
            log.info("%s", line.removeprefix("edgetrack: "))
    return waiting


def run(link: Link, start: Start) -> None:
    store, waiting = ModelStore(start.settings.models_dir), []
    detects = start.settings.people.method == "detect"
    if fetches := detects and store.lacking():
        link.send(Ready())
        waiting = _fetch_models(link, store)
        link.beat(next_within_s=120)  # `shape` may have to compile
    looking = _Looking(link, start, store)
    os.nice(NICENESS)
    shed_start_up_memory()
    link.send(Lacking(store.problem()) if fetches else Ready())
    looking.run(waiting)
