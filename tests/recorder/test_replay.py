"""From calls on the real controller, through the buffer and a bundle, to the same calls again."""

import json
import math
import pickle
import random
import zipfile
from collections import deque
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from edgetrack.control.controller import Controller
from edgetrack.core.errors import InputError
from edgetrack.core.geometry import Box
from edgetrack.core.ptz import Drive
from edgetrack.core.target import State
from edgetrack.recorder import buffer, bundle, codec, tape
from edgetrack.recorder.buffer import CallBuffer
from edgetrack.recorder.bundle import CALLS, MANIFEST, Bundle, Contents, pack
from edgetrack.recorder.replay import replay_controller
from edgetrack.recorder.tape import Tape
from edgetrack.settings.framing import FramingSettings
from tests.support.cli import run_cli
from tests.support.closed_loop import loop_of, walk
from tests.support.reports import members


def record(style="smooth"):
    """What the worker would send during a walk, with a checkpoint about every second."""
    sent, ticks = [], iter(range(10**9))
    taping = Tape(sent.append, clock=lambda: next(ticks) * 0.2)

    def taped(*arguments, **keywords):
        return taping.record(Controller, *arguments, **keywords)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("edgetrack.sim.closed_loop.loop.Controller", taped)
        patch.setattr(tape, "SEND_EVERY_S", 4)
        patch.setattr(tape, "CHECKPOINT_EVERY_S", 25)
        loop_of(walk((0, 0, 7), (3, 2, 7), (7, -2, 6)), style=style, zoom="auto").run()
        taping.flush()
    return sent


@pytest.fixture(scope="module")
def sent():
    return record()


def packed(path, batches):
    calls = CallBuffer()
    for each in batches:
        calls.take(each)
    path.write_bytes(pack(Contents({}, calls.segments())))
    return path


@pytest.fixture(scope="module")
def whole(sent, tmp_path_factory):
    return packed(tmp_path_factory.mktemp("bundle") / "whole.zip", sent)


def replayed(path):
    with Bundle(path) as opened:
        return replay_controller(opened)


def rewritten(source, path, folder="", **changes):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in (members(source) | changes).items():
            archive.writestr(folder + name, content)
    return path


def test_a_whole_recording_replays_to_the_same_answers(whole):
    outcome = replayed(whole)
    assert outcome.commands > 30 and outcome.calls["observe"] > 50
    assert (outcome.starts, outcome.differences, outcome.notes) == (1, [], [])


@pytest.mark.parametrize("style", ["smooth", "locked", "stepped"])
def test_a_full_buffer_forgets_its_start_and_still_replays_exactly(tmp_path, monkeypatch, style):
    batches, everything = record(style), CallBuffer()
    for each in batches:
        everything.take(each)
    monkeypatch.setattr(
        buffer, "MAX_CALL_BYTES", 0.8 * sum(map(buffer._size, everything.segments()))
    )
    path = packed(tmp_path / "a.zip", batches)
    first, *rest = members(path)[CALLS].splitlines()
    outcome = replayed(path)
    assert outcome.commands and (outcome.differences, outcome.notes) == ([], [])
    # The learned state is what makes it so.
    afresh = json.loads(first)
    del afresh["state"]
    lines = b"\n".join([json.dumps(afresh).encode(), *rest])
    assert replayed(rewritten(path, tmp_path / "b.zip", **{CALLS: lines})).differences


def test_calls_that_were_dropped_and_a_restart_each_begin_a_new_run(sent, tmp_path):
    outcome = replayed(packed(tmp_path / "a.zip", [*sent[:3], *sent[4:], *sent[:5]]))
    assert (outcome.starts, outcome.differences) == (3, [])


def test_the_buffer_keeps_the_stated_time_and_no_more(sent):
    now_s = 0
    calls = CallBuffer(lambda: now_s)
    for each in sent:
        now_s += 100 * (each.before is not None)
        calls.take(each)
    assert sum(each.before is not None for each in sent) > len(calls.segments()) == 5


def test_a_controller_that_decides_otherwise_is_shown_up(whole, tmp_path):
    changed = members(whole)[CALLS].replace(b'"style":"smooth"', b'"style":"locked"')
    result = run_cli("replay", rewritten(whole, tmp_path / "a.zip", **{CALLS: changed}))
    assert result.returncode == 1 and "The commands differ in" in result.stdout
    assert "recorded: [" in result.stdout and "Drive(pan=" in result.stdout


def test_state_that_this_version_cannot_use_is_replaced_with_a_note(sent, tmp_path):
    later = next(index for index, each in enumerate(sent) if index and each.before)
    path = packed(tmp_path / "a.zip", sent[later:])
    for old, new in [(b'.PtzState"', b'.Gone"'), (b'"_ptz":', b'"_gone":')]:
        lines = members(path)[CALLS].replace(old, new)
        outcome = replayed(rewritten(path, tmp_path / "b.zip", **{CALLS: lines}))
        assert outcome.commands and "starts afresh" in outcome.notes[0]


def test_a_call_that_raises_is_sent_at_once_and_raises_again(sent, tmp_path):
    arguments, keywords = pickle.loads(sent[0].before.made_with)
    batches = []
    controller = Tape(batches.append, lambda: 0).record(Controller, *arguments, **keywords)
    with pytest.raises(AttributeError):
        controller.observe(None, 1.0)
    outcome = replayed(packed(tmp_path / "a.zip", batches))
    assert (outcome.calls["observe"], outcome.differences) == (1, [])


