import json

from hypothesis import given
from hypothesis import strategies as st

from edgetrack.telemetry import metrics
from edgetrack.telemetry.fleet import table
from edgetrack.telemetry.fleet.roster import RANK, TOPICS, Fleet
from edgetrack.telemetry.messages import Health, encode
from tests.support.fleet import health, info


def tell(roster, device, topic, payload, now_s=0.0):
    roster.take(f"site/av/{device}/{topic}", payload, False, now_s)


def conditions(roster, now_s):
    return {row.id: row.condition for row in roster.report(now_s).devices}


def test_devices_come_worst_first():
    roster = Fleet("site/av")
    for name, changes in {
        "ok": {},
        "slow": {"fps": 4},
        "hot": {"temperature_c": 85},
        "restarting": {"uptime_s": 3},
        "unhealthy": {"ok": 0},
        "ptz_silent": {"ok": 0, "ptz_ok": 0},
        "camera_down": {"ok": 0, "camera_ok": 0, "fps": 0},
    }.items():
        tell(roster, name, "health", encode(health()), 15)
        tell(roster, name, "health", encode(health(**changes)), 20)
    for name in ("waiting", "unreadable", "offline"):
        tell(roster, name, "availability", b"online", 20)
    tell(roster, "unreadable", "health", b"{}", 20)
    tell(roster, "offline", "availability", b"offline", 20)
    tell(roster, "silent", "health", encode(health()), 0)
    assert list(conditions(roster, 20).items()) == [(name, name) for name in RANK]


def test_a_box_that_leaves_work_undone_is_slow_and_one_that_sleeps_is_not():
    roster = Fleet("site/av")
    told = {
        "paced": {"slowdown": 3},
        "starved": {"finder_age_s": 12},
        "coping": {"slowdown": 2, "finder_age_s": 4},
        "asleep": {"fps": 0, "standby": 1},
    }
    for device, changes in told.items():
        tell(roster, device, "health", encode(health(**changes)))
    expected = {"paced": "slow", "starved": "slow", "coping": "ok", "asleep": "ok"}
    assert conditions(roster, 1) == expected


def test_old_health_is_not_shown_as_the_present():
    roster = Fleet("site/av")
    tell(roster, "a", "health", encode(health()))
    assert roster.report(17).devices[0].health is None
    tell(roster, "a", "availability", b"offline", 18)
    tell(roster, "a", "availability", b"online", 60)
    assert conditions(roster, 61) == {"a": "waiting"} and not roster.all_heard()


def test_time_without_a_broker_is_not_silence():
    roster = Fleet("site/av")
    tell(roster, "a", "health", encode(health()))
    roster.reconnected(100)
    assert (conditions(roster, 101), conditions(roster, 117)) == ({"a": "waiting"}, {"a": "silent"})


def test_clearing_its_retained_messages_retires_a_device():
    roster = Fleet("site/av")
    tell(roster, "a", "availability", b"offline")
    for topic in TOPICS:
        tell(roster, "a", topic, b"")
    assert conditions(roster, 0) == {}


def test_markup_and_escapes_stay_text():
    roster = Fleet("site/av")
    tell(roster, "[red]=1+1:smile:", "info", encode(info("x", version="\x1b[2J\u202e\n")))
    line = table.lines(roster.report(0))[2].plain
    assert line.startswith("[red]=1+1:smile:") and line.endswith("?[2J??")


def test_a_short_screen_shows_the_worst_and_counts_the_rest():
    roster = Fleet("site/av")
    for number in range(30):
        tell(roster, f"d{number}", "availability", b"offline" if number == 29 else b"online")
    lines = [line.plain for line in table.lines(roster.report(0), 5)]
    assert lines[0] == "30 devices, 1 offline, 29 waiting"
    assert lines[2].startswith("d29") and lines[-1].startswith("and 25 more")


VALUES = st.none() | st.text() | st.floats() | st.integers() | st.just(10**400)
DAMAGED = st.dictionaries(st.sampled_from([*Health.model_fields]), VALUES, max_size=2).map(
    lambda changes: json.dumps(health().model_dump() | changes).encode()
)
PAYLOADS = st.binary() | DAMAGED | st.sampled_from([b"online", b"offline", b"[" * 4000, b"null"])


@given(st.lists(st.tuples(st.just("a") | st.text(), st.sampled_from(TOPICS), PAYLOADS)))
def test_garbage_never_breaks_any_output(messages):
    roster = Fleet("site/av")
    for message in messages:
        tell(roster, *message)
    report = roster.report(1)
    assert all(line.plain.isprintable() for line in table.lines(report))
    assert len(json.loads(report.model_dump_json())["devices"]) == len(report.devices)
    rows = [metrics.Reading(r.id, r.online, r.info, r.state, r.health) for r in report.devices]
    assert metrics.render(rows).count(b"\nedgetrack_online{") == len(rows)
