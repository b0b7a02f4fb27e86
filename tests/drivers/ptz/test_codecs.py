"""The codecs against published frames, two outside libraries, and noise."""

import json
from unittest import mock

import pytest
from hypothesis import given
from hypothesis import strategies as st

from edgetrack.drivers.ptz.pelco import codec as pelco
from edgetrack.drivers.ptz.visca import codec as visca

SIGN = {"right": 1, "up": 1, "in": 1, "stop": 0, "left": -1, "down": -1, "out": -1}
VERBS = {"preset_set": "save", "preset_recall": "recall", "preset_clear": "clear"}
NEVER_SENT = {"reset", "limit_set", "limit_clear", "power", "inquire_max_speed"}
NEVER_SENT |= {"inquire_power", "inquire_version"}


@pytest.fixture
def vectors(footage):
    path = footage.parent / "protocols" / "vectors.json"
    if not path.exists():
        pytest.skip("there is no protocols/vectors.json beside the footage")

    def select(protocol, direction):
        found = [
            (each["params"], bytes.fromhex(each["hex"]))
            for each in json.loads(path.read_text())
            if (each["protocol"], each["direction"]) == (protocol, direction)
        ]
        assert found
        return found

    return select


def steps(p):
    return SIGN[p["pan"]] * p["pan_speed"], SIGN[p["tilt"]] * p["tilt_speed"]


def encode_visca(p):
    op, address = p["op"], p["address"]
    if op in VERBS:
        return visca.preset(address, VERBS[op], p["preset"])
    if op.startswith("inquire_"):
        return visca.inquire(address, op.removeprefix("inquire_"))
    if op in ("absolute", "relative"):
        counts, speeds = (p["pan"], p["tilt"]), (p["pan_speed"], p["tilt_speed"])
        nibbles = p["pan_nibbles"]
        return visca.move(address, counts, speeds, relative=op == "relative", pan_nibbles=nibbles)
    return {
        "address_set": lambda: visca.ADDRESS_SET,
        "if_clear": lambda: visca.IF_CLEAR,
        "cancel": lambda: visca.cancel(address, p["socket"]),
        "drive": lambda: visca.drive(address, *steps(p)),
        "home": lambda: visca.home(address),
        "zoom": lambda: visca.zoom(address, SIGN[p["zoom"]] * (p.get("speed", 0) + 1)),
        "zoom_direct": lambda: visca.zoom_to(address, p["position"]),
    }[op]()


def test_visca_commands_match_the_vectors(vectors):
    for params, frame in vectors("visca", "command"):
        if params["op"] not in NEVER_SENT:
            assert encode_visca(params) == frame, params


def test_visca_replies_match_the_vectors(vectors):
    kinds = {"address_set": "broadcast", "network_change": "network", "completion": "done"}
    kinds |= {"ack": "ack", "error": "error"}
    for p, frame in vectors("visca", "reply"):
        (reply,) = visca.ViscaSplitter().feed(frame)
        assert reply.kind == kinds.get(p["op"], "data"), p
        assert reply.address == (0 if p["address"] == "broadcast" else p["address"])
        assert reply.socket == p.get("socket", 0)
        if p["op"] == "error":
            assert visca.ViscaError(reply.data[0]) == p["code"]
        position = (p["pan"], p["tilt"], p["pan_nibbles"]) if p["op"] == "position" else None
        assert visca.read_position(reply.data) == position
        assert visca.read_zoom(reply.data) == p.get("position")


def test_sony_packets_match_the_vectors(vectors):
    for p, packet in vectors("visca-ip", "command") + vectors("visca-ip", "reply"):
        parts = (visca.Payload(p["payload_type"]), p["sequence"], bytes.fromhex(p["payload"]))
        assert visca.wrap(*parts) == packet
        assert visca.unwrap(packet) == [parts]


def test_pelco_commands_match_the_vectors(vectors):
    for p, frame in vectors("pelco-d", "command"):
        op, address = p["op"], p["address"]
        verb, _, axis = op.partition("_")
        if op == "move":
            encoded = pelco.drive(address, *steps(p), SIGN[p["zoom"]])
        elif op in VERBS:
            encoded = pelco.preset(address, VERBS[op], p["preset"])
        elif verb == "set":
            value = pelco.to_value(axis, p["degrees_up"]) if "degrees_up" in p else p["value"]
            encoded = pelco.set_position(address, axis, value)
        elif verb == "query":
            encoded = pelco.query(address, axis)
        else:
            encoded = pelco.zoom_speed(address, p["value"])
        assert encoded == frame, p


def test_pelco_replies_match_the_vectors(vectors):
    for p, frame in vectors("pelco-d", "reply"):
        kind, splitter = p["op"].removesuffix("_position"), pelco.PelcoSplitter(1)
        splitter.sent(pelco.preset(1, "recall", 34) if kind == "general" else pelco.query(1, kind))
        assert splitter.feed(frame) == [pelco.PelcoReply(kind, p.get("value", p.get("alarms")))]
        if "degrees_up" in p:
            assert pelco.to_degrees(kind, p["value"]) == p["degrees_up"]


class OutsideVisca:
    """visca-over-ip on a mocked socket."""

    def __init__(self):
        from visca_over_ip import Camera

        with mock.patch("socket.socket") as make:
            self.socket = make.return_value
            self.camera = Camera.__new__(Camera)
            self.reply(b"\x90\x41\xff")
            self.camera.__init__("127.0.0.1")

    def reply(self, frame):
        def receive(_):
            return visca.wrap(visca.Payload.REPLY, self.camera.sequence_number, frame)

        self.socket.recv.side_effect = receive
        self.socket.recvfrom.side_effect = lambda size: (receive(size), ("127.0.0.1", 52381))

    def sends(self, method, *arguments):
        getattr(self.camera, method)(*arguments)
        packet = self.socket.sendto.call_args.args[0]
        assert packet == visca.wrap(visca.Payload.COMMAND, self.camera.sequence_number, packet[8:])
        return packet[8:]


