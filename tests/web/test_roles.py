"""Who may do what, and invitations from the command line and the page."""

import asyncio
import re
import shutil
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from types import SimpleNamespace

import aiohttp
import cv2
import numpy as np
import pytest

from edgetrack.core.errors import InputError
from edgetrack.settings.web import WebSettings
from edgetrack.telemetry.commands import VERBS
from edgetrack.web import roles
from edgetrack.web.invitations import FILE_NAME, Invitations
from edgetrack.web.server import create_app
from tests.support.cli import run_cli
from tests.support.waiting import wait_for
from tests.support.web import RecordingDevice, next_update, serving

RANKS = {"none": 0, "revoked": 0, "viewer": 1, "operator": 2, "admin": 3, "settings": 3}
OPEN = ("/static/", "/healthz")
FOR_ADMINS = ("/api/report", "/api/backup", "/api/restore", "/api/invitations", "/api/setup")


class Shots:
    enabled = True

    async def next(self):
        await asyncio.sleep(0.01)
        return b"shot"


@pytest.fixture
def box(tmp_path):
    invitations, device = Invitations(tmp_path), RecordingDevice()
    tokens = {role: invitations.invite(role, role) for role in ("viewer", "operator", "admin")}
    tokens |= {"revoked": invitations.invite("gone", "admin"), "settings": "word", "none": ""}
    invitations.revoke("gone")
    with serving(device, state_dir=tmp_path, shots=Shots(), token="word") as http:
        yield SimpleNamespace(http=http, tokens=tokens, device=device, invitations=invitations)


def status(box, who, method, path):
    with box.http.stream(method, path, params={"token": box.tokens[who]}) as response:
        return response.status_code


def verdict(code):
    return code if code in (401, 403) else "let in"


def expected(who, needed_rank):
    return "let in" if RANKS[who] >= needed_rank else 403 if RANKS[who] else 401


def test_every_route_with_every_role(box, tmp_path):
    routes = create_app(box.device, WebSettings(), tmp_path)[0].router.routes()
    walked = {(route.method, route.resource.canonical) for route in routes}
    assert {path for _, path in walked} <= set(roles.NEEDED) and len(walked) > 20
    for method, route in walked:
        path = route.format(name="main.js", verb="nothing", step="nothing")
        needed = 0 if path == "/" or path.startswith(OPEN) else 1 + 2 * path.startswith(FOR_ADMINS)
        for who in RANKS:
            assert verdict(status(box, who, method, path)) == expected(who, needed), (who, path)


def test_every_verb_with_every_role_by_both_ways(box):
    async def over_the_socket(who, verb):
        async with aiohttp.ClientSession() as session:
            url = f"{box.http.base_url}/api/live?token={box.tokens[who]}"
            try:
                socket = await session.ws_connect(url)
            except aiohttp.WSServerHandshakeError as refusal:
                return refusal.status
            await socket.send_json({"verb": verb})
            error = (await socket.receive_json())["reply"]["error"]
            return 403 if "needs the token" in (error or "") else 200

    for verb in [*VERBS, "Save-Target", "STOP"]:
        for who in RANKS:
            box.device.commands.clear()
            wanted = expected(who, 1 if verb == "history" else 2)
            assert verdict(status(box, who, "POST", f"/api/cmd/{verb}")) == wanted, (who, verb)
            assert verdict(asyncio.run(over_the_socket(who, verb))) == wanted, (who, verb)
            assert wanted == "let in" or not box.device.commands


def test_what_states_no_role_is_refused_even_to_an_administrator(box, monkeypatch):
    monkeypatch.delitem(roles.NEEDED, "/api/state")
    monkeypatch.delitem(roles.NEEDED, "home")
    assert status(box, "admin", "GET", "/api/state") == 403
    assert status(box, "admin", "POST", "/api/cmd/home") == 403


def test_revoking_ends_that_tokens_connections_and_its_move(box):
    async def scenario():
        async with aiohttp.ClientSession(str(box.http.base_url)) as session, asyncio.timeout(30):
            mine, other = ({"token": box.tokens[who]} for who in ("operator", "viewer"))
            socket = await session.ws_connect("/api/live", params=mine)
            staying = await session.ws_connect("/api/live", params=other)
            stream = await session.get("/output.mjpg", params=mine)
            await socket.send_json({"verb": "move", "fields": {"pan": 1}})
            await socket.receive_json()
            box.invitations.revoke("Operator")
            await socket.send_json({"verb": "home"})
            async for _ in socket:
                pass
            with pytest.raises(aiohttp.ClientError):
                await stream.read()
            assert (await next_update(staying))[0]

    asyncio.run(scenario())
    wait_for(lambda: box.device.sent("move")[-1].pan == 0, "the end of the move")
    assert not box.device.sent("home")


