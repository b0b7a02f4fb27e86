"""Runs the tracker over the pictures of a support bundle, beside what the daemon's tracker said.

They are a few small JPEGs a second, and what the tracker had learned before them is not kept. So
this shows a fault again, but cannot repeat the boxes exactly.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

import cv2
import numpy as np
from pydantic import ValidationError

from edgetrack.core.errors import InputError
from edgetrack.core.frame import Frame
from edgetrack.core.geometry import Box
from edgetrack.core.target import Observation, State
from edgetrack.evaluation.follow import ClipTracker
from edgetrack.models.store import ModelStore
from edgetrack.people.in_step import in_step_factory
from edgetrack.recorder import codec
from edgetrack.recorder.bundle import PICTURES, Bundle
from edgetrack.recorder.replay import Difference
from edgetrack.settings.people import PeopleSettings
from edgetrack.settings.tracker import TrackerSettings
from edgetrack.tracking.registry import create_tracker

SAME_PLACE = 0.3
"""The overlap from which two boxes are taken to be on the same person."""
MAX_SIDE_PX = 2048
_SEGMENTS_BEFORE_SIZE = (b"\xff\xe0", b"\xff\xdb")


@dataclass
class Retracked:
    pictures: int = 0
    compared: int = 0
    """Those after a target was first seen."""
    differing: int = 0
    differences: list[Difference] = field(default_factory=list)
    """The first of each stretch."""


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and math.isfinite(value) and abs(value) < 1e11


def _is_sound(observation: Any) -> bool:
    if not isinstance(observation, Observation):
        return False
    box = (
        observation.box
        if isinstance(observation.box, Box)
        else []
        if observation.box is None
        else [None]
    )
    numbers = [getattr(observation, "time_s", None), getattr(observation, "frame", None), *box]
    return isinstance(observation.state, State) and all(map(_is_number, numbers))


def _decoded(jpeg: bytes) -> Any:
    """None unless it is a baseline JPEG of a size that the daemon could have kept."""
    at = 2
    while jpeg[at : at + 2] in _SEGMENTS_BEFORE_SIZE:
        at += 2 + int.from_bytes(jpeg[at + 2 : at + 4])
    sides = [int.from_bytes(jpeg[at + each : at + each + 2]) for each in (5, 7)]
    is_baseline = jpeg.startswith(b"\xff\xd8") and jpeg[at : at + 2] == b"\xff\xc0"
    if not (is_baseline and all(16 <= side <= MAX_SIDE_PX for side in sides)):
        return None
    return cv2.imdecode(np.frombuffer(jpeg, np.uint8), cv2.IMREAD_COLOR)


def _pictures(bundle: Bundle) -> Iterator[tuple[float, Observation, Frame]]:
    for place, line in bundle.lines(PICTURES):
        try:
            observation = codec.decode(line.get("observation"))
        except codec.CodecError as error:
            raise bundle.damaged(f"{place}: {error}") from None
        if not (_is_sound(observation) and _is_number(line.get("ts"))):
            raise bundle.damaged(f"{place} holds no observation")
        if (image := _decoded(bundle.read(str(line.get("file"))))) is None:
            raise bundle.damaged(f"the picture of {place} cannot be read")
        yield line["ts"], observation, Frame(image, observation.time_s, observation.frame)


def _followers(bundle: Bundle) -> Callable[[Box], ClipTracker]:
    """Takes the methods alone from its settings: other keys name files, which a bundle may not."""
    try:
        tables = bundle.document("settings.json")
        tracker = TrackerSettings(method=tables["tracker"]["method"])
        people = PeopleSettings(**{key: tables["people"][key] for key in ("enabled", "method")})
    except (KeyError, TypeError, ValidationError):
        raise bundle.damaged("settings.json names no methods that are known") from None
    store = ModelStore()
    finders = in_step_factory(people, store) if people.enabled and store.has_detector() else None
    return lambda box: ClipTracker(
        create_tracker(tracker), box, people=finders() if finders else None
    )


def _in_words(state: State, box: Box | None) -> str:
    if box is None or state is not State.TRACKING:
        return str(state)
    return f"tracking at {','.join(f'{each:.2f}' for each in box)}"


def retrack(bundle: Bundle) -> Retracked:
    outcome, follow = Retracked(), _followers(bundle)
    follower, target_id, agreed = None, None, True
    for unix_s, observation, frame in _pictures(bundle):
        outcome.pictures += 1
        if observation.target_id != target_id:
            follower, target_id = None, observation.target_id
        recorded = observation.box if observation.state is State.TRACKING else None
        if follower is None:
            if recorded is not None:
                follower = follow(frame.to_pixels(recorded))
                try:
                    follower.step(frame)
                except InputError:  # the box was off the picture, or too small in this one
                    follower = None
            continue
        step = follower.step(frame)
        state, box = step.estimate.state, step.frame.to_fractions(step.estimate.box)
        agrees = (state is State.TRACKING) == (recorded is not None) and (
            recorded is None or box.overlap(recorded) >= SAME_PLACE
        )
        outcome.compared += 1
        outcome.differing += not agrees
        if agreed and not agrees:
            words = _in_words(observation.state, observation.box), _in_words(state, box)
            outcome.differences.append(Difference(unix_s, f"frame {observation.frame}", *words))
        agreed = agrees
    return outcome
