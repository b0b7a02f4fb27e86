"""The part of ONVIF that touches onvif-zeep-async. Its failures all leave as LinkError.

The library's own ONVIFCamera knows one path, one port and plain http, so its services are used
directly.
"""

import asyncio
import logging
import ssl
from collections.abc import Awaitable, Callable
from datetime import UTC, datetime, timedelta
from importlib.resources import files
from typing import Any, NamedTuple, TypeVar

import aiohttp
from lxml import etree
from yarl import URL
from zeep.exceptions import Error as SoapError
from zeep.exceptions import Fault as SoapFault
from zeep.exceptions import TransportError
from zeep.helpers import serialize_object

from edgetrack.drivers.ptz.http.client import once, reason
from edgetrack.drivers.ptz.http.response import LOGIN_RETRY_S
from edgetrack.drivers.ptz.links import LinkError
from edgetrack.drivers.ptz.onvif.calls import CALL_TIMEOUT_S, QUERY_TIMEOUT_S, Call, Camera, Fault
from edgetrack.settings.ptz import PtzSettings

# Importing it calls logging.basicConfig, which does nothing while the root has a handler.
_guard = logging.NullHandler()
logging.root.addHandler(_guard)
from onvif.client import ONVIFService  # noqa: E402
from onvif.definition import SERVICES  # noqa: E402

logging.root.removeHandler(_guard)
for _name in ("onvif", "zeep"):  # at debug level they log every envelope, login included
    logging.getLogger(_name).setLevel(logging.WARNING)

_REQUEST_TIMEOUT_S = 3.0
_STOP_PATIENCE_S = 0.15
"""How long one way of stopping holds up the next. Shorter gives slow cameras two calls at once."""
_UNREPEATABLE = ("RelativeMove", "SetPreset")
_DEVICE_PATH = "/onvif/device_service"
_DEVICE, _MEDIA, _PTZ = (SERVICES[name]["ns"] for name in ("devicemgmt", "media", "ptz"))
_MEDIA2 = "http://www.onvif.org/ver20/media/wsdl"
_GET_PROFILES = (
    '<s:Envelope xmlns:s="http://www.w3.org/2003/05/soap-envelope"><s:Body>'
    f'<GetProfiles xmlns="{_MEDIA2}"><Type>All</Type></GetProfiles></s:Body></s:Envelope>'
)
_Found = TypeVar("_Found")


class _Profile(NamedTuple):
    token: str
    name: str
    camera: Camera


def _reason(error: BaseException) -> str:
    if isinstance(error, TransportError):
        return f"it answers with HTTP status {error.status_code}, not with ONVIF"
    return reason(error)


def _is_login_failure(error: Exception) -> bool:
    words = " ".join(map(str, [error, *(getattr(error, "subcodes", None) or ())]))
    refused = isinstance(error, SoapFault) and "authori" in words.lower()
    return refused or getattr(error, "status_code", None) == 401


async def _soon(request: Awaitable[Any]) -> Any:
    """The library would wait 90 s."""
    return await asyncio.wait_for(request, _REQUEST_TIMEOUT_S)


