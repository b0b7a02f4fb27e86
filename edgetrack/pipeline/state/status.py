"""What the workers have last reported, and the messages that follow from it."""

import math
import time
import uuid
from collections import deque
from dataclasses import replace

from edgetrack import __version__
from edgetrack.core.errors import InputError
from edgetrack.core.ptz import Tally, TallyState
from edgetrack.core.secrets import redact, shown
from edgetrack.core.target import Activity, Mode
from edgetrack.core.view import View
from edgetrack.pipeline.api.outbox import Outbox
from edgetrack.pipeline.api.pictures import Pictures
from edgetrack.pipeline.ipc.history import SPAN_S
from edgetrack.pipeline.ipc.messages import Configure, PtzReport, Tracked, VideoStatus
from edgetrack.pipeline.state.presets import PresetsInUse
from edgetrack.pipeline.state.selection import CANDIDATE_LIFE_S, Selection
from edgetrack.pipeline.state.store import StateStore
from edgetrack.pipeline.supervisor.pool import WorkerPool
from edgetrack.settings.root import Settings
from edgetrack.telemetry.device import Overview
from edgetrack.telemetry.health import HealthMeter
from edgetrack.telemetry.messages import (
    Booking,
    Candidate,
    Candidates,
    Config,
    Health,
    Info,
    PeopleConfig,
    Problem,
    Rect,
    SavedPreset,
    Status,
    Target,
)

WAKING_S = 45.0
"""After standby, a camera is given this long before its missing video is a fault."""


