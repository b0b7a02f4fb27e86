import os
import socket

import pytest

from edgetrack.pipeline.ipc.channel import Channel, Wire, create_wire


def test_a_large_message_arrives_whole_and_in_order():
    one, other = map(Channel, socket.socketpair())
    sent = ["first", os.urandom(3_000_000), "last"]
    for message in sent:
        one.send(message)
    received = []
    while len(received) < 3:
        one.flush()
        received += other.receive()
    assert received == sent


def test_routine_reports_to_a_frozen_peer_are_dropped_but_orders_are_kept():
    one, other = map(Channel, socket.socketpair())
    for _ in range(5000):
        one.send(bytes(1000), routine=True)
    one.send("order")
    received = []
    while "order" not in received:
        one.flush()
        received += other.receive()
    assert len(received) < 1000


def test_last_words_are_read_before_the_end():
    one, other = map(Channel, socket.socketpair())
    one.send("failed")
    one.close()
    assert other.receive() == ["failed"]
    with pytest.raises(EOFError):
        other.receive()


def test_a_wire_never_blocks_and_a_new_reader_skips_what_is_stale():
    near, far = create_wire()
    sender = Wire(near)
    for number in range(10_000):
        sender.send(number)
    reader = Wire(far)
    sender.send("fresh")
    assert reader.receive() == ["fresh"]