class Client:
    """Lives on one event loop."""

    def __init__(self, settings: PtzSettings, password: str, context: ssl.SSLContext) -> None:
        self._settings, self._password = settings, password
        scheme, host, number = settings.endpoint
        self._base = URL.build(scheme=scheme, host=host, port=number)
        digest = aiohttp.DigestAuthMiddleware(settings.username.replace(":", ""), password)
        self._http = aiohttp.ClientSession(
            connector=aiohttp.TCPConnector(ssl=context, keepalive_timeout=4),
            middlewares=(digest,),
        )
        # A connection of its own cannot have gone stale, so there is no cause to send again.
        self._http_once = aiohttp.ClientSession(
            connector=aiohttp.TCPConnector(ssl=context, force_close=True),
            middlewares=(digest, once),
        )
        self._services: list[Any] = []
        self._skew: timedelta | None = None
        self._addresses: dict[str, str] = {}
        self._ptz: Any = None
        self._ptz_once: Any = None
        self._token = ""

    async def connect(self) -> Camera:
        port = self._settings.shown_port
        try:
            return await self._connect()
        except LinkError:
            raise
        except Exception as error:  # the library lets through whatever a strange reply causes
            if _is_login_failure(error):
                problem = f"{port} refused the login; check ptz.username and ptz.password"
                raise LinkError(problem, retry_s=LOGIN_RETRY_S) from None
            raise LinkError(f"cannot reach an ONVIF camera at {port}: {_reason(error)}") from None

    async def _connect(self) -> Camera:
        paths = dict.fromkeys((self._settings.url_path or _DEVICE_PATH, _DEVICE_PATH))
        await self._first([self._base.with_path(path) for path in paths], self._meet)
        if _PTZ not in self._addresses:
            raise LinkError(f"{self._settings.shown_port} offers no ONVIF PTZ service", retry_s=5)
        profiles = await self._profiles()
        wanted = self._settings.onvif_profile
        chosen = next((each for each in profiles if wanted in ("", each.token, each.name)), None)
        if chosen is None:
            names = ", ".join(each.token for each in profiles)[:160]
            problem = (
                f"no profile {wanted!r}; it has {names}" if profiles else "no profile with PTZ"
            )
            raise LinkError(f"{self._settings.shown_port} has {problem}", retry_s=5)
        self._token, places = chosen.token, self._places(_PTZ)
        place = await self._first(places, self._reach) if len(places) > 1 else places[0]
        self._ptz = await self._service("ptz", place)
        self._ptz_once = await self._service("ptz", place)
        self._ptz_once.transport.session = self._http_once
        return chosen.camera

    async def _service(self, name: str, url: URL) -> Any:
        known, user = SERVICES[name], self._settings.username
        # No cache: it would be a file in a home directory that a service does not have.
        service = ONVIFService(
            str(url), user, self._password, str(files("onvif") / "wsdl" / known["wsdl"]),
            no_cache=True, dt_diff=self._skew, binding_name=f"{{{known['ns']}}}{known['binding']}",
        )  # fmt: skip
        self._services.append(service)
        await service.setup()
        service.transport.session = self._http  # adds HTTP Digest, which some cameras want
        return service

    @staticmethod
    async def _first(places: list[URL], ask: Callable[[URL], Awaitable[_Found]]) -> _Found:
        for place in places[:-1]:
            try:
                return await ask(place)
            except (SoapError, aiohttp.ClientError, OSError) as error:
                if _is_login_failure(error):
                    raise
        return await ask(places[-1])

    async def _meet(self, url: URL) -> None:
        """Reads the camera's clock, without which it may refuse the login, and its services."""
        self._skew = await self._read_skew(await self._service("devicemgmt", url))
        device = await self._service("devicemgmt", url)
        try:
            listed = await _soon(device.GetServices({"IncludeCapability": False}))
            self._addresses = {each.Namespace: each.XAddr for each in listed or () if each.XAddr}
        except SoapError as error:
            if _is_login_failure(error):
                raise
        if _PTZ not in self._addresses:
            found = await _soon(device.GetCapabilities({"Category": "All"}))
            for name, part in ((_DEVICE, found.Device), (_MEDIA, found.Media), (_PTZ, found.PTZ)):
                if part is not None and part.XAddr:
                    self._addresses[name] = part.XAddr

    @staticmethod
    async def _read_skew(device: Any) -> timedelta | None:
        """None if the camera tells no usable time; ours then has to do."""
        for ask in (device.authless_GetSystemDateAndTime, device.GetSystemDateAndTime):
            try:
                told = (await _soon(ask())).UTCDateTime
                day, hour = told.Date, told.Time
                then = datetime(day.Year, day.Month, day.Day, hour.Hour, hour.Minute, tzinfo=UTC)
                return then + timedelta(seconds=hour.Second) - datetime.now(UTC)
            except SoapError:
                continue
            except (AttributeError, TypeError, ValueError):
                break
        return None

    def _places(self, service: str) -> list[URL]:
        """Always on the host that is set: behind a router a camera does not know its address."""
        named = URL(self._addresses[service].split()[0])
        here = self._base.with_path(named.path).with_query(named.query)
        device = URL(self._addresses.get(_DEVICE, str(self._base)).split()[0])
        downgrade = (self._base.scheme, named.scheme) == ("https", "http")
        if downgrade or named.port in (None, device.port, here.port):
            return [here]
        return [here.with_scheme(named.scheme).with_port(named.port), here]

    @staticmethod
    async def _reach(url: URL) -> URL:
        _, writer = await asyncio.wait_for(asyncio.open_connection(url.host, url.port), 1.0)
        writer.close()
        return url

    async def _profiles(self) -> list[_Profile]:
        """Those with PTZ. Some cameras list H.265 profiles, or all, only in Media2."""
        profiles: list[_Profile] = []
        if _MEDIA in self._addresses:
            try:
                profiles = await self._first(self._places(_MEDIA), self._media_profiles)
            except SoapError as error:
                if _MEDIA2 not in self._addresses or _is_login_failure(error):
                    raise
        wanted = self._settings.onvif_profile
        if _MEDIA2 in self._addresses and not any(wanted in ("", *each[:2]) for each in profiles):
            profiles += await self._first(self._places(_MEDIA2), self._media2_profiles)
        return profiles

    async def _media_profiles(self, url: URL) -> list[_Profile]:
        media = await self._service("media", url)
        return [
            _Profile(str(each.token), each.Name, Camera(ptz.token, serialize_object(ptz, dict)))
            for each in await _soon(media.GetProfiles())
            if (ptz := each.PTZConfiguration)
        ]

    async def _media2_profiles(self, url: URL) -> list[_Profile]:
        """The library has no WSDL for Media2, so it only signs this one request."""
        signer = self._services[-1].zeep_client.wsse
        envelope, _ = signer.apply(etree.fromstring(_GET_PROFILES), {})
        kind = f'application/soap+xml; charset=utf-8; action="{_MEDIA2}/GetProfiles"'
        request = self._http.post(
            url, data=etree.tostring(envelope), headers={"Content-Type": kind}
        )
        async with asyncio.timeout(_REQUEST_TIMEOUT_S), request as reply:
            body = await reply.read()
        if reply.status != 200:
            raise TransportError(status_code=401 if b"NotAuthorized" in body else reply.status)
        profiles = []
        document = etree.fromstring(body, etree.XMLParser(resolve_entities=False))
        for each in document.iter("{*}Profiles"):
            if (ptz := each.find("{*}Configurations/{*}PTZ")) is not None:
                fields = {etree.QName(child).localname: child.text for child in ptz.iter("{*}*")}
                camera = Camera(ptz.get("token", ""), fields)
                profiles.append(_Profile(each.get("token", ""), each.findtext("{*}Name"), camera))
        return profiles

    async def _one(self, operation: str, fields: dict[str, Any]) -> Any:
        query = operation.startswith("Get")
        owner = {} if "ConfigurationToken" in fields else {"ProfileToken": self._token}
        try:
            service = self._ptz_once if operation in _UNREPEATABLE else self._ptz
            call = getattr(service, operation)(owner | fields)
            result = await asyncio.wait_for(call, QUERY_TIMEOUT_S if query else CALL_TIMEOUT_S)
            return serialize_object(result, dict)
        except (SoapFault, TransportError) as error:
            # Perhaps a clock has jumped; connecting measures it anew.
            if _is_login_failure(error) and operation != "GetConfigurationOptions":
                raise
            return Fault(_reason(error))
        except Exception as error:
            if not query:
                raise
            await self._reach(URL(self._ptz.xaddr))  # a failed query alone is no broken line
            return Fault(_reason(error))

    async def _stop(self, calls: list[Call]) -> list[Any]:
        """Every way of stopping is tried, whatever became of the one before."""
        ways = []
        for call in calls:
            ways.append(way := asyncio.ensure_future(self._one(*call)))
            way.add_done_callback(lambda done: done.cancelled() or done.exception())
            await asyncio.wait([way], timeout=_STOP_PATIENCE_S)
        await asyncio.wait(ways[1:])
        if any(way.exception() or isinstance(way.result(), Fault) for way in ways[1:]):
            await asyncio.wait(ways)
        errors = [way.exception() if way.done() else TimeoutError() for way in ways]
        if errors[0] and all(errors):
            raise errors[0]
        pairs = zip(ways, errors, strict=True)
        return [Fault(_reason(error)) if error else way.result() for way, error in pairs]

    async def call(self, calls: list[Call]) -> list[Any]:
        try:
            if calls[0][0] == "Stop":
                return await self._stop(calls)
            return [await self._one(operation, fields) for operation, fields in calls]
        except Exception as error:
            raise LinkError(f"lost {self._settings.shown_port}: {_reason(error)}") from None

    async def close(self) -> None:
        await self._http.close()
        await self._http_once.close()
        for service in self._services:
            await service.close()