class DaemonStatus:
    def __init__(self, settings: Settings, pool: WorkerPool) -> None:
        self.settings = settings
        self.pool = pool
        self.instance = uuid.uuid4().hex[:12]
        self.outbox = Outbox()
        self.store = StateStore(settings)
        self.presets = PresetsInUse(self.store)
        self.meter = HealthMeter()
        self.pictures = Pictures(pool.descriptors["ring"], pool.descriptors["history"])
        self.selection = Selection(pool.tracker, pool.people, self.pictures, self.outbox)
        self.video: VideoStatus | None = None
        self.ptz: PtzReport | None = None
        self.booking: Booking | None = None
        self.next_booking: Booking | None = None
        self.on_duty = True
        """False between bookings, when nobody is looked for."""
        self.totals: dict[str, float] = {}
        """The history's counters in `health`."""
        self.stops = 0
        """Counts them, so that a sequence of moves can tell that one came meanwhile."""
        self.slept_s = self._frame_s = -math.inf
        """When it was last in standby."""
        self.notes: dict[str, str] = {}
        """Standing problems by worker, such as why it last ended."""
        self._views: deque[tuple[int, float, View]] = deque(maxlen=2000)

    def note_frame(self, tracked: Tracked) -> None:
        observation = tracked.observation
        self.meter.count_frame(observation.time_s, tracked.skipped, tracked.left_out)
        self._frame_s = observation.time_s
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
        if self.store.state.paused:
            return Mode.PAUSED
        return Mode.MANUAL if self.ptz and self.ptz.mode is Mode.MANUAL else Mode.AUTO

    @property
    def standby(self) -> bool:
        return self.store.camera.standby or bool(self.ptz and self.ptz.activity is Activity.STANDBY)

    @property
    def configure(self) -> Configure:
        """What the workers go by. A booking starts automatically, whatever the settings say."""
        given = self.store.configure
        zones = tuple(zone for zone in given.zones if not self.presets.is_empty(zone.preset))
        given = replace(given, zones=zones)
        if self.booking is None or given.people.auto_start != "off":
            return given
        return replace(given, people=given.people.model_copy(update={"auto_start": "presenter"}))

    @property
    def tally(self) -> TallyState:
        return self.store.camera.tally or "off"

    def show_tally(self, state: TallyState) -> None:
        if state != self.store.camera.tally:
            self.store.remember(tally=state)
            self.pool.control.send(Tally(state))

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
            abilities=sorted(self.ptz.status.abilities) if self.ptz else [],
        )

    def status(self) -> Status:
        selection, ptz = self.selection, self.ptz
        activity = ptz.activity if ptz else Activity.IDLE
        reason = ptz.reason if ptz else "it is starting"
        unoccupied = activity in (Activity.IDLE, Activity.SEARCHING, Activity.GOING_HOME)
        if selection.awaited and unoccupied and not self.standby:
            reason = f"it is waiting for {selection.awaited.name or 'someone from another camera'}"
        return Status(
            state=selection.state,
            mode=self.mode,
            target_id=selection.target_id,
            name=selection.name,
            waiting_for=selection.awaited.name if selection.awaited else None,
            subject=selection.subject,
            group=selection.group,
            tally=self.tally,
            activity=Activity.STANDBY if self.standby else activity,
            reason=reason,
            preset=ptz.preset if ptz and not self.presets.is_empty(ptz.preset) else None,
            booking=self.booking,
            next_booking=self.next_booking,
        )

    def config(self) -> Config:
        return Config(
            framing=self.store.configure.framing,
            zones=list(self.store.configure.zones),
            saved_targets=self.store.target_names,
            people=PeopleConfig.model_validate(self.store.configure.people, from_attributes=True),
            presets=[SavedPreset(number=n, name=name) for n, name in self.presets.in_use.items()],
        )

    def target(self) -> Target | None:
        return self.selection.target(self.ptz.position if self.ptz else (None, None, None))

    def candidates(self) -> Candidates | None:
        surveys = self.selection.surveys
        if not surveys or time.monotonic() - surveys[-1].time_s > CANDIDATE_LIFE_S:
            return None
        people = [
            Candidate(
                id=each.id,
                box=Rect.of(each.body),
                head=Rect.of(each.head),
                confidence=round(each.confidence, 3),
            )
            for each in surveys[-1].people
        ]
        return Candidates(frame=surveys[-1].frame, people=people)

    def _is_waking(self) -> bool:
        return time.monotonic() - self.slept_s < WAKING_S

    def camera_problem(self) -> str | None:
        if self.standby or (self._is_waking() and self._frame_s < self.slept_s):
            return None
        if self.video is not None and self.video.problem:
            return redact(self.video.problem)
        if self.pictures.size() is None:
            return "no frames are arriving from the camera; check its power, cable and address"
        return None

    def ptz_problem(self) -> str | None:
        if self.ptz is None or not self.pool.control.ready:
            return self.notes.get("control", "the control process is starting")
        status = self.ptz.status
        if status.answering and status.power == "standby" and (self.standby or self._is_waking()):
            return None
        problem = self.ptz.problem if status.ok else status.problem or "the camera does not answer"
        return problem and redact(problem)

    def problems(self) -> list[Problem]:
        pool, link = self.pool, self.outbox.link
        found = {
            "camera": self.camera_problem(),
            "ptz": self.ptz_problem(),
            "tracker": None
            if pool.tracker.ready
            else self.notes.get("tracker", "the tracker is starting; a first start compiles it"),
            "people": self.notes.get("people"),
            "output": self.notes.get("stream") or self.notes.get("output"),
            "mqtt": link.problem if link else None,
            "web": self.notes.get("web"),
            "studio": self.notes.get("studio"),
            "zones": self.presets.problem(self.store.configure.zones),
            "schedule": self.notes.get("schedule"),
            "speed": self.notes.get("speed"),
            "storage": self.store.problem or self.notes.get("history"),
            "settings": self.notes.get("settings"),
        }
        return [Problem(part=part, text=text) for part, text in found.items() if text]

    def health(self) -> Health:
        camera_ok, ptz_ok = self.camera_problem() is None, self.ptz_problem() is None
        ok = camera_ok and ptz_ok and self.pool.tracker.ready and not self.pool.people.failing
        health = self.meter.health(ok=ok, camera_ok=camera_ok, ptz_ok=ptz_ok)
        return health.model_copy(update=self.totals | {"standby": int(self.standby)})

    def overview(self) -> Overview:
        zones = self.store.configure.zones if self._views else ()
        boxes = {zone.name: zone.box_in(self._views[-1][2]) for zone in zones}
        ptz = self.ptz
        return Overview(
            info=self.info(),
            state=self.status(),
            config=self.config(),
            health=self.health(),
            target=self.target(),
            candidates=self.candidates(),
            problems=self.problems(),
            zone_boxes={name: Rect.of(box) for name, box in boxes.items() if box.area > 0},
            shot=Rect.of(ptz.shot) if ptz and ptz.shot else None,
            output_url=shown(url) if (url := self.settings.output.url) else None,
            steering=self._is_steering(),
            calibrated=bool(ptz and ptz.calibrated),
            seen_moving=bool(ptz and ptz.seen_moving),
        )

    def _is_steering(self) -> bool:
        ptz = self.ptz
        if ptz is None or not self.pool.control.ready:
            return False
        return (
            ptz.status.ok
            and "drive" in ptz.status.abilities
            and not (ptz.unresponsive or self.standby)
        )
