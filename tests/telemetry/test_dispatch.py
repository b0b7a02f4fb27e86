import asyncio
import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from edgetrack.telemetry.commands import MAX_PAYLOAD_BYTES, VERBS
from edgetrack.telemetry.dispatch import MAX_BURST, Dispatcher
from edgetrack.telemetry.messages import encode
from tests.support.resaved import FORMS

SELECT = '{\n"box": {"x": 0.1, "y": 0.2, "w": 0.3, "h": 0.4}\n}'


def dispatch(*commands, **options):
    """The replies, and the commands that ran, when all are sent at one instant."""
    ran = []

    async def handler(verb, command):
        await asyncio.sleep(0)
        ran.append((verb, command))
        return {}

    async def send():
        dispatcher = Dispatcher(handler, clock=lambda: 0.0)
        encoded = ((v, p.encode() if isinstance(p, str) else p) for v, p in commands)
        return await asyncio.gather(*(dispatcher.run(v, p, **options) for v, p in encoded))

    return asyncio.run(send()), ran


@pytest.mark.parametrize(
    "payload",
    [form(SELECT) for form in FORMS.values()]
    + [SELECT.replace("0.1", '"0.1"'), SELECT.upper(), SELECT + "\0"],
)
def test_however_a_command_was_saved_it_reads_the_same(payload):
    _, ran = dispatch(("Select", payload))
    assert ran[0][1].box.as_box() == (0.1, 0.2, 0.3, 0.4)


