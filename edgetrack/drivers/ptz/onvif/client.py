"""The part of ONVIF that touches onvif-zeep-async. Its failures all leave as LinkError."""

import asyncio
import logging
import os
from typing import Any

import aiohttp
from zeep.exceptions import Fault as SoapFault
from zeep.exceptions import TransportError
from zeep.helpers import serialize_object

from edgetrack.drivers.ptz.links import LinkError
from edgetrack.drivers.ptz.onvif.calls import CALL_TIMEOUT_S, Call, Camera, Fault
from edgetrack.settings.ptz import PtzSettings

# Importing it calls logging.basicConfig, which does nothing while the root has a handler.
_guard = logging.NullHandler()
logging.root.addHandler(_guard)
from onvif import ONVIFCamera  # noqa: E402

logging.root.removeHandler(_guard)
for _name in ("onvif", "zeep"):  # at debug level they log every envelope, login included
    logging.getLogger(_name).setLevel(logging.WARNING)

_REQUEST_TIMEOUT_S = 3.0
_LOGIN_RETRY_S = 30.0
"""Cameras lock an account after a few wrong logins in quick succession."""


def _reason(error: Exception) -> str:
    if isinstance(error, TimeoutError):
        return "it does not answer"
    if isinstance(error, OSError) and error.errno and error.errno > 0:
        return os.strerror(error.errno)
    if isinstance(error, TransportError):
        return f"it answers with HTTP status {error.status_code}, not with ONVIF"
    return " ".join(str(error).split())[:160] or type(error).__name__


def _is_login_failure(error: Exception) -> bool:
    words = " ".join(map(str, [error, *(getattr(error, "subcodes", None) or ())]))
    refused = isinstance(error, SoapFault) and "authori" in words.lower()
    return refused or getattr(error, "status_code", None) == 401


class _DigestCamera(ONVIFCamera):  # type: ignore[misc]
    """Adds HTTP Digest, which some cameras want besides or instead of WS-Security."""

    http: aiohttp.ClientSession

    async def create_onvif_service(self, *arguments: Any, **options: Any) -> Any:
        service = await super().create_onvif_service(*arguments, **options)
        service.transport.session = self.http
        return service


async def _limit_time(
    request: aiohttp.ClientRequest, send: aiohttp.ClientHandlerType
) -> aiohttp.ClientResponse:
    """The library would wait 90 s."""
    return await asyncio.wait_for(send(request), _REQUEST_TIMEOUT_S)


class Client:
    """Lives on one event loop."""

    def __init__(self, settings: PtzSettings, password: str) -> None:
        self._settings = settings
        scheme, host, number = settings.endpoint
        if scheme == "https":
            host = f"https://[{host}]" if ":" in host else f"https://{host}"
        # No cache: it would be a file in a home directory that a service does not have.
        self._camera = _DigestCamera(
            host, number, settings.username, password,
            no_cache=True, adjust_time=True, nat_override=True,
        )  # fmt: skip
        digest = aiohttp.DigestAuthMiddleware(settings.username.replace(":", ""), password)
        self._camera.http = aiohttp.ClientSession(
            connector=aiohttp.TCPConnector(ssl=False, keepalive_timeout=4),  # self-signed
            middlewares=(_limit_time, digest),
        )
        self._ptz: Any = None
        self._token = ""

    async def connect(self) -> Camera:
        port = self._settings.port
        try:
            return await self._connect()
        except LinkError:
            raise
        except Exception as error:  # the library lets through whatever a strange reply causes
            if _is_login_failure(error):
                problem = f"{port} refused the login; check ptz.username and ptz.password"
                raise LinkError(problem, retry_s=_LOGIN_RETRY_S) from None
            raise LinkError(f"cannot reach an ONVIF camera at {port}: {_reason(error)}") from None

    async def _connect(self) -> Camera:
        try:
            await self._camera.update_xaddrs()
        except AttributeError:  # the camera tells no UTC time, so ours has to do
            self._camera.adjust_time = False
            await self._camera.update_xaddrs()
        media = await self._camera.create_media_service()
        profiles = [each for each in await media.GetProfiles() if each.PTZConfiguration]
        wanted = self._settings.onvif_profile
        chosen = next((each for each in profiles if wanted in ("", each.token, each.Name)), None)
        if chosen is None:
            names = ", ".join(str(each.token) for each in profiles)[:160]
            problem = (
                f"no profile {wanted!r}; it has {names}" if profiles else "no profile with PTZ"
            )
            raise LinkError(f"{self._settings.port} has {problem}", retry_s=5)
        self._token, self._ptz = chosen.token, await self._camera.create_ptz_service()
        listed = await self._one("GetPresets", {})
        spaces = chosen.PTZConfiguration
        return Camera(
            presets=tuple(
                (str(each["token"]), str(each["Name"] or ""))
                for each in (listed if isinstance(listed, list) else [])
            ),
            # A camera that names no spaces at all may still zoom.
            zooms=bool(spaces.DefaultContinuousZoomVelocitySpace)
            or not spaces.DefaultContinuousPanTiltVelocitySpace,
        )

    async def _one(self, operation: str, fields: dict[str, Any]) -> Any:
        try:
            call = getattr(self._ptz, operation)({"ProfileToken": self._token, **fields})
            return serialize_object(await asyncio.wait_for(call, CALL_TIMEOUT_S), dict)
        except (SoapFault, TransportError) as error:
            if _is_login_failure(error):  # perhaps a clock has jumped; connecting measures it anew
                raise
            return Fault(_reason(error))

    async def call(self, calls: list[Call]) -> list[Any]:
        try:
            return [await self._one(operation, fields) for operation, fields in calls]
        except Exception as error:
            raise LinkError(f"lost {self._settings.port}: {_reason(error)}") from None

    async def close(self) -> None:
        await self._camera.http.close()
        await self._camera.close()
