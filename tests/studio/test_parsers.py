"""The VISCA and TSL parsers on the published examples, and on anything at all."""

import asyncio
import random
import struct

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError
from tslumd import Display, Message, TallyColor

from edgetrack.core.ptz import Home, MoveBy, MoveTo, RecallPreset, ZoomTo
from edgetrack.drivers.ptz.visca import codec
from edgetrack.pipeline.checks.preflight import unheard
from edgetrack.settings.root import Settings
from edgetrack.settings.studio.tally import TallySettings
from edgetrack.settings.studio.visca_server import ViscaServerSettings
from edgetrack.studio import tsl, visca
from edgetrack.studio.flood import FloodGuard
from edgetrack.studio.listener import StudioListener
from edgetrack.studio.visca import Tracking, Turn, Zoom
from edgetrack.studio.visca_server import ViscaServer
from tests.support.studio import NotingCamera, version_3

READER = tsl.TallyReader(TallySettings())
FRAMES = {
    codec.drive(1, -24, 10): Turn(-1, 0.5),
    bytes.fromhex("8101060100000303ff"): Turn(0, 0),
    codec.zoom(1, -8): Zoom(-1),
    codec.zoom_to(1, 0x2000): ZoomTo(0.5),
    codec.move(1, (-144, 72), (12, 12)): MoveTo(-10, 5, 0.5),
    codec.move(1, (144, 0), (24, 20), relative=True): MoveBy(10, 0, 1),
    codec.home(1): Home(),
    codec.preset(1, "recall", 7): RecallPreset(7),
    bytes.fromhex("810106010518ff"): "impossible",
    bytes.fromhex("81017e043a01ff"): Tracking(True),
    bytes.fromhex("810a115403ff"): Tracking(False),
    bytes.fromhex("8101047d0200ff"): Tracking(True),
    bytes.fromhex("810a0201870103ff"): Tracking(False),
    bytes.fromhex("8101043802ff"): None,
}


def version_5(index, control, text=b"", screen=0, flags=0):
    return (
        struct.pack("<HBBHHHH", 10 + len(text), 0, flags, screen, index, control, len(text)) + text
    )


def on_tcp(packet):
    return b"\xfe\x02" + packet.replace(b"\xfe", b"\xfe\xfe")


def in_pieces(splitter, data, chance):
    found = []
    while data:
        size = chance.choice([1, 1, 2, 7, 40])
        found += splitter.feed(data[:size])
        data = data[size:]
    return found


def damaged(data, chance):
    data = bytearray(data)
    for _ in range(chance.randrange(4)):
        at = chance.randrange(len(data) + 1)
        data[at : at + chance.randrange(3)] = chance.choice(
            [b"", b"\xff", b"\xfe", b"\x00", chance.randbytes(1), chance.randbytes(30)]
        )
    return bytes(data)


@pytest.mark.parametrize("frame", FRAMES, ids=bytes.hex)
def test_visca_commands_are_understood(frame):
    assert visca.read_command(frame[1:-1]) == FRAMES[frame]


@given(st.lists(st.tuples(st.sampled_from(list(FRAMES)), st.none() | st.integers(0, 2**32 - 1))))
def test_a_visca_stream_reads_the_same_however_it_is_cut(sent):
    data = b"".join(each if n is None else codec.wrap(0x100, n, each) for each, n in sent)
    packets = in_pieces(visca.PacketSplitter(), data, random.Random(len(data)))
    assert [(each.payload, each.sequence) for each in packets] == sent


def test_damaged_visca_gets_sound_replies_and_leaves_nothing_moving():
    async def fuzz():
        chance, camera, replies = random.Random(1), NotingCamera(), []
        server = ViscaServer(ViscaServerSettings(), camera)
        stream = server.connect(replies.append)
        frames = [*FRAMES, codec.inquire(1, "position"), codec.ADDRESS_SET, b"\x01"]
        for number in range(5000):
            frame = chance.choice(frames)
            if number % 2:
                frame = codec.wrap(chance.choice([0x100, 0x110, 0x200]), number, frame)
            server.datagram(damaged(frame, chance), replies.append, ("127.0.0.1", 1))
            stream.feed(damaged(frame, chance))
            await asyncio.sleep(0)
        assert len(replies) > 2000
        for reply in replies:
            [(kind, _, payload)] = codec.unwrap(reply)
            assert kind == 0x201 or codec.decode(payload).kind != "noise", reply.hex()
        stream.feed(bytes(24) + codec.drive(1, 24, 0))
        await asyncio.sleep(0)
        assert camera.moves[-1][0] == 1
        server.let_go()
        await asyncio.sleep(0)
        assert camera.moves[-1] == (0, 0, 0, 0)
        assert all(max(map(abs, each[:3])) <= 1 and each[3] <= 10 for each in camera.moves)

    asyncio.run(fuzz())


