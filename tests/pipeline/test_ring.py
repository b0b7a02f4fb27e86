import os
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from edgetrack.core.frame import Frame
from edgetrack.pipeline.ipc.history import INTERVAL_S, SPAN_S, FrameHistory, create_history
from edgetrack.pipeline.ipc.ring import Ring, create_ring
from tests.support.waiting import wait_for

WRITER = """
ring = Ring(descriptor)
number = ring.newest_number()
while True:
    number += 1
    ring.write(Frame(np.full((200 + number % 7, 300, 3), number % 251, np.uint8), number, number))
"""
HOLDER = """
with Ring(descriptor).read(bool) as held:
    print(held[0].number, flush=True)
    input()
"""


def frame(number, height=8):
    return Frame(np.full((height, 6, 3), number % 251, np.uint8), number / 10, number)


@pytest.fixture
def descriptor():
    made = create_ring(4, 1 << 18)
    yield made
    os.close(made)


@pytest.fixture
def attach(descriptor):
    children = []

    def start(code):
        head = (
            "import numpy as np\nfrom edgetrack.core.frame import Frame\n"
            f"from edgetrack.pipeline.ipc.ring import Ring\ndescriptor = {descriptor}\n"
        )
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        command = [sys.executable, "-c", head + code]
        children.append(subprocess.Popen(command, pass_fds=[descriptor], **pipes))
        return children[-1]

    yield start
    for child in children:
        child.kill()
        child.communicate()


def test_the_newest_frame_wins_after_wrap_around(descriptor):
    writer, reader = Ring(descriptor), Ring(descriptor)
    with reader.read(bool) as held:
        assert held is None
    for number in range(1, 30):
        writer.write(frame(number))
    with reader.read(bool) as (newest, _):
        assert (newest.number, newest.time_s, newest.image[0, 0, 0]) == (29, 2.9, 29)
    with reader.read((29).__lt__) as held:
        assert held is None


def test_a_slow_reader_keeps_its_frame_and_does_not_hold_up_the_writer(descriptor):
    writer, reader = Ring(descriptor), Ring(descriptor)
    writer.write(frame(1))
    with reader.read(bool) as (slow, _):
        assert all(writer.write(frame(number)) for number in range(2, 50))
        assert (slow.image == 1).all()


def test_a_canvas_is_hidden_from_readers_until_it_is_written(descriptor):
    writer, reader = Ring(descriptor), Ring(descriptor)
    for number in range(1, 10):
        writer.canvas(3, 3)  # for a picture that never came
        image = writer.canvas(6, 8)
        image[:] = number
        for wanted in range(1, number):
            with reader.read(wanted.__eq__) as held:
                assert (held[0].image == wanted).all() if held else wanted < number - 1
        assert writer.write(Frame(image, number / 10, number))
        with reader.read(bool) as (read, _):
            assert np.array_equal(read.image, frame(number).image)


def test_a_change_of_resolution_is_survived(descriptor):
    ring = Ring(descriptor)
    for number, height in enumerate((8, 500, 3), start=1):
        ring.write(frame(number, height))
        with ring.read(bool) as (read, _):
            assert np.array_equal(read.image, frame(number, height).image)


def test_readers_that_freeze_and_die_give_their_slots_back(descriptor, attach):
    ring, before = Ring(descriptor), set(Path("/dev/shm").iterdir())
    holders = []
    for number in (1, 2, 3):
        ring.write(frame(number))
        holders.append(attach(HOLDER))
        assert int(holders[-1].stdout.readline()) == number
        holders[-1].send_signal(signal.SIGSTOP)
    assert ring.write(frame(4))
    assert not ring.write(frame(5))  # more readers than the ring was made for
    for holder in holders:
        holder.kill()
        holder.wait()
    assert all(ring.write(frame(number)) for number in range(5, 10))
    assert not [
        each for each in set(Path("/dev/shm").iterdir()) - before if "edgetrack" in each.name
    ]


def test_no_frame_is_torn_though_writers_are_killed_at_full_speed(descriptor, attach):
    ring, last = Ring(descriptor), 0

    def check_newest():
        with ring.read(bool) as held:
            if held is None:
                return 0
            read = held[0]
            assert read.height == 200 + read.number % 7
            assert read.time_s == read.number
            assert (read.image == read.number % 251).all()
            return read.number

    for _ in range(5):
        writer = attach(WRITER)
        wait_for(lambda after=last: check_newest() > after)
        seen = set()
        while len(seen) < 60:
            seen.add(check_newest())
        writer.kill()
        writer.wait()
        assert check_newest() >= max(seen) > last
        last = check_newest()


def test_the_history_spans_ten_seconds_and_keeps_colours():
    history = FrameHistory(create_history())
    image = np.full((1081, 1921, 3), (200, 90, 30), np.uint8)
    for number in range(1, 100):
        history.add(Frame(image, number * INTERVAL_S, number))
    oldest = history.get(history.numbers()[0], (1921, 1081))
    assert 99 * INTERVAL_S - oldest.time_s >= SPAN_S
    assert np.abs(oldest.image.astype(int) - image).max() <= 3
    assert history.get(1) is None
