"""What each command does. MQTT and HTTP both end up here."""

import asyncio
import math
import time
from collections.abc import Awaitable, Callable
from typing import Any

from pydantic import ValidationError

from edgetrack.core.errors import EdgetrackError, InputError
from edgetrack.core.model import explain
from edgetrack.core.target import State
from edgetrack.core.zones import Zone
from edgetrack.pipeline.api.handoff import Handoffs
from edgetrack.pipeline.api.motion import Motion
from edgetrack.pipeline.api.reporter import Reporter
from edgetrack.pipeline.ipc import messages as messages
from edgetrack.pipeline.state.selection import AwaitedTarget
from edgetrack.pipeline.state.status import DaemonStatus
from edgetrack.pipeline.state.stored import StoredState
from edgetrack.telemetry import commands
from edgetrack.telemetry.commands import Command

Data = dict[str, Any]
DESCRIBE_S = 5.0
"""How long the finder is given to see a target that was just selected; other commands wait."""


class Verbs:
    def __init__(self, status: DaemonStatus, handoffs: Handoffs, reporter: Reporter) -> None:
        self._status = status
        self._handoffs = handoffs
        self._reporter = reporter
        self.motion = motion = Motion(status, reporter)
        self._pool = status.pool
        self._selection = status.selection
        self._stepped_to: tuple[int | None, int] = (None, -1)
        """The target and candidate of the last `next`, since the box lags behind quick presses."""
        self.handlers: dict[str, Callable[[Any], Awaitable[Data | None]]] = {
            "select": self._select,
            "add_view": self._add_view,
            "release": self._release,
            "pause": lambda _: motion.set_mode("pause"),
            "resume": lambda _: motion.set_mode("resume"),
            "stop": lambda _: motion.set_mode("stop"),
            "move": motion.move,
            "home": motion.home,
            "preset": motion.preset,
            "standby": motion.standby,
            "wake": motion.wake,
            "snapshot": self._snapshot,
            "save_target": self._save_target,
            "forget_target": self._forget_target,
            "set": self._set,
            "handoff": self.hand_off,
            "tally": self._tally,
        }

    async def run(self, verb: str, command: Command) -> Data:
        data = await self.handlers[verb](command)
        self._reporter.publish_changes()
        return data or {}

    def spread_configuration(self) -> None:
        for worker in self._pool.workers.values():
            worker.send(self._status.configure)
        self._reporter.publish_config()

    async def _select(self, command: commands.Select) -> Data:
        selection = self._selection
        if command.box is not None:
            data = await selection.follow(command.box.as_box(), command.frame, "operator")
        elif command.point is not None:
            point = (command.point.x, command.point.y)
            data = await selection.follow(point, command.frame, "operator")
        elif command.candidate is not None:
            self._need_finder("selecting a candidate")
            data = await selection.follow_candidate(command.candidate, command.frame)
        elif command.next:
            self._need_finder("selecting the next candidate")
            chosen = self._next_candidate()
            data = await selection.follow_candidate(chosen, None) | {"candidate": chosen}
            self._stepped_to = selection.target_id, chosen
        else:
            assert command.name is not None
            self._need_finder("selecting by name")
            appearance = await self._status.store.appearance_of(command.name)
            selection.await_target(AwaitedTarget("name", command.name, appearance, command.name))
            data = {"waiting_for": command.name}
        return data | {"paused": self._status.store.state.paused}

    def _next_candidate(self) -> int:
        """The one to the right of the target, or else the leftmost."""
        selection, observation = self._selection, self._selection.latest
        if not ((candidates := self._status.candidates()) and candidates.people):
            raise InputError("there is nobody in view to select")
        people = sorted(selection.surveys[-1].people, key=lambda each: each.body.centre[0])
        ids = [each.id for each in people]
        target_id, chosen = self._stepped_to
        if not (target_id == selection.target_id and chosen in ids):
            if not (observation and observation.box and observation.state is not State.LOST):
                return ids[0]
            box = observation.box
            chosen = min(people, key=lambda each: math.dist(each.body.centre, box.centre)).id
        return ids[(ids.index(chosen) + 1) % len(ids)]

    async def _add_view(self, command: commands.AddView) -> Data:
        if self._selection.target_id is None:
            raise InputError("there is no target to add a view to; select one first")
        observation, pictures = self._selection.latest, self._status.pictures
        if command.box is not None:
            box, frame = command.box.as_box(), command.frame
        elif (
            observation is not None
            and observation.box is not None
            and observation.state is State.TRACKING
        ):
            box, frame = observation.box, observation.frame
        else:
            raise InputError("the target is not in sight; give a box")
        await self._selection.check(box)
        still = await pictures.for_selection(frame)
        self._pool.tracker.need()
        for worker in (self._pool.tracker, self._pool.people):
            worker.send(messages.LearnView(still, box))
        return {"frame": still.number}

    async def _release(self, _: Command) -> None:
        self._selection.release()

    async def _tally(self, command: commands.SetTally) -> None:
        self._status.show_tally(command.state)

    async def _snapshot(self, _: Command) -> Data:
        pictures, outbox = self._status.pictures, self._status.outbox
        await pictures.live_size()
        still = await pictures.for_viewer(None)
        if still is None:
            raise EdgetrackError("there is no video from the camera")
        if outbox.link and (max_bytes := outbox.link.max_payload_bytes("snapshot")):
            still = await pictures.within(still, max_bytes)
        if not outbox.publish("snapshot", still.jpeg) and outbox.link and outbox.link.connected:
            cause = outbox.link.problem or "earlier snapshots are still on their way to the broker"
            raise EdgetrackError(cause)
        return {"frame": still.number, "width": still.size[0], "height": still.size[1]}

    async def _save_target(self, command: commands.SaveTarget) -> Data:
        appearance = await self._describe_target("saving a target", face=command.face)
        await self._status.store.save_target(command.name, appearance)
        self._selection.name = command.name
        self._reporter.publish_config()
        return {"name": command.name}

    async def _forget_target(self, command: commands.ForgetTarget) -> None:
        await self._status.store.forget_target(command.name)
        selection = self._selection
        if selection.awaited and selection.awaited.name == command.name:
            selection.await_target(None)
        if selection.name == command.name:
            selection.name = None
        self._reporter.publish_config()

    async def hand_off(self, command: commands.Handoff) -> Data:
        settings = self._status.settings
        named = (command.to,) if isinstance(command.to, str) else command.to
        to = [each for each in named or settings.handoff.neighbours if each != settings.id]
        if not to:
            raise InputError("there is no camera to hand to: give `to`, or set handoff.neighbours")
        appearance = await self._describe_target("a hand-off")
        return {"handoff_id": self._handoffs.offer(to, appearance), "to": to}

    async def _describe_target(self, purpose: str, *, face: bool = False) -> Data:
        """This is the only way out of memory for a description of the face."""
        self._need_finder(purpose)
        selection, end_s = self._selection, time.monotonic() + DESCRIBE_S
        target_id = selection.target_id
        if target_id is None:
            raise InputError(f"{purpose} needs a target; select one first")
        while selection.target_id == target_id and time.monotonic() < end_s:
            if (known := selection.appearance) and ("face" in known or not face):
                return {key: each for key, each in known.items() if face or key != "face"}
            await asyncio.sleep(0.05)
        if selection.appearance:
            raise EdgetrackError(
                "the face has not been seen large and from the front, or this box lacks the "
                "networks for faces; zoom in and try again, or save without the face"
            )
        raise EdgetrackError("the target has not been seen clearly yet; try again in a moment")

    def _need_finder(self, purpose: str) -> None:
        if not self._status.settings.people.enabled:
            raise InputError(f"{purpose} needs the people finder; set people.enabled = true")

    async def _set(self, command: commands.Set) -> Data:
        store, settings = self._status.store, self._status.settings
        state = StoredState(paused=store.state.paused) if command.reset else store.state
        shorthand = command.model_dump(
            include={"style", "zoom", "shot", "pan_only"}, exclude_none=True
        )
        state = state.with_framing(settings, command.framing | shorthand)
        state = state.with_people(settings, command.people)
        before = store.configure.zones
        zones = state.zones_over(settings) if command.zones is None else command.zones
        if command.remove_zone is not None:
            if all(zone.name != command.remove_zone for zone in zones):
                raise InputError(f"there is no zone named {command.remove_zone!r}")
            zones = tuple(zone for zone in zones if zone.name != command.remove_zone)
        if command.add_zone is not None:
            added = self._zone_of(command.add_zone)
            zones = (*(zone for zone in zones if zone.name != added.name), added)
        store.change(state.with_zones(settings, zones))
        self.spread_configuration()
        if command.tracking is not None:
            return await self.motion.set_mode("resume" if command.tracking else "pause")
        problem = self._status.presets.problem(zone for zone in zones if zone not in before)
        return ({"warning": problem} if problem else {}) | await self.motion.save()

    def _zone_of(self, drawn: commands.DrawnZone) -> Zone:
        view, box = self._status.view_of(drawn.frame), drawn.box.as_box()
        x, y = box.centre
        try:
            return Zone(
                name=drawn.name,
                kind=drawn.kind,
                pan_deg=(view.direction(box.x, y)[0], view.direction(box.x + box.w, y)[0]),
                tilt_deg=(view.direction(x, box.y + box.h)[1], view.direction(x, box.y)[1]),
                preset=drawn.preset,
            )
        except ValidationError as error:
            raise InputError(f"add_zone: {explain(error)}") from None