@pytest.mark.parametrize(
    ("data", "states"),
    [
        (version_3(1, 0x32), ["program"]),
        (version_3(1, 0x31), ["preview"]),
        (version_3(1, 0x33) + version_3(2, 0x32) + version_3(1, 0x30), ["program", "off"]),
        (version_3(1, 0x32, "Bühne".encode("latin-1")), ["program"]),
        (version_3(1, 0x32)[:-1], []),
        (bytes.fromhex("0E00000000000100D500040043414D31"), ["program"]),
        (version_5(1, 0xC8), ["preview"]),
        (version_5(1, 0xF0), ["program"]),
        (version_5(0xFFFF, 0xC0), ["off"]),
        (version_5(2, 0xD5), []),
        (version_5(1, 0x80D5), []),
        (version_5(1, 0xD5, flags=2), []),
        (version_5(1, 0xD5, b"x" * 119), ["program"]),  # begins as address 1 does in 3.1
        (version_5(1, 0xD5, b"x" * 119)[:18], []),
        (on_tcp(version_5(1, 0xD5, b"\xfe")), ["program"]),
    ],
)
def test_tally_datagrams(data, states):
    assert READER.datagram(data) == states


def test_tally_heeds_its_settings():
    reader = tsl.TallyReader(TallySettings(address=126, screen=3, program_lamp=1))
    assert tsl.TslSplitter(reader).feed(version_3(126, 2) + version_3(126, 1)) == [
        "preview",
        "program",
    ]
    said = [reader.datagram(version_5(126, 1, screen=each)) for each in (3, 4, 0xFFFF)]
    assert said == [["program"], [], ["program"]]


@given(st.lists(st.tuples(st.integers(0, 2), st.sampled_from(TallyColor), st.text(max_size=9))))
def test_tally_agrees_with_tslumd(displays):
    message = Message(
        displays=[
            Display(n, lh_tally=lamp, text=text.encode("ascii", "ignore").decode())
            for n, lamp, text in displays[:20]
        ]
    )
    meanings = {"OFF": "off", "GREEN": "preview", "RED": "program", "AMBER": "program"}
    expected = [meanings[lamp.name] for n, lamp, _ in displays[:20] if n == 1]
    assert READER.datagram(message.build_message()) == expected


@pytest.mark.parametrize("version", [3, 5])
def test_a_tally_stream_reads_the_same_however_it_is_cut_and_recovers_from_damage(version):
    chance = random.Random(version)

    def message(on):
        text = bytes(chance.choices(b"\xfe\x02\x81A", k=chance.choice([0, 3, 244])))
        return version_3(1, 2 * on) if version == 3 else on_tcp(version_5(1, on, text))

    for _ in range(300):
        splitter, sent = tsl.TslSplitter(READER), chance.choices([0, 1], k=3)
        expected = [("off", "program")[on] for on in sent]
        assert in_pieces(splitter, b"".join(map(message, sent)), chance) == expected
        for _ in range(5):
            junk = damaged(message(0), chance)
            assert {*splitter.feed(junk), *READER.datagram(junk)} <= {"off", "preview", "program"}
        assert splitter.feed(message(1) + message(1))[-1] == "program"


@given(st.binary(max_size=300))
def test_neither_parser_keeps_more_than_a_packet(data):
    for splitter, most in (
        (visca.PacketSplitter(), 24),
        (tsl.TslSplitter(READER), 2 * tsl.MAX_PACKET + 3),
    ):
        for _ in range(20):
            splitter.feed(data)
        assert len(splitter._rest) <= most


def test_nothing_listens_unless_asked_and_the_network_needs_allow():
    assert Settings().visca_server is Settings().tally is None
    with pytest.raises(ValidationError, match="no log-in"):
        ViscaServerSettings(listen="0.0.0.0")
    with pytest.raises(ValidationError, match="IP address or a network"):
        ViscaServerSettings(allow=["desk.lan"])
    allow = ViscaServerSettings(listen="0.0.0.0", allow="192.0.2.7/24").allow
    listener = StudioListener("visca_server", ViscaServer, allow)
    senders = ("192.0.2.9", "::ffff:192.0.2.9", "127.0.0.1", "198.51.100.1", "2001:db8::1")
    assert [listener.admits(each) for each in senders] == [True, True, True, False, False]


def test_tally_with_no_allow_heeds_only_this_box_and_says_so():
    settings = Settings(tally={"listen": "0.0.0.0"})
    listener = StudioListener("tally", tsl.TallyService, settings.tally.allow)
    assert listener.admits("127.0.0.1") and not listener.admits("192.0.2.9")
    assert "tally.allow" in unheard(settings)
    assert not unheard(Settings(tally={"listen": "0.0.0.0", "allow": "192.0.2.9"}))


def test_a_flood_is_cut_off_however_it_changes_port_and_a_steady_sender_is_not():
    guard, heard = FloodGuard(1000), 0
    for tick in range(2000):
        now_s = 100 + tick / 100
        assert guard.allows("stick", 9, now_s) if tick % 5 == 0 else True
        if tick > 300:
            heard += sum(500 * guard.allows((tick, n), 500, now_s) for n in range(5))
    assert heard <= 4000 and len(guard._senders) <= 32
    assert guard.allows("newcomer", 9, now_s + 0.3)
