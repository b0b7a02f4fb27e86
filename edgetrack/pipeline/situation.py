"""What the parts have last reported, and the messages that follow from it."""

import time
import uuid
from collections import deque

from edgetrack import __version__
from edgetrack.core.errors import InputError
from edgetrack.core.secrets import redact
from edgetrack.core.target import Mode
from edgetrack.core.view import View
from edgetrack.pipeline.crew import Crew
from edgetrack.pipeline.history import SPAN_S
from edgetrack.pipeline.mail import HeadReport, Tracked, VideoStatus
from edgetrack.pipeline.memory import Memory
from edgetrack.pipeline.outbox import Outbox
from edgetrack.pipeline.pictures import Pictures
from edgetrack.pipeline.selection import CANDIDATE_LIFE_S, Selection
from edgetrack.settings.root import Settings
from edgetrack.telemetry.device import Overview
from edgetrack.telemetry.health import HealthMeter
from edgetrack.telemetry.messages import (
    Candidate,
    Candidates,
    Config,
    Health,
    Info,
    Problem,
    Rect,
    Status,
    Target,
)


class Situation:
    def __init__(self, settings: Settings, crew: Crew) -> None:
        self.settings = settings
        self.crew = crew
        self.instance = uuid.uuid4().hex[:12]
        self.outbox = Outbox()
        self.memory = Memory(settings)
        self.meter = HealthMeter()
        self.pictures = Pictures(crew.descriptors["ring"], crew.descriptors["history"])
        self.selection = Selection(crew.tracker, crew.people, self.pictures, self.outbox)
        self.video: VideoStatus | None = None
        self.head: HeadReport | None = None
        self.notes: dict[str, str] = {}
        """Standing problems by part, such as why it last ended."""
        self._views: deque[tuple[int, float, View]] = deque(maxlen=2000)

    def note_frame(self, tracked: Tracked) -> None:
        observation = tracked.observation
        self.meter.count_frame(observation.time_s, tracked.skipped)
        self.selection.observe(observation)
        if tracked.view is not None:
            self._views.append((observation.frame, observation.time_s, tracked.view))

    def view_of(self, frame: int | None) -> View:
        for number, time_s, view in reversed(self._views):
            if time.monotonic() - time_s > SPAN_S + 1:
                break
            if frame is None or number <= frame:
                return view
        raise InputError(f"a zone is drawn on a live picture that is at most {SPAN_S:g} s old")

    @property
    def mode(self) -> Mode:
        if self.memory.state.paused:
            return Mode.PAUSED
        return Mode.MANUAL if self.head and self.head.mode is Mode.MANUAL else Mode.AUTO

    def info(self) -> Info:
        width, height = self.pictures.last_size() or (None, None)
        return Info(
            id=self.settings.id,
            version=__version__,
            instance=self.instance,
            width=width,
            height=height,
            tracker=self.settings.tracker.method,
            protocol=self.settings.ptz.protocol,
            abilities=sorted(self.head.status.abilities) if self.head else [],
        )

    def status(self) -> Status:
        selection = self.selection
        return Status(
            state=selection.state,
            mode=self.mode,
            target_id=selection.target_id,
            name=selection.name,
            waiting_for=selection.wanted.name if selection.wanted else None,
        )

    def config(self) -> Config:
        return Config(
            framing=self.memory.configure.framing,
            zones=list(self.memory.configure.zones),
            saved_targets=self.memory.target_names,
        )

    def target(self) -> Target | None:
        return self.selection.target(self.head.position if self.head else (None, None, None))

    def candidates(self) -> Candidates | None:
        sightings = self.selection.sightings
        if not sightings or time.monotonic() - sightings[-1].time_s > CANDIDATE_LIFE_S:
            return None
        people = [
            Candidate(
                id=each.id,
                box=Rect.of(each.body),
                head=Rect.of(each.head),
                confidence=round(each.confidence, 3),
            )
            for each in sightings[-1].people
        ]
        return Candidates(frame=sightings[-1].frame, people=people)

    def camera_problem(self) -> str | None:
        if self.video is not None and self.video.problem:
            return redact(self.video.problem)
        if self.pictures.size() is None:
            return "no frames are arriving from the camera; check its power, cable and address"
        return None

    def ptz_problem(self) -> str | None:
        if self.head is None or not self.crew.control.ready:
            return self.notes.get("control", "the control process is starting")
        status = self.head.status
        problem = self.head.problem if status.ok else status.problem or "the head does not answer"
        return problem and redact(problem)

    def problems(self) -> list[Problem]:
        crew, link = self.crew, self.outbox.link
        found = {
            "camera": self.camera_problem(),
            "ptz": self.ptz_problem(),
            "tracker": None
            if crew.tracker.ready
            else self.notes.get("tracker", "the tracker is starting; a first start compiles it"),
            "people": self.notes.get("people"),
            "mqtt": link.problem if link else None,
            "web": self.notes.get("web"),
            "storage": self.memory.problem,
            "settings": self.notes.get("settings"),
        }
        return [Problem(part=part, text=text) for part, text in found.items() if text]

    def health(self) -> Health:
        camera_ok, ptz_ok = self.camera_problem() is None, self.ptz_problem() is None
        ok = camera_ok and ptz_ok and self.crew.tracker.ready and not self.crew.people.failing
        return self.meter.health(ok=ok, camera_ok=camera_ok, ptz_ok=ptz_ok)

    def overview(self) -> Overview:
        zones = self.memory.configure.zones if self._views else ()
        boxes = {zone.name: zone.box_in(self._views[-1][2]) for zone in zones}
        return Overview(
            info=self.info(),
            state=self.status(),
            config=self.config(),
            health=self.health(),
            target=self.target(),
            candidates=self.candidates(),
            problems=self.problems(),
            zone_boxes={name: Rect.of(box) for name, box in boxes.items() if box.area > 0},
        )
