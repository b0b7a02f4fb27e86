"""The lock's table, transition by transition."""

import itertools
import re
from pathlib import Path

import pytest

from edgetrack.core.target import Lock, State
from edgetrack.tracking.fusion.lock import TABLE, LockEvent, LockMachine

EXPECTED = """
              seen    missed    matched   slipped   gone      timeout
    pixels    locked  doubted   pixels    pixels    pixels    pixels
    locked    locked  doubted   locked    checking  occluded  pixels
    checking  locked  occluded  locked    checking  occluded  occluded
    doubted   locked  occluded  doubted   occluded  occluded  occluded
    occluded  locked  occluded  occluded  occluded  occluded  lost
    lost      locked  lost      lost      lost      lost      lost
"""
EVENTS, *ROWS = (line.split() for line in EXPECTED.strip().splitlines())
NEXT = {
    (Lock(state), LockEvent[event.upper()]): Lock(after)
    for state, *row in ROWS
    for event, after in zip(EVENTS, row, strict=True)
}


def machine(state):
    lock = LockMachine(0.0)
    lock.state = state
    return lock


@pytest.mark.parametrize(("state", "event"), list(itertools.product(Lock, LockEvent)))
def test_each_event_in_each_state(state, event):
    lock = machine(state)
    lock.handle(event, 0.0)
    assert lock.state is NEXT[state, event]


@pytest.mark.parametrize(
    ("state", "after_s"),
    [(Lock.LOCKED, 3), (Lock.CHECKING, 0.5), (Lock.DOUBTED, 3), (Lock.OCCLUDED, 2)],
)
def test_each_timeout(state, after_s):
    lock = machine(state)
    lock.tick(after_s - 0.01)
    assert lock.state is state
    lock.tick(after_s + 0.01)
    assert lock.state is NEXT[state, LockEvent.TIMEOUT]


def test_only_the_finder_brings_a_hidden_person_back():
    hidden = [state for state in Lock if TABLE[state].reported in (State.OCCLUDED, State.LOST)]
    assert hidden == [Lock.OCCLUDED, Lock.LOST]
    for state, event in itertools.product(hidden, LockEvent):
        assert (NEXT[state, event] in hidden) == (event is not LockEvent.SEEN)


def test_being_seen_puts_off_the_timeout():
    lock = machine(Lock.LOCKED)
    lock.handle(LockEvent.SEEN, 2.9)
    lock.tick(5.8)
    assert lock.state is Lock.LOCKED


def test_the_manual_draws_every_transition():
    page = (Path(__file__).parents[2] / "docs/fusion.md").read_text()
    drawn = {
        (Lock(state), LockEvent[event.upper()]): Lock(after)
        for state, after, events in re.findall(r"(\w+) --> (\w+): (.+)", page)
        for event in events.split(", ")
    }
    assert drawn == {key: after for key, after in NEXT.items() if after is not key[0]}
