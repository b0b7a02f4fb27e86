"""Who is followed or waited for. The supervisor holds this, so it outlives a tracker."""

import contextlib
import itertools
import time
from collections import deque
from dataclasses import dataclass, replace
from typing import Any, Literal

from edgetrack.core.errors import EdgetrackError, InputError
from edgetrack.core.frame import Frame
from edgetrack.core.geometry import Box, checked_box
from edgetrack.core.target import Observation, Person, State
from edgetrack.pipeline.api.outbox import Outbox
from edgetrack.pipeline.api.pictures import LEARNING_QUALITY, Pictures, encode_still
from edgetrack.pipeline.ipc.history import SPAN_S
from edgetrack.pipeline.ipc.messages import (
    Described,
    FindBody,
    Follow,
    Release,
    Still,
    Surveyed,
    Want,
)
from edgetrack.pipeline.supervisor.worker import Worker
from edgetrack.telemetry.messages import Rect, Target, Velocity

STALE_S = 1.5
"""With no word from the tracker for this long, the target counts as lost."""
CANDIDATE_LIFE_S = 3.0
"""A person who drops out of the candidates can still be selected for this long."""
TAP_S = 2.5
"""How long the finder is given to say who is under a tap."""
SNAP_S = 0.5
"""Failing that, a candidate counts if it is this near in time to the picture that was tapped."""
_REMEMBER_EVERY_S = 1.0
_REMEMBER_CONFIDENCE = 0.5


@dataclass(frozen=True, slots=True)
class AwaitedTarget:
    by: Literal["name", "handoff"]
    key: str
    appearance: dict[str, Any]
    name: str | None

    @property
    def label(self) -> str:
        return f"{self.by}:{self.key}"


def _person_at(people: list[Person], x: float, y: float) -> Person | None:
    """Where boxes overlap, the one whose middle line is nearest."""
    hit = [each for each in people if each.body.contains(x, y) or each.head.contains(x, y)]
    return min(hit, key=lambda each: abs(each.body.centre[0] - x) / each.body.w, default=None)


