"""An ONVIF camera's clock, services and media profiles, through onvif-zeep-async.

The library's own ONVIFCamera knows one path, one port and plain http, so its services are used
directly. It has no WSDL for Media2, whose two requests it therefore only signs.
"""

import asyncio
import logging
import ssl
from collections.abc import Awaitable, Callable
from datetime import UTC, datetime, timedelta
from importlib.resources import files
from typing import Any, NamedTuple, TypeVar
from xml.sax.saxutils import escape

import aiohttp
from lxml import etree
from yarl import URL
from zeep.exceptions import Error as SoapError
from zeep.exceptions import Fault as SoapFault
from zeep.exceptions import TransportError
from zeep.helpers import serialize_object

from edgetrack.drivers.ptz.http import client
from edgetrack.drivers.ptz.onvif.calls import PtzConfiguration, dig

# Importing it calls logging.basicConfig, which does nothing while the root has a handler.
_guard = logging.NullHandler()
logging.root.addHandler(_guard)
from onvif.client import ONVIFService  # noqa: E402
from onvif.definition import SERVICES  # noqa: E402

logging.root.removeHandler(_guard)
for _name in ("onvif", "zeep"):  # at debug level they log every envelope, login included
    logging.getLogger(_name).setLevel(logging.WARNING)

_REQUEST_TIMEOUT_S = 3.0
_DEVICE_PATH = "/onvif/device_service"
DEVICE, MEDIA, PTZ = (SERVICES[name]["ns"] for name in ("devicemgmt", "media", "ptz"))
MEDIA2 = "http://www.onvif.org/ver20/media/wsdl"
_RTSP = {"Stream": "RTP-Unicast", "Transport": {"Protocol": "RTSP"}}
_Found = TypeVar("_Found")


class MediaProfile(NamedTuple):
    token: str
    name: str
    ptz: PtzConfiguration | None
    width_px: int | None


def reason(error: BaseException) -> str:
    if isinstance(error, TransportError):
        return f"it answers with HTTP status {error.status_code}, not with ONVIF"
    return client.reason(error)


def is_login_failure(error: Exception) -> bool:
    words = " ".join(map(str, [error, *(getattr(error, "subcodes", None) or ())]))
    refused = isinstance(error, SoapFault) and "authori" in words.lower()
    return refused or getattr(error, "status_code", None) == 401


async def _soon(request: Awaitable[Any]) -> Any:
    """The library would wait 90 s."""
    return await asyncio.wait_for(request, _REQUEST_TIMEOUT_S)


