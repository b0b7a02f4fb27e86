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
from edgetrack.people.methods import lister_for, load_sight
from edgetrack.people.observer import RoomObserver
from edgetrack.pipeline.api.pictures import decode_still
from edgetrack.pipeline.ipc.channel import Wire
from edgetrack.pipeline.ipc.history import INTERVAL_S, FrameHistory
from edgetrack.pipeline.ipc.messages import (
    Configure,
    Described,
    FindBody,
    Follow,
    Lacking,
    LearnView,
    MayStart,
    Pace,
    Picked,
    Ready,
    Request,
    Start,
    Surveyed,
    Tracked,
    Want,
)
from edgetrack.pipeline.ipc.ring import Ring
from edgetrack.pipeline.memory import shed_start_up_memory, trim_heap
from edgetrack.pipeline.workers.link import BEAT_S, SLOW_BEAT_S, SupervisorLink

log = logging.getLogger(__name__)
NICENESS = 10
"""The other workers go first, and this one still gets a tenth of a busy core."""
DESCRIBE_EVERY_S = 1.0


class _Looking:
    def __init__(self, link: SupervisorLink, start: Start, store: ModelStore) -> None:
        self._link = link
        self._ring = Ring(start.descriptors["ring"])
        self._history = FrameHistory(start.descriptors["history"])
        self._tracker = Wire(start.descriptors["people_to_tracker"])
        settings = start.settings.people
        sight = load_sight(settings, store)
        lister = lister_for(settings, sight)
        self._observer = RoomObserver(settings, sight, lister, start.first_person_id)
        self._obey(start.configure)
        self._budget = Budget(settings.cpu_percent / 100)
        self._may_start = False
        self._described_s = 0.0

    def run(self, waiting: list[object]) -> None:
        for message in waiting:
            self._obey(message)
        while True:
            self._link.beat()
            for message in self._link.wait(SLOW_BEAT_S, self._tracker):
                self._obey(message)
            # Only frames in the history are offered, so that a candidate can be selected later.
            offered = self._tracker.receive()
            began_s, began_cpu_s = time.monotonic(), time.process_time()
            last, schedule = offered[-1] if offered else None, self._observer.schedule
            if not (last and schedule.is_due(last.observation, INTERVAL_S / 2)):
                continue
            routine = schedule.effort(last.observation).routine
            if self._budget.allows(began_s, routine=routine):
                self._look(last)
                self._budget.spend(began_s, time.process_time() - began_cpu_s, routine=routine)

    def _obey(self, message: object) -> None:
        match message:
            case Configure(framing, zones, people):
                self._observer.zones, self._observer.grouping = zones, framing.subjects == "group"
                self._observer.auto.settings = people
            case Pace(finder_share=share):
                self._budget.paced = share
            case Described(appearances):
                for target_id, each in appearances.items():
                    self._observer.know(target_id, Appearance.model_validate(each))
            case Follow(target_id, still, Box() as box) if self._observer.grouping:
                # The next tap may come before any pass has seen this selection.
                self._observer.add_view(decode_still(still), box, target_id)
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
                trim_heap()  # of the full-size picture

    def _find_body(self, asked: FindBody) -> Box | None:
        return self._observer.body_at(decode_still(asked.still), asked.point)

    def _look(self, tracked: Tracked) -> None:
        number = tracked.observation.frame
        with self._ring.read(number.__eq__) as held:
            if frame := held[0] if held else self._history.get(number, tracked.size):
                self._scan(frame, tracked)

    def _scan(self, frame: Frame, tracked: Tracked) -> None:
        survey = self._observer.survey(frame, tracked.view, tracked.observation, self._may_start)
        target_id = tracked.observation.target_id
        object_id = target_id if survey.is_object else None
        found = (survey.people, survey.identification, survey.group)
        surveyed = Surveyed(frame.number, frame.time_s, *found, self._observer.deserted, object_id)
        self._tracker.send(surveyed)
        self._link.send(surveyed, routine=True)
        due = target_id is not None and frame.time_s - self._described_s > DESCRIBE_EVERY_S
        if due and (known := self._observer.appearances()):
            self._described_s = frame.time_s
            described = {key: each.model_dump(exclude_none=True) for key, each in known.items()}
            self._link.send(Described(described), routine=True)
        if pick := survey.pick:
            label = pick.label if pick.reason == "wanted" else None
            self._link.send(Picked(frame.number, pick.box, label, target_id))


def _fetch_models(link: SupervisorLink, store: ModelStore) -> list[object]:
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


def run(link: SupervisorLink, start: Start) -> None:
    store, waiting = ModelStore(start.settings.models_dir), []
    detects = start.settings.people.method == "detect"
    if lacks := detects and any(store.missing()):
        link.send(Ready())
        waiting = _fetch_models(link, store) if store.is_fetch_due() else []
        log.info("%s", store.summary())
        link.beat(next_within_s=120)  # `shape` may have to compile
    looking = _Looking(link, start, store)
    os.nice(NICENESS)
    shed_start_up_memory()
    link.send(Lacking(store.problem()) if lacks else Ready())
    looking.run(waiting)