class Selection:
    def __init__(self, tracker: Worker, people: Worker, pictures: Pictures, outbox: Outbox) -> None:
        self.state = State.IDLE
        self.name: str | None = None
        self.awaited: AwaitedTarget | None = None
        self._appearances: dict[int, dict[str, Any]] = {}
        self._wanted_s = 0.0
        self.latest: Observation | None = None
        self.surveys: deque[Surveyed] = deque()
        self.next_person_id = 1
        self.lost_s = 0.0
        """For how long the target has been lost, not counting time without video."""
        self._tracker, self._people = tracker, people
        self._pictures, self._outbox = pictures, outbox
        self._ids = itertools.count(1)
        self._order: Follow | None = None
        self._last_sure: tuple[Frame, Box] | None = None
        self._heard_s = self._remembered_s = 0.0
        self._was_lost = False
        self._velocity = (0.0, 0.0)

    @property
    def target_id(self) -> int | None:
        return self._order.target_id if self._order else None

    @property
    def appearance(self) -> dict[str, Any] | None:
        """Of the target, once the people finder has seen them. It may describe their face."""
        return self._appearances.get(self.target_id or 0)

    @property
    def subject(self) -> Literal["person", "object"] | None:
        if self.latest and self.latest.head:
            return "person"
        object_id = self.surveys[-1].object_id if self.surveys else None
        return "object" if object_id and object_id == self.target_id else None

    @property
    def group(self) -> list[int] | None:
        group = self.surveys[-1].group if self.surveys else None
        return sorted(each.id for each in group.members) if group else None

    async def follow(
        self, where: Box | tuple[float, float], frame: int | None, by: str, name: str | None = None
    ) -> dict[str, Any]:
        """A bad box or frame raises InputError and leaves the present target as it is."""
        if isinstance(where, Box):
            await self.check(where)
        still = await self._pictures.for_selection(frame)
        if not isinstance(where, Box):
            where = await self._body_at(still, where) or where
        self._begin(Follow(next(self._ids), still, where), name)
        if self._tracker.ready:  # else `restore` sends it, and pictures do not pile up meanwhile
            self._tracker.send(self._order)
        if self._people.ready:
            self._people.send(self._order)
        self.state = State.TRACKING
        box = Rect.of(where).model_dump() if isinstance(where, Box) else None
        self._outbox.event("selected", target_id=self.target_id, by=by, name=name, box=box)
        return {"target_id": self.target_id, "frame": still.number}

    async def check(self, box: Box) -> None:
        width, height = await self._pictures.live_size()
        checked_box(box.scaled(width, height), width, height)

    async def follow_candidate(self, person_id: int, frame: int | None) -> dict[str, Any]:
        now_s = time.monotonic()
        for survey in reversed(self.surveys):
            if frame is None and now_s - survey.time_s > CANDIDATE_LIFE_S:
                break
            for person in survey.people:
                if person.id == person_id and (frame is None or survey.frame <= frame):
                    return await self.follow(person.body, survey.frame, "operator")
        present = [str(each.id) for each in self.surveys[-1].people] if self.surveys else []
        raise InputError(
            f"there is no candidate {person_id}; in view: {', '.join(present) or 'nobody'}"
        )

    def await_target(self, awaited: AwaitedTarget | None) -> None:
        if awaited is not self.awaited:
            self.awaited, self._wanted_s = awaited, time.monotonic()
        self._people.send(Want(awaited.appearance, awaited.label) if awaited else Want())

    def end_long_wait(self, now_s: float, longest_s: float) -> None:
        """For a saved target. A hand-off has its own end."""
        if self.awaited and self.awaited.by == "name" and now_s - self._wanted_s > longest_s:
            self._outbox.event("gave_up", name=self.awaited.name)
            self.await_target(None)

    def release(self) -> None:
        if self._order is not None:
            self._outbox.event("released", target_id=self.target_id)
        self._begin(None, None)
        self._appearances = {}
        self._tracker.send(Release())
        self.state = State.IDLE

    def restore(self) -> None:
        """Show a new tracker the person as they were last surely seen."""
        if self._order is not None and self._last_sure is not None:
            frame, box = self._last_sure
            still = encode_still(frame, LEARNING_QUALITY)
            self._order = replace(self._order, still=still, where=box)
        if self._order is not None:
            self._tracker.send(self._order)

    def remind_finder(self) -> None:
        """Tell a new people finder what the last one knew."""
        self._people.send(Described(self._appearances))
        self.await_target(self.awaited)

    def add_survey(self, survey: Surveyed) -> None:
        self.surveys.append(survey)
        while survey.time_s - self.surveys[0].time_s > SPAN_S:
            self.surveys.popleft()
        self.next_person_id = max([self.next_person_id, *(each.id + 1 for each in survey.people)])

    def describe(self, described: Described) -> None:
        if self.target_id in described.appearances:
            self._appearances = described.appearances

    def observe(self, observation: Observation) -> None:
        if self._order is None or observation.target_id != self.target_id:
            return
        before, self.latest, self._heard_s = self.latest, observation, time.monotonic()
        if before and before.box and observation.box and observation.time_s > before.time_s:
            elapsed_s = observation.time_s - before.time_s
            share = min(1.0, elapsed_s / 0.2)
            vx, vy = (
                old + share * ((new - last) / elapsed_s - old)
                for old, new, last in zip(
                    self._velocity, observation.box.centre, before.box.centre, strict=True
                )
            )
            self._velocity = (vx, vy)
        if observation.state is not State.LOST:
            self.lost_s = 0.0
        elif before:
            self.lost_s += min(observation.time_s - before.time_s, STALE_S)
        self._enter(observation.state)

    def is_worth_remembering(self, observation: Observation) -> bool:
        return (
            observation is self.latest
            and observation.state is State.TRACKING
            and observation.confidence >= _REMEMBER_CONFIDENCE
            and observation.time_s - self._remembered_s >= _REMEMBER_EVERY_S
        )

    async def remember(self, observation: Observation) -> None:
        self._remembered_s = observation.time_s
        frame = await self._pictures.from_history(observation.frame)
        if frame and observation.box and observation.target_id == self.target_id:
            try:
                checked_box(frame.to_pixels(observation.box), frame.width, frame.height)
            except InputError:
                return  # too small to learn from; the earlier picture stays
            self._last_sure = (frame, observation.box)

    def notice_silence(self, now_s: float) -> None:
        if self._order is not None and now_s - self._heard_s > STALE_S:
            self.latest = None
            self._enter(State.LOST)

    def target(self, position: tuple[float | None, float | None, float | None]) -> Target | None:
        latest = self.latest
        if latest is None or latest.box is None or latest.target_id is None:
            return None
        pan, tilt, zoom = (None if each is None else round(each, 3) for each in position)
        return Target(
            frame=latest.frame,
            state=latest.state,
            target_id=latest.target_id,
            box=Rect.of(latest.box),
            head=latest.head and Rect.of(latest.head),
            confidence=round(latest.confidence, 3),
            velocity=Velocity(x=round(self._velocity[0], 3), y=round(self._velocity[1], 3)),
            pan=pan,
            tilt=tilt,
            zoom=zoom,
        )

    def _begin(self, order: Follow | None, name: str | None) -> None:
        self._order, self.name, self.lost_s = order, name, 0.0
        self.latest = self._last_sure = None
        self._heard_s, self._was_lost, self._velocity = time.monotonic(), False, (0.0, 0.0)
        self.await_target(None)

    def _enter(self, state: State) -> None:
        self.state = state
        if state is State.LOST and not self._was_lost:
            self._was_lost = True
            self._outbox.event("lost", target_id=self.target_id)
        elif state is State.TRACKING and self._was_lost:
            self._was_lost = False
            self._outbox.event("reacquired", target_id=self.target_id)

    async def _body_at(self, still: Still, point: tuple[float, float]) -> Box | None:
        body: Box | None = None
        if self._people.ready:
            with contextlib.suppress(EdgetrackError):
                body = await self._people.ask(FindBody(still, point), TAP_S)
        near = [each for each in self.surveys if abs(each.time_s - still.time_s) <= SNAP_S]
        survey = min(near, key=lambda each: abs(each.time_s - still.time_s), default=None)
        if body is None and survey and (person := _person_at(survey.people, *point)):
            body = person.body
        return body