def test_what_cannot_be_recorded_does_not_disturb_the_object(caplog):
    held = Tape(lambda _: pytest.fail("a call is missing from it")).record(deque)
    held.append(lambda: None)
    assert held.count(None) == 0 and "has stopped" in caplog.text


def test_the_first_format_still_opens():
    """The controller may have changed since, so its answers are not compared."""
    outcome = replayed(Path(__file__).parents[1] / "fixtures/formats/report-v1.zip")
    assert outcome.calls["observe"] and outcome.commands


def test_a_bundle_that_was_packed_again_in_a_folder_opens(whole, tmp_path):
    assert replayed(rewritten(whole, tmp_path / "a.zip", "hall a/")).commands


def _call(name, *arguments):
    return json.dumps({"call": name, "with": list(arguments)}).encode()


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        (b"{", "line 2 of controller.jsonl is not JSON"),
        (b"[" * 100_000, "is not JSON"),
        (b" " * (bundle.MAX_PIECE_BYTES + 1), "too large"),
        (b'{"ts": "noon"}', "Unix time"),
        (_call("__reduce__"), "no public call"),
        (_call("feed", {"@": "subprocess.Popen", "v": {}}), "cannot hold 'subprocess.Popen'"),
        (_call("feed", {"@": "edgetrack.core.storage.Path", "v": {}}), "no class"),
        (_call("feed", {"@": "edgetrack.core.storage.save", "v": {}}), "no class"),
        (_call("feed", {"@": "array", "type": "object", "shape": [], "v": 1}), "array of"),
        (_call("feed", {"@": "method", "name": "format", "v": "{}"}), "the function"),
        (_call("feed", {"@": "function", "v": "os.getcwd"}), "the function"),
        (
            _call("feed", {"@": "function", "v": "edgetrack.control.calibration.load_calibration"}),
            "the function",
        ),
        (_call("feed", {"@": "same", "v": 7}), "malformed"),
    ],
    ids=lambda value: str(value)[:40],
)
def test_a_bad_line_is_refused_with_its_place(whole, tmp_path, line, cause):
    lines = members(whole)[CALLS].splitlines()[0] + b"\n" + line
    with pytest.raises(InputError, match=cause):
        replayed(rewritten(whole, tmp_path / "a.zip", **{CALLS: lines}))


def test_a_file_that_is_no_sound_bundle_is_refused_with_the_cause(whole, tmp_path, monkeypatch):
    def refusal(path):
        with pytest.raises(InputError) as failure:
            replayed(path)
        return str(failure.value)

    path, newer = tmp_path / "a.zip", b'{"format": "edgetrack-report", "version": 2}'
    assert "No such file" in refusal(path)
    assert "not a file" in refusal(tmp_path)
    assert "upgrade edgetrack" in refusal(rewritten(whole, path, **{MANIFEST: newer}))
    assert "not a report" in refusal(rewritten(whole, path, **{MANIFEST: b"{}"}))
    path.write_bytes(whole.read_bytes()[:-100])
    assert "cut short" in refusal(path)
    with path.open("wb") as sparse:
        sparse.truncate(bundle.MAX_FILE_BYTES + 1)
    assert "too large" in refusal(path)
    monkeypatch.setattr(bundle, "MAX_UNPACKED_BYTES", 1 << 20)
    assert "unpacked" in refusal(rewritten(whole, path, bomb=bytes(1 << 20)))


def test_damage_anywhere_is_refused_or_harmless(sent, tmp_path):
    data, chance, refused = packed(tmp_path / "a.zip", sent[:1]).read_bytes(), random.Random(0), 0
    for _ in range(300):
        damaged = bytearray(data)
        damaged[chance.randrange(len(data))] ^= 1 << chance.randrange(8)
        (tmp_path / "b.zip").write_bytes(damaged)
        try:
            with Bundle(tmp_path / "b.zip") as opened:
                assert not (opened.has(CALLS) and replay_controller(opened).differences)
        except InputError:
            refused += 1
    assert refused > 200


LEAVES = (
    st.none() | st.booleans() | st.integers() | st.floats(allow_nan=False) | st.text(max_size=3)
)
VALUES = st.recursive(
    LEAVES
    | st.sampled_from([State.LOST, Box(0, 1.5, 2, 3), Drive(1), FramingSettings(shot="wide")])
    | st.frozensets(st.integers(), max_size=3),
    lambda inner: st.lists(inner, max_size=3).flatmap(
        lambda items: st.sampled_from(
            [items, tuple(items), deque(items, 5), dict(enumerate(items))]
        )
    ),
    max_leaves=8,
)


def through_json(value):
    return codec.decode(json.loads(json.dumps(codec.encode(value))))


@given(VALUES)
def test_any_value_comes_back_the_same(value):
    back = through_json(value)
    assert back == value and type(back) is type(value)


def test_arrays_numbers_and_shared_parts_come_back_the_same():
    ring = [np.arange(6, dtype=np.float32).reshape(2, 3) / 7, np.float64(0.1), -math.inf]
    ring += [ring, ring[0]]
    back = through_json(ring)
    assert back[3] is back and back[4] is back[0]
    assert back[0].dtype == np.float32 and np.array_equal(back[0], ring[0])
    assert (type(back[1]), back[1], back[2]) == (np.float64, 0.1, -math.inf)


def test_a_class_may_gain_a_field_lose_one_and_move():
    old = {"@": "edgetrack.core.gone.Drive", "v": {"pan": 3, "roll": 1}}
    assert codec.decode(old) == Drive(3)
