import asyncio
import tracemalloc

import aiohttp
import pytest

from edgetrack.web import listener, live
from tests.support.web import RecordingDevice, next_update, serving


def visit(scenario, device, **settings):
    async def run(url):
        async with aiohttp.ClientSession() as session, asyncio.timeout(60):
            await scenario(lambda **options: session.ws_connect(f"{url}/api/live", **options))

    with serving(device, picture_fps=30, **settings) as http:
        asyncio.run(run(http.base_url))


async def until(condition):
    while not condition():
        await asyncio.sleep(0.01)


def test_pictures_are_made_only_on_request():
    device = RecordingDevice()

    async def scenario(connect):
        idle, watching = await connect(), await connect()
        for number in (1, 2, 3):
            picture, _ = await next_update(watching)
            assert picture == number.to_bytes(8, "big") + device.jpeg
        await idle.send_json({"verb": "pause", "tag": 7})
        assert (await idle.receive_json())["tag"] == 7
        assert device.pictures == 3

    visit(scenario, device)


def test_viewers_who_wait_together_share_one_picture():
    async def scenario():
        feed = live.UpdateFeed(device, live.WebSettings())
        assert len(set(await asyncio.gather(*(feed.next() for _ in range(5))))) == 1

    device = RecordingDevice()
    asyncio.run(scenario())
    assert device.pictures == 1


def test_a_viewer_that_asks_but_never_reads_delays_nobody_and_holds_little():
    device = RecordingDevice()
    device.jpeg = bytes(1_000_000)

    async def scenario(connect):
        stalled, watching = await connect(), await connect()
        stalled._conn.transport.pause_reading()
        tracemalloc.start()
        for _ in range(50):
            await stalled.send_json({"next": True})
            assert (await next_update(watching))[0]
        held, _ = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        assert held < 12 * len(device.jpeg)
        stalled._conn.transport.abort()

    visit(scenario, device)


@pytest.mark.parametrize("driving", [True, False])
def test_a_lost_connection_ends_its_own_move_only(driving):
    device = RecordingDevice()

    async def scenario(connect):
        socket = await connect()
        for pan in (1, int(driving)):
            await socket.send_json({"verb": "move", "fields": {"pan": pan, "duration_s": 10}})
        socket._conn.transport.close()
        await until(lambda: len(device.commands) >= 2 + driving)

    visit(scenario, device)
    assert [move.pan for move in device.sent("move")] == ([1, 1, 0] if driving else [1, 0])
    assert {move.duration_s for move in device.sent("move")} == {0.5}


def test_the_viewer_limit_is_told_and_a_silent_viewer_loses_its_place(monkeypatch):
    async def turned_away(socket):
        await socket.send_json({"verb": "pause"})
        message = await socket.receive()
        return (message.data, message.extra) == (live.CLOSE_FULL, "1")

    async def only_one_fits(connect):
        first = await connect()
        await next_update(first)
        assert await turned_away(await connect())

    async def the_place_comes_free(connect):
        silent = await connect(autoping=False)
        while (await silent.receive()).type is aiohttp.WSMsgType.PING:
            pass
        monkeypatch.undo()
        while await turned_away(await connect()):
            await asyncio.sleep(0.05)

    visit(only_one_fits, RecordingDevice(), max_viewers=1)
    monkeypatch.setattr(live, "HEARTBEAT_S", 0.2)
    visit(the_place_comes_free, RecordingDevice(), max_viewers=1)


def test_forgotten_connections_make_way_but_viewers_stay(monkeypatch):
    async def scenario(connect):
        watching = await connect()
        await next_update(watching)
        address = watching.get_extra_info("peername")
        forgotten = [await asyncio.open_connection(*address) for _ in range(4)]
        assert (await next_update(await connect()))[0]
        assert await forgotten[0][0].read() == b""
        assert (await next_update(watching))[0]
        for _, writer in forgotten:
            writer.close()

    monkeypatch.setattr(listener, "MAX_CONNECTIONS", 3)
    visit(scenario, RecordingDevice())


def test_garbage_closes_only_that_socket(caplog):
    async def scenario(connect):
        watching = await connect()
        for text in ["", "[]", '{"verb": 3}', '{"verb": "move", "fields": 1}', "[" * 60_000]:
            socket = await connect()
            await socket.send_str(text)
            assert (await socket.receive()).type is aiohttp.WSMsgType.CLOSE
        assert (await next_update(watching))[0]

    visit(scenario, RecordingDevice())
    assert not [record for record in caplog.records if record.levelname == "ERROR"]