def test_visca_agrees_with_visca_over_ip():
    theirs = OutsideVisca()
    for pan in (-24, -7, -1, 1, 12, 24):
        for tilt in (-20, -1, 1, 9):
            # Its positive tilt is down.
            assert theirs.sends("pantilt", pan, -tilt) == visca.drive(1, pan, tilt)
    # It stops with speed 0, which some heads refuse.
    assert theirs.sends("pantilt", 0, 0).replace(b"\0\0", b"\1\1") == visca.drive(1, 0, 0)
    for counts in ((0, 0), (2267, -400), (-32768, 32767), (-1, 133)):
        for relative in (False, True):
            ours = visca.move(1, counts, (5, 6), relative=relative)
            assert theirs.sends("pantilt", 5, 6, *counts, relative) == ours
        theirs.reply(b"\x90\x50" + ours[6:])
        assert theirs.camera.get_pantilt_position() == visca.read_position(ours[6:-1])[:2] == counts
    for speed in range(-7, 8):
        assert theirs.sends("zoom", speed) == visca.zoom(1, speed + (speed > 0) - (speed < 0))
    assert theirs.sends("zoom_to", 0.25) == visca.zoom_to(1, 0x1000)
    assert theirs.sends("pantilt_home") == visca.home(1)
    assert theirs.sends("save_preset", 5) == visca.preset(1, "save", 5)
    assert theirs.sends("recall_preset", 127) == visca.preset(1, "recall", 127)


@pytest.mark.parametrize("address", [1, 190, 255])
def test_pelco_agrees_with_pyptzcontroller(address):
    from ptz_control_lib import PtzControl

    theirs = PtzControl("unused", address)
    theirs.serial_port = port = mock.Mock()

    def sends(method, *arguments):
        getattr(theirs, method)(*arguments)
        return port.write.call_args.args[0]

    assert sends("stop") == pelco.drive(address, 0, 0, 0)
    for speed in range(1, 64):
        for way in ("left", "right"):
            assert sends("move", way, speed) == pelco.drive(address, SIGN[way] * speed, 0, 0)
        for way in ("up", "down"):
            assert sends("move", way, speed) == pelco.drive(address, 0, SIGN[way] * speed, 0)
    assert sends("set_preset", 7) == pelco.preset(address, "save", 7)
    assert sends("go_to_preset", 20) == pelco.preset(address, "recall", 20)
    # Level tilt is left out: it writes 36000 for 0.
    for axis, degrees in (("pan", 0), ("pan", 90.5), ("pan", 359), ("tilt", -45), ("tilt", 10.25)):
        ours = pelco.set_position(address, axis, pelco.to_value(axis, degrees))
        assert sends(f"move_to_{axis}", degrees) == ours
    port.read.side_effect = [b"\xff\x01\x00\x59\x23\x28\xa5", b"\xff\x01\x00\x5b\x86\xc4\xa6"]
    assert theirs.get_position() == (
        pelco.to_degrees("pan", 0x2328),
        pelco.to_degrees("tilt", 0x86C4),
    )
    asked = [call.args[0] for call in port.write.call_args_list[-2:]]
    assert asked == [pelco.query(address, "pan"), pelco.query(address, "tilt")]


def test_a_visca_position_beyond_its_field_saturates_instead_of_wrapping():
    frame = visca.move(1, (40_000, -40_000), (1, 1))
    assert visca.read_position(frame[6:-1]) == (32767, -32768, 4)


@given(st.sampled_from(["pan", "tilt"]), st.integers(-17999, 17999))
def test_pelco_angles_survive_a_round_trip(axis, hundredths):
    assert pelco.to_degrees(axis, pelco.to_value(axis, hundredths / 100)) == hundredths / 100


LIKELY = st.sampled_from([0xFF, 0x90, 0x50, 0x41, 0x60, 0x88, 0x00, 0x01, 0x59, 0x5B, 0x0F])
NOISE = st.lists(st.lists(LIKELY | st.integers(0, 255), max_size=24).map(bytes), max_size=6)


@given(NOISE)
def test_the_visca_parser_finds_a_reply_after_any_noise_however_it_is_cut(chunks):
    splitter, good = visca.ViscaSplitter(), bytes.fromhex("90 50 0f 07 02 06 0f 0e 07 08 ff")
    replies = [reply for chunk in [*chunks, good] for reply in splitter.feed(chunk)]
    assert replies == visca.ViscaSplitter().feed(b"".join(chunks) + good)
    assert visca.read_position(replies[-1].data) == (-2266, -392, 4)
    for chunk in chunks:
        assert sum(len(payload) for *_, payload in visca.unwrap(chunk)) <= len(chunk)


@given(NOISE, st.booleans())
def test_the_pelco_parser_is_back_in_step_within_two_replies_of_any_noise(chunks, after_command):
    splitter, good = pelco.PelcoSplitter(1), bytes.fromhex("ff 01 00 5d ff ff 5c")
    splitter.sent(pelco.drive(1, 0, 0, 0) if after_command else pelco.query(1, "zoom"))
    replies = [reply for chunk in [*chunks, good, good] for reply in splitter.feed(chunk)]
    assert replies[-1] == pelco.PelcoReply("zoom", 0xFFFF)


def test_pelco_replies_of_another_camera_on_the_bus_are_ignored():
    splitter = pelco.PelcoSplitter(1)
    splitter.sent(pelco.query(1, "pan"))
    assert splitter.feed(bytes.fromhex("ff 02 00 59 00 10 6b")) == []
