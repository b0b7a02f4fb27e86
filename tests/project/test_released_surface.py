"""A program written against an earlier release finds every name that its manual showed."""

import re
from pathlib import Path

import pytest

from tests.support import surface
from tests.support.web import RecordingDevice, serving

KINDS = ("command", "flag", "setting", "topic", "event", "verb", "field", "metric", "route")


@pytest.fixture(scope="module")
def present():
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(Path(__file__).parents[2])
        return surface.present()


@pytest.mark.parametrize("kind", KINDS)
def test_no_released_name_has_gone(present, kind):
    names = surface.released(kind)
    assert names
    assert not sorted(name for name in names if f"{kind} {name}" not in present)


def test_every_released_route_answers():
    """The set-up page and the live shot need a daemon, and have tests of their own."""
    routes = [
        each.split() for each in surface.released("route") if not re.search("setup|output", each)
    ]
    assert routes
    with serving(RecordingDevice()) as http:
        for method, path in routes:
            status = http.request(method, path.format(verb="stop")).status_code
            # A WebSocket's route refuses a plain request.
            assert status == (400 if path == "/api/live" else 200), (method, path)