def test_on_an_open_box_a_token_keeps_its_role_and_a_revoked_one_gains_nothing(tmp_path):
    viewer = {"token": Invitations(tmp_path).invite("OBS", "viewer")}
    with serving(RecordingDevice(), state_dir=tmp_path) as http:
        assert http.post("/api/cmd/home", params=viewer).status_code == 403
        assert http.post("/api/invitations/revoke", json={"name": "OBS"}).is_success
        assert http.post("/api/cmd/home", params=viewer).status_code == 401


def test_the_qr_code_holds_the_address_and_bad_invitations_are_named(box):
    def invite(**fields):
        return box.http.post("/api/invitations", params={"token": "word"}, json=fields).json()

    made = invite(name="Ana's <phone>", role="operator", page="https://av.example.org/hall-a/")
    assert re.fullmatch(r"https://av.example.org/hall-a/#token=\w{32}", made["address"])
    dots = np.array([[255 * (each == "0") for each in row] for row in made["qr"]], np.uint8)
    picture = cv2.resize(dots, None, fx=6, fy=6, interpolation=cv2.INTER_NEAREST)
    assert cv2.QRCodeDetectorAruco().detectAndDecode(picture)[0] == made["address"]
    assert "sha256" not in str(made) and made["shared"]
    assert not invite(name="local", role="viewer", page="http://localhost:1/")["shared"]
    for fields, words in [
        ({"name": "VIEWER", "role": "admin"}, "invited already"),
        ({"name": " ", "role": "admin"}, "cannot be blank"),
        ({"name": 3, "role": "admin", "page": "http://["}, "name"),
        ({"name": "x", "role": "anyone"}, "role"),
    ]:
        assert words in invite(**fields)["error"]


def test_the_command_invites_lists_and_revokes_without_a_reload(box, tmp_path):
    (config := tmp_path / "e.toml").write_text(f'state_dir = "{tmp_path}"\n')

    def console(*options):
        return run_cli("console", *options, "--config", config)

    printed = console("--invite", "viewer", "--name", "OBS").stdout
    token = box.tokens["new"] = re.search(r"/#token=(\w+)$", printed, re.M)[1]
    assert status(box, "new", "GET", "/output.jpg") == 200
    assert status(box, "new", "POST", "/api/cmd/home") == 403
    stored = tmp_path / FILE_NAME
    assert token not in stored.read_text() and stored.stat().st_mode & 0o007 == 0
    assert re.search(r"^viewer .* OBS$", console("--list").stdout, re.M)
    assert console("--revoke", "OBS").returncode == 0
    assert status(box, "new", "GET", "/output.jpg") == 401
    assert "nobody is invited as 'OBS'" in console("--revoke", "OBS").stderr


def test_a_backup_may_be_larger_than_a_command_but_not_without_limit(box, monkeypatch):
    def restore(content):
        return box.http.post("/api/restore", params={"token": "word"}, content=content)

    assert restore(b"PK" + bytes(200_000)).json()["notes"] == ["It had 200002 bytes."]
    assert restore(b"text").status_code == 400
    monkeypatch.setattr("edgetrack.web.admin.MAX_BYTES", 100)
    assert restore(bytes(200)).status_code == restore(iter([bytes(200)])).status_code == 413


def test_writers_at_once_lose_nothing(tmp_path):
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda n: Invitations(tmp_path).invite(f"n{n}", "viewer"), range(12)))
    assert len(Invitations(tmp_path).read()) == 12


def test_a_damaged_file_lets_no_invitation_in_and_is_not_overwritten(box, tmp_path):
    assert status(box, "admin", "GET", "/api/state") == 200
    (tmp_path / FILE_NAME).write_text('{"format": "edg')
    assert status(box, "admin", "GET", "/api/state") == 401
    assert status(box, "settings", "GET", "/api/state") == 200
    with pytest.raises(InputError, match="delete it and invite anew"):
        box.invitations.invite("new", "viewer")


def test_the_first_format_still_opens(tmp_path):
    shutil.copy(Path(__file__).parents[1] / "fixtures/formats/tokens-v1.json", tmp_path / FILE_NAME)
    assert Invitations(tmp_path).holder_of(b"sample").role == "operator"