class OnvifDevice:
    """Lives on one event loop. It lets through whatever a strange reply makes the library raise."""

    def __init__(self, url: URL, username: str, password: str, context: ssl.SSLContext) -> None:
        self._base, self._path = url.origin(), url.path.rstrip("/")
        self._username, self._password, self._context = username, password, context
        self._digest = aiohttp.DigestAuthMiddleware(username.replace(":", ""), password)
        self._sessions: list[aiohttp.ClientSession] = []
        self._http = self._session(aiohttp.TCPConnector(ssl=context, keepalive_timeout=4))
        self._services: list[Any] = []
        self._skew: timedelta | None = None
        self.addresses: dict[str, str] = {}
        """Of its services, by namespace."""

    def _session(self, connector: aiohttp.TCPConnector, *more: Any) -> aiohttp.ClientSession:
        middlewares: tuple[Any, ...] = (self._stay_on_host, self._digest, *more)
        self._sessions.append(aiohttp.ClientSession(connector=connector, middlewares=middlewares))
        return self._sessions[-1]

    async def _stay_on_host(
        self, request: aiohttp.ClientRequest, send: aiohttp.ClientHandlerType
    ) -> aiohttp.ClientResponse:
        if request.url.host != self._base.host:  # the log-in would go along
            raise aiohttp.ClientError("it redirects to another host")
        return await send(request)

    async def meet(self, needed: str) -> None:
        """Reads the camera's clock, without which it may refuse the login, and its services."""
        places = map(
            self._base.with_path, dict.fromkeys((self._path or _DEVICE_PATH, _DEVICE_PATH))
        )
        await self.first(list(places), lambda url: self._meet(url, needed))

    async def service(self, name: str, url: URL, *, once: bool = False) -> Any:
        """With `once`, no request is ever sent twice."""
        known = SERVICES[name]
        # No cache: it would be a file in a home directory that a service does not have.
        service = ONVIFService(
            str(url), self._username, self._password, str(files("onvif") / "wsdl" / known["wsdl"]),
            no_cache=True, dt_diff=self._skew, binding_name=f"{{{known['ns']}}}{known['binding']}",
        )  # fmt: skip
        self._services.append(service)
        await service.setup()
        service.transport.session = self._http  # adds HTTP Digest, which some cameras want
        if once:  # a connection of its own cannot have gone stale
            connector = aiohttp.TCPConnector(ssl=self._context, force_close=True)
            service.transport.session = self._session(connector, client.once)
        return service

    @staticmethod
    async def first(places: list[URL], ask: Callable[[URL], Awaitable[_Found]]) -> _Found:
        for place in places[:-1]:
            try:
                return await ask(place)
            except (SoapError, aiohttp.ClientError, OSError) as error:
                if is_login_failure(error):
                    raise
        return await ask(places[-1])

    async def _meet(self, url: URL, needed: str) -> None:
        self._skew = await self._read_skew(await self.service("devicemgmt", url))
        device = await self.service("devicemgmt", url)
        try:
            listed = await _soon(device.GetServices({"IncludeCapability": False}))
            self.addresses = {each.Namespace: each.XAddr for each in listed or () if each.XAddr}
        except SoapError as error:
            if is_login_failure(error):
                raise
        if needed not in self.addresses and not (needed == MEDIA and MEDIA2 in self.addresses):
            found = await _soon(device.GetCapabilities({"Category": "All"}))
            for name, part in ((DEVICE, found.OnvifDevice), (MEDIA, found.Media), (PTZ, found.PTZ)):
                if part is not None and part.XAddr:
                    self.addresses[name] = part.XAddr

    @staticmethod
    async def _read_skew(device: Any) -> timedelta | None:
        """None if the camera tells no usable time; ours then has to do."""
        for ask in (device.authless_GetSystemDateAndTime, device.GetSystemDateAndTime):
            try:
                clock = (await _soon(ask())).UTCDateTime
                day, hour = clock.Date, clock.Time
                then = datetime(day.Year, day.Month, day.Day, hour.Hour, hour.Minute, tzinfo=UTC)
                return then + timedelta(seconds=hour.Second) - datetime.now(UTC)
            except SoapError:
                continue
            except (AttributeError, TypeError, ValueError):
                break
        return None

    def places(self, service: str) -> list[URL]:
        """Always on the host that is set: behind a router a camera does not know its address."""
        named = URL(self.addresses[service].split()[0])
        here = self._base.with_path(named.path).with_query(named.query)
        device = URL(self.addresses.get(DEVICE, str(self._base)).split()[0])
        downgrade = (self._base.scheme, named.scheme) == ("https", "http")
        if downgrade or named.port in (None, device.port, here.port):
            return [here]
        return [here.with_scheme(named.scheme).with_port(named.port), here]

    @staticmethod
    async def reach(url: URL) -> URL:
        _, writer = await asyncio.wait_for(asyncio.open_connection(url.host, url.port), 1.0)
        writer.close()
        return url

    async def profiles(self, service: str) -> list[MediaProfile]:
        """Of MEDIA or MEDIA2. Some cameras list H.265 profiles, or all, only in the latter."""
        if service not in self.addresses:
            return []
        ask = self._media_profiles if service == MEDIA else self._media2_profiles
        return await self.first(self.places(service), ask)

    async def _media_profiles(self, url: URL) -> list[MediaProfile]:
        media = await self.service("media", url)
        return [
            MediaProfile(
                str(each["token"]),
                each["Name"],
                (ptz := each["PTZConfiguration"]) and PtzConfiguration(ptz["token"], ptz),
                dig(each, "VideoEncoderConfiguration", "Resolution", "Width"),
            )
            for each in serialize_object(await _soon(media.GetProfiles()), dict)
        ]

    async def _media2_profiles(self, url: URL) -> list[MediaProfile]:
        profiles = []
        for each in (await self._media2(url, "GetProfiles", Type="All")).iter("{*}Profiles"):
            camera, width = None, each.findtext(".//{*}Resolution/{*}Width", "").strip()
            if (ptz := each.find("{*}Configurations/{*}PTZ")) is not None:
                fields = {etree.QName(child).localname: child.text for child in ptz.iter("{*}*")}
                camera = PtzConfiguration(ptz.get("token", ""), fields)
            width_px = int(width) if width.isdecimal() else None
            profiles.append(
                MediaProfile(each.get("token", ""), each.findtext("{*}Name"), camera, width_px)
            )
        return profiles

    async def stream_address(self, service: str, token: str) -> str:
        """As the camera gives it, which is often on a host that cannot be reached."""

        async def ask(url: URL) -> Any:
            if service == MEDIA2:
                reply = await self._media2(url, "GetStreamUri", Protocol="RTSP", ProfileToken=token)
                return reply.findtext(".//{*}Uri")
            media = await self.service("media", url)
            return (
                await _soon(media.GetStreamUri({"StreamSetup": _RTSP, "ProfileToken": token}))
            ).Uri

        return str(await self.first(self.places(service), ask) or "").strip()

    async def _media2(self, url: URL, operation: str, **fields: str) -> Any:
        content = "".join(f"<{name}>{escape(value)}</{name}>" for name, value in fields.items())
        envelope = etree.fromstring(
            '<s:Envelope xmlns:s="http://www.w3.org/2003/05/soap-envelope"><s:Body>'
            f'<{operation} xmlns="{MEDIA2}">{content}</{operation}></s:Body></s:Envelope>'
        )
        envelope, _ = self._services[-1].zeep_client.wsse.apply(envelope, {})
        kind = f'application/soap+xml; charset=utf-8; action="{MEDIA2}/{operation}"'
        request = self._http.post(
            url, data=etree.tostring(envelope), headers={"Content-Type": kind}
        )
        async with asyncio.timeout(_REQUEST_TIMEOUT_S), request as reply:
            body = await reply.read()
        if reply.status != 200:
            raise TransportError(status_code=401 if b"NotAuthorized" in body else reply.status)
        return etree.fromstring(body, etree.XMLParser(resolve_entities=False))

    async def close(self) -> None:
        for each in (*self._sessions, *self._services):
            await each.close()
