"""Each step: try what was typed, and save it only if it works.

A password that the box already has is kept only for the same server and user. Otherwise a
browser could have it sent to a server of its own, and so read a `password_file`.
"""

import asyncio
from collections.abc import Awaitable, Callable
from contextlib import AbstractAsyncContextManager
from dataclasses import asdict
from typing import Any, Protocol

from edgetrack.calibration.fitness import refuse_unfit
from edgetrack.control.calibration import save_calibration
from edgetrack.core import tls
from edgetrack.core.errors import EdgetrackError, InputError
from edgetrack.core.model import Typed, respell
from edgetrack.core.secrets import HIDDEN, redact
from edgetrack.core.storage import write_whole
from edgetrack.pipeline.setup import addresses, forms
from edgetrack.pipeline.setup.child import Child
from edgetrack.pipeline.setup.jobs.link import Doubted
from edgetrack.pipeline.setup.ledger import Ledger
from edgetrack.pipeline.state.status import DaemonStatus
from edgetrack.settings.ptz_protocols import PROTOCOLS, protocol_named
from edgetrack.settings.root import Settings
from edgetrack.settings.saved import Table

Changes = dict[str, Table | None]
Result = dict[str, Any]
_MQTT_PORTS = {False: 1883, True: 8883}
_BROKER_FILE = "broker-"
_OF_ONE_BROKER = ("cert_file", "key_file", "alpn", "websocket_path")
_OF_ONE_PROTOCOL = ("model", "ip_header", "onvif_profile")


class Workshop(Protocol):
    """What a step needs of the daemon."""

    status: DaemonStatus
    ledger: Ledger
    doubted: Doubted | None
    """What the step before this one refused."""

    async def preview(self, changes: Changes) -> Settings:
        """The settings as they would be. Raises InputError if they cannot be saved."""

    async def save(self, changes: Changes) -> None:
        """Store them, and restart the parts that they concern."""

    def borrow_ptz(self, purpose: str) -> AbstractAsyncContextManager[None]:
        """The control process lets go of the camera meanwhile."""


def _login(form: forms.ControlForm | forms.BrokerForm, *, same_account: bool) -> Table:
    if same_account and not form.typed_password:
        return {}
    if form.typed_password and not form.username:
        raise InputError("a password needs a user name")
    password = form.typed_password or None
    return {"username": form.username or None, "password": password, "password_file": None}


def _meant(typed: str, known: str) -> str:
    """The page is given addresses with their secrets masked, and sends them back so."""
    if typed == redact(known):
        return known
    if HIDDEN in typed:
        raise InputError(f"{HIDDEN} stands for a hidden part of the old address; type it in full")
    return typed


async def _trust(shop: Workshop, fingerprint: str) -> Table:
    """Pins a camera's certificate. For a broker's, it gives the setting that trusts it."""
    doubted, folder = shop.doubted, shop.status.settings.state_dir
    if not fingerprint:
        return {}
    if doubted is None or doubted.fingerprint != fingerprint:
        raise InputError("that certificate is not the one last seen; connect again")
    if not doubted.pem:
        await asyncio.to_thread(tls.Pins(folder / tls.FILE_NAME).put, doubted.peer, fingerprint)
        return {}
    # A name of its own, so that a try that fails leaves the present broker's file alone.
    path = folder.absolute() / f"{_BROKER_FILE}{fingerprint.replace(':', '')[:16].lower()}.pem"
    await asyncio.to_thread(write_whole, path, doubted.pem.encode())
    return {"ca_file": str(path)}


async def search(shop: Workshop, child: Child, _: forms.Nothing) -> Result:
    return {"found": [asdict(each) for each in await child.run("search")]}


async def camera(shop: Workshop, child: Child, form: forms.CameraForm) -> Result:
    present = shop.status.settings.camera
    known, known_login = addresses.source_of(present)
    address = _meant(form.address, known)
    address, login = addresses.split_login(addresses.checked_video(address))
    if not login.username:
        login = addresses.Login(form.username, form.typed_password)
    elif not login.password:
        login = login._replace(password=form.typed_password)
    if login.password and not login.username:
        raise InputError("a password needs a user name")
    values: Table = {"password_file": None}
    kept = not login.password and bool(login.username) and login.username == known_login.username
    if kept := kept and addresses.same_server(address, known):
        login, values = known_login, {}
    if form.rotate not in (None, present.rotate):
        values["rotate"] = form.rotate
    if present.tls_verify is False and not addresses.same_server(address, known):
        values["tls_verify"] = None  # it was waived for one camera
    await _trust(shop, form.certificate)
    tried = (await shop.preview({"camera": values | {"source": "rtsp://unknown"}})).camera
    if address == known and present.kind == "device":  # the daemon has it open, and knows best
        if problem := shop.status.camera_problem():
            raise EdgetrackError(problem)
        source = known
    else:
        source = await child.run("video", tried, address, login, kept)
    await shop.save({"camera": values | {"source": source}})
    return {}