@pytest.mark.parametrize(
    ("verb", "payload", "cause"),
    [
        ("select", '{"box": {"x": 120, "y": 80, "w": 40, "h": 90}}', "looks like pixels"),
        ("select", '{"point": {"x": 320, "y": 200}}', "looks like pixels"),
        ("select", '{"box": {"x": 1.2, "y": 0.1, "w": 0.1, "h": 0.1}}', "outside the frame"),
        ("select", '{"box": {"x": 0.1, "y": 0.1, "w": 0, "h": 0.1}}', "no size"),
        ("select", '{"box": {"x": NaN, "y": 0.1, "w": 0.1, "h": 0.1}}', "finite"),
        ("select", '{"box": {"x": 0.1, "y": 0.1, "w": 0.1}}', "box.h: field required"),
        ("select", "", "exactly one of"),
        ("select", '{"name": "Zoë"}'.encode("cp1252"), "not UTF-8"),
        ("selct", "", "did you mean 'select'"),
        ("move", '{"pan": "0,5"}', "pan: input should be a valid number"),
        ("move", '{"pan": true}', "must be a number"),
        ("move", '{"pan": 1, "pan": -1}', "twice"),
        ("move", '{"pan": 2}', "pan"),
        ("move", "{'pan': 1}", "not valid JSON"),
        ("select", '// cue\n{"name": "Zoë"}', "not valid JSON"),
        ("preset", "PRESS", "number: input should be a valid integer"),
        ("puase", "PRESS", "did you mean 'pause'"),
        ("resume", '{"request_id": 1', "not valid JSON"),
        ("move", "0.5", "JSON object"),
        ("move", "[]", "JSON object"),
        ("move", "[" * 60_000, "nested"),
        ("set", '{"framing":' * 9 + "1" + "}" * 9, "nested"),
        ("set", json.dumps({"framing": dict.fromkeys(range(999), 1)}), "at most 64"),
        ("handoff", json.dumps({"to": ["hall-b"] * 33}), "at most 32"),
        ("home", " " * (MAX_PAYLOAD_BYTES + 1), "the limit is 65536"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_bad_command_is_refused_with_its_cause(verb, payload, cause):
    [reply], ran = dispatch((verb, payload))
    assert (reply.ok, ran) == (False, [])
    assert cause in reply.error


@pytest.mark.parametrize("verb", ["pause", "resume", "home", "release", "add_view", "handoff"])
@pytest.mark.parametrize(
    "payload", ["PRESS", '"ON"', "true", "1766216000123", "2026-12-20T07:33:20+00:00"]
)
def test_a_verb_that_needs_no_argument_runs_whatever_a_button_sends(verb, payload):
    _, ran = dispatch((verb, payload))
    assert ran == [(verb, VERBS[verb]())]


@pytest.mark.parametrize(
    ("verb", "payload", "fields"),
    [
        ("preset", "2", {"number": 2}),
        ("preset", '"2"\n', {"number": 2}),
        ("preset", "2.0", {"number": 2}),
        ("select", "Zoë Ng", {"name": "Zoë Ng"}),
        ("save_target", "007", {"name": "007"}),
        ("forget_target", '"Zo\\u00eb"', {"name": "Zoë"}),
        ("handoff", "hall-b", {"to": "hall-b"}),
    ],
)
def test_a_verb_with_one_argument_takes_it_bare(verb, payload, fields):
    _, ran = dispatch((verb, payload))
    assert ran == [(verb, VERBS[verb](**fields))]


def test_a_refusal_carries_the_request_id():
    [reply], _ = dispatch(("move", '{"request_id": 7, "pan": 9}'))
    assert (reply.request_id, reply.ok) == (7, False)


@pytest.mark.parametrize("request_id", ["a", 0, 1766216000.25])
def test_a_repeated_request_is_answered_again_but_runs_once(request_id):
    replies, ran = dispatch(*[("home", json.dumps({"request_id": request_id}))] * 3)
    assert ([reply.ok for reply in replies], len(ran)) == ([True] * 3, 1)


def test_stop_runs_every_time_whatever_its_request_id():
    replies, ran = dispatch(*[("stop", '{"request_id": "panic"}')] * 3)
    assert [(reply.ok, reply.request_id) for reply in replies] == [(True, "panic")] * 3
    assert len(ran) == 3


def test_a_fixed_request_id_runs_again_after_some_minutes_however_often_it_was_repeated():
    now_s, ran_s = 0, []

    async def handler(verb, command):
        ran_s.append(now_s)
        return {}

    async def press_every_half_minute():
        nonlocal now_s
        dispatcher = Dispatcher(handler, clock=lambda: now_s)
        while now_s < 300:
            assert (await dispatcher.run("home", b'{"request_id": "button"}')).ok
            now_s += 30

    asyncio.run(press_every_half_minute())
    assert ran_s == [0, 120, 240]


def test_a_retained_command_is_refused():
    [reply], ran = dispatch(("move", '{"pan": 1}'), retained=True)
    assert "retained" in reply.error
    assert not ran


def test_a_flood_is_refused_but_stop_never_is():
    replies, _ = dispatch(*[("snapshot", "")] * 300, *[("stop", "not even JSON")] * 300)
    assert sum(reply.ok for reply in replies[:300]) == MAX_BURST
    assert "too many commands" in replies[299].error
    assert all(reply.ok for reply in replies[300:])


def test_motion_that_was_queued_before_a_stop_never_runs():
    _, ran = dispatch(
        ("snapshot", ""), ("move", '{"pan": 1}'), ("set", '{"tracking": true}'), ("stop", "")
    )
    assert sorted(verb for verb, _ in ran) == ["snapshot", "stop"]


def test_of_what_a_stop_has_overtaken_only_motion_is_refused():
    replies, ran = dispatch(("move", '{"pan": 1}'), ("resume", ""), ("pause", ""), overtaken=True)
    assert [verb for verb, _ in ran] == ["pause"] and "overtook" in replies[0].error


KEYS = sorted({key for model in VERBS.values() for key in model.model_fields} | set("xywh"))
TEXT = st.text(st.characters(exclude_categories=()), max_size=5)
VALUES = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | TEXT,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from(KEYS), inner),
    max_leaves=6,
)
OBJECTS = st.dictionaries(st.sampled_from(KEYS) | TEXT, VALUES, max_size=2).map(json.dumps)


@settings(max_examples=400)
@given(st.sampled_from(sorted(VERBS)), st.binary(max_size=30) | OBJECTS)
def test_any_payload_gets_one_sendable_reply(verb, payload):
    [reply], ran = dispatch((verb, payload))
    assert json.loads(encode(reply))["ok"] == bool(ran)


def test_what_follows_a_stop_runs_only_where_its_line_shows_that_it_was_sent_later():
    commands = ("stop", ""), ("home", ""), ("preset", '{"number": 1, "action": "save"}')
    assert [each.ok for each in dispatch(*commands, line="mqtt")[0]] == [True, True, True]
    assert [each.ok for each in dispatch(*commands, line="http")[0]] == [True, False, True]


def test_a_move_that_is_being_renewed_stays_stopped_until_it_is_let_go():
    async def handler(*_):
        return {}

    async def moves(*gaps_s, pan=1):
        oks = []
        for gap_s in gaps_s:
            now[0] += gap_s
            oks.append((await dispatcher.run("move", b'{"pan": %d}' % pan)).ok)
        return oks

    async def run():
        assert all(await moves(0))
        await dispatcher.run("stop", b"")
        assert all(await moves(0.1, 0.2, 0.2)), "one move and another are no renewal"
        await dispatcher.run("stop", b"")
        assert not any(await moves(*[0.2] * 200))
        assert all(await moves(0.1, pan=-1)) and not any(await moves(0.1))
        assert all(await moves(1, 0.2)), "after a pause"
        await dispatcher.run("stop", b"")
        assert all(await moves(0.1, pan=0) + await moves(0.1))

    now = [0.0]
    dispatcher = Dispatcher(handler, clock=lambda: now[0])
    asyncio.run(run())
