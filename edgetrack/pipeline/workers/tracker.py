"""Runs the tracker on the newest frame and hands the result straight to the control process."""

import contextlib
import logging
import os
from collections import deque
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from edgetrack.core.errors import InputError
from edgetrack.core.frame import Frame
from edgetrack.core.geometry import Box
from edgetrack.core.view import View
from edgetrack.pipeline.api.pictures import decode_still
from edgetrack.pipeline.ipc.channel import Wire
from edgetrack.pipeline.ipc.history import FrameHistory, resized
from edgetrack.pipeline.ipc.messages import (
    Configure,
    Follow,
    LearnView,
    MayStart,
    Picked,
    Ready,
    Release,
    Start,
    SteeringUpdate,
    Surveyed,
    Tracked,
)
from edgetrack.pipeline.ipc.ring import Header, Ring
from edgetrack.pipeline.memory import shed_start_up_memory, trim_heap
from edgetrack.pipeline.workers.link import SLOW_BEAT_S, SupervisorLink
from edgetrack.settings.tracker import TrackerSettings
from edgetrack.tracking.grow import box_from_point
from edgetrack.tracking.jit import has_cached_kernels
from edgetrack.tracking.registry import create_tracker, warm_up
from edgetrack.tracking.session import TargetSession

log = logging.getLogger(__name__)
SURVEY_FRESH_S = 2.0
STEERING_FRESH_S = 0.25


def _steering_at(samples: Sequence[SteeringUpdate], frame: Frame) -> SteeringUpdate | None:
    """Interpolated between the control process's reports; None if it has gone quiet."""
    if not samples or frame.time_s - samples[-1].time_s > STEERING_FRESH_S:
        return None
    before = after = samples[-1]
    for sample in reversed(samples):
        after, before = before, sample
        if sample.time_s <= frame.time_s:
            break
    span_s = after.time_s - before.time_s
    share = max(0.0, min(1.0, (frame.time_s - before.time_s) / span_s)) if span_s > 0 else 0.0
    a, b = before.view, after.view
    view = View(
        a.pan_deg + share * (b.pan_deg - a.pan_deg),
        a.tilt_deg + share * (b.tilt_deg - a.tilt_deg),
        a.hfov_deg + share * (b.hfov_deg - a.hfov_deg),
        frame.width / frame.height,
    )
    return replace(before, view=view)


class _Tracking:
    def __init__(self, link: SupervisorLink, start: Start) -> None:
        self._link = link
        self._ring = Ring(start.descriptors["ring"])
        self._history = FrameHistory(start.descriptors["history"])
        self._bell = start.descriptors["bell"]
        self._control = Wire(start.descriptors["tracker_to_control"])
        self._people = Wire(start.descriptors["tracker_to_people"])
        self._session = TargetSession(create_tracker(start.settings.tracker))
        self._session.zones = start.configure.zones
        self._steering: deque[SteeringUpdate] = deque(maxlen=50)
        # What is in the ring already may be the last frame of a camera that has since died.
        self._number = self._ring.newest_number()
        self._may_start = False

    def run(self) -> None:
        while True:
            self._link.beat()
            self._obey(self._link.wait(SLOW_BEAT_S, self._bell))
            with contextlib.suppress(BlockingIOError):
                os.eventfd_read(self._bell)
            self._steering.extend(self._control.receive())
            with self._ring.read(self._number.__lt__) as held:
                if held is not None:
                    self._track(*held)

    def _obey(self, messages: list[object]) -> None:
        last_follow = max((i for i, m in enumerate(messages) if isinstance(m, Follow)), default=0)
        for index, message in enumerate(messages):
            self._link.beat()
            try:
                match message:
                    case Configure(zones=zones):
                        self._session.zones = zones
                    case MayStart(allowed):
                        self._may_start = allowed
                    case _ if index < last_follow:
                        pass  # about a target that is already replaced
                    case Follow():
                        self._follow(message)
                        trim_heap()  # of the full-size pictures that it has gone through
                    case LearnView(still, box):
                        self._session.add_view(decode_still(still), box)
                    case Release():
                        self._session.release()
            except InputError as error:
                log.warning("%s", error)

    def _follow(self, order: Follow) -> None:
        self._session.release()  # if this selection fails, the one before must not go on
        newest = self._ring.headers()[-1]
        size = (newest.width, newest.height)
        picture = decode_still(order.still)
        picture = replace(picture, image=resized(picture.image, size))
        box = order.where
        if not isinstance(box, Box):
            x_px, y_px = box[0] * size[0], box[1] * size[1]
            box = picture.to_fractions(box_from_point(picture.image, x_px, y_px))
        self._session.select(picture, box, order.target_id)
        # Following the person through the frames since is surer than searching the newest.
        for number in self._history.numbers():
            if number > picture.number and (past := self._history.get(number, size)):
                self._session.catch_up(past)
                self._link.beat()
        self._number = max(self._number, picture.number - 1)

    def _track(self, frame: Frame, header: Header) -> None:
        steering = _steering_at(self._steering, frame)
        view = steering.view if steering else None
        found = self._fresh_survey(frame)
        people = found.people if found else []
        observation = self._session.update(
            frame,
            view,
            following=bool(steering and steering.following),
            people=people,
            identification=found.identification if found else None,
            group=found.group if found else None,
        )
        unseen, due = frame.number - self._number - 1, self._history.is_due(frame)
        left_out, size = min(header.left_out, unseen), (frame.width, frame.height)
        tracked = Tracked(
            observation, view, size, unseen - left_out, bool(header.repeat), due, left_out
        )
        self._control.send(tracked)
        self._number = frame.number
        if due:
            self._history.add(frame)
            self._people.send(tracked)
        self._link.send(tracked, routine=True)
        if self._may_start and (box := self._session.find_target(frame, view, people)):
            self._link.send(Picked(frame.number, box, None, None), routine=True)

    def _fresh_survey(self, frame: Frame) -> Surveyed | None:
        surveys: list[Surveyed] = self._people.receive()
        fresh = surveys and frame.time_s - surveys[-1].time_s < SURVEY_FRESH_S
        return surveys[-1] if fresh else None


def warm_up_selection(settings: TrackerSettings) -> None:
    """Runs what a selection needs besides the tracker, so that nothing compiles later."""
    frame = Frame(np.random.default_rng(0).integers(0, 256, (120, 160, 3), np.uint8), 0.0)
    session = TargetSession(create_tracker(settings))
    session.select(frame, frame.to_fractions(box_from_point(frame.image, 80.0, 60.0)), 1)
    session.update(frame)


def run(link: SupervisorLink, start: Start) -> None:
    warm_up(start.settings.tracker)
    warm_up_selection(start.settings.tracker)
    tracking = _Tracking(link, start)
    shed_start_up_memory()
    link.send(Ready(compiled=has_cached_kernels()))
    tracking.run()