async def control(shop: Workshop, child: Child, form: forms.ControlForm) -> Result:
    present = shop.status.settings.ptz
    protocol = respell(form.protocol, PROTOCOLS) if form.protocol else None
    afresh: Table = dict.fromkeys(_OF_ONE_PROTOCOL)
    if protocol and not protocol_named(protocol).schemes:
        await shop.save({"ptz": afresh | {"protocol": protocol, "port": None}})
        return {}
    if not form.port:
        raise InputError("choose a port, or type the camera's address")
    port = await asyncio.to_thread(addresses.checked_port, _meant(form.port, present.port))
    await _trust(shop, form.certificate)
    if form.send_only and not protocol:
        raise InputError("a camera that never answers cannot be recognised; choose its protocol")
    # A bare host is searched on several ports, so it never counts as the same.
    same = port == present.port and addresses.is_url(port) and form.username == present.username
    values = _login(form, same_account=same) | {"address": form.address}
    values["send_only"] = form.send_only
    if same and not form.typed_password and present.has_port:
        protocol = protocol or present.protocol
    base = await shop.preview({"ptz": values | afresh | {"protocol": "none", "port": None}})
    async with shop.borrow_ptz("set-up is trying the camera's control line"):
        table = base.ptz.model_dump(exclude_defaults=True)
        way = await child.run("ptz", table, port, protocol, form.baud)
        await shop.save(
            {"ptz": values | way | ({} if way["protocol"] == present.protocol else afresh)}
        )
    return {}


async def directions(shop: Workshop, _: Child, form: forms.DirectionsForm) -> Result:
    # The form speaks of the picture, and the settings of the motors.
    on_its_side = shop.status.settings.camera.rotate % 180 != 0
    key = "invert_pan" if (form.reverse == "pan") != on_its_side else "invert_tilt"
    await shop.save({"ptz": {key: not getattr(shop.status.settings.ptz, key)}})
    return {}


async def calibrate(shop: Workshop, child: Child, _: forms.Nothing) -> Result:
    status = shop.status
    refuse_unfit(status.settings)
    if problem := status.camera_problem():
        raise EdgetrackError(problem)
    ring = status.pool.descriptors["ring"]
    async with shop.borrow_ptz("set-up is calibrating the camera"):
        try:
            status.selection.release()
            found, notes = await child.run("calibrate", status.settings, ring, descriptors=(ring,))
        finally:
            status.selection.release()  # whoever an automatic start took meanwhile
        await asyncio.to_thread(save_calibration, status.settings.state_dir, found)
        status.store.read_calibration()
    return {"notes": notes}


async def confirm(shop: Workshop, _: Child, form: forms.ConfirmForm) -> Result:
    """For what only the installer can tell."""
    if problem := shop.status.ptz_problem():
        raise EdgetrackError(problem)
    shop.ledger.confirm(form.step)
    return {}


async def broker(shop: Workshop, child: Child, form: forms.BrokerForm) -> Result:
    if not form.host:
        await shop.save({"mqtt": None})
        return {}
    present = shop.status.settings.mqtt
    # A host that brings its own port or scheme is left to speak for itself.
    port = form.port or (None if ":" in form.host else _MQTT_PORTS[form.tls])
    values: Table = {"host": form.host, "port": port, "tls": form.tls or None}
    same_server = same_account = False
    if present is not None:
        secure = bool(present.tls or present.ca_file or present.cert_file or present.alpn)
        same_server = (form.host, port, form.tls) == (present.host, present.port, secure)
        same_account = same_server and form.username == (present.username or "")
    trusted_here = present and present.ca_file and present.ca_file.name.startswith(_BROKER_FILE)
    keeps_authority = form.tls and not trusted_here
    elsewhere = dict.fromkeys([*_OF_ONE_BROKER, *(() if keeps_authority else ("ca_file",))])
    values = ({} if same_server else values | elsewhere) | _login(form, same_account=same_account)
    values |= await _trust(shop, form.certificate)
    if form.home_assistant is not None:
        values["home_assistant"] = form.home_assistant
    settings = await shop.preview({"mqtt": values})
    doubts = await child.run("broker", settings.mqtt, settings.id)
    await shop.save({"mqtt": values})
    return {"warning": f"connected, but {doubts}"} if doubts else {}


STEPS: dict[str, tuple[type[Typed], Callable[[Workshop, Child, Any], Awaitable[Result]]]] = {
    "search": (forms.Nothing, search),
    "camera": (forms.CameraForm, camera),
    "control": (forms.ControlForm, control),
    "directions": (forms.DirectionsForm, directions),
    "calibrate": (forms.Nothing, calibrate),
    "confirm": (forms.ConfirmForm, confirm),
    "broker": (forms.BrokerForm, broker),
}
