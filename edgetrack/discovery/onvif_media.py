"""Asks an ONVIF camera for the addresses of its video streams."""

import asyncio
import contextlib
import os
from datetime import UTC, datetime, timedelta
from typing import Any
from urllib.parse import urlsplit
from xml.sax.saxutils import escape

import aiohttp
from lxml import etree
from zeep.wsse.username import UsernameToken

from edgetrack.core import tls
from edgetrack.core.errors import EdgetrackError
from edgetrack.discovery.found import ONVIF_PATH, in_url, label

_DEVICE = "http://www.onvif.org/ver10/device/wsdl"
_MEDIA = "http://www.onvif.org/ver10/media/wsdl"
_MEDIA2 = "http://www.onvif.org/ver20/media/wsdl"
_STREAM_SETUP = {
    _MEDIA2: "<Protocol>RTSP</Protocol>",
    _MEDIA: (
        "<StreamSetup><tt:Stream>RTP-Unicast</tt:Stream>"
        "<tt:Transport><tt:Protocol>RTSP</tt:Protocol></tt:Transport></StreamSetup>"
    ),
}
"""Media2 first: only it lists H.265 profiles."""
_PTZ_ELEMENTS = ("PTZConfiguration", "PTZ")
_TIMEOUT_S = 5.0
_MAX_BYTES = 1 << 20
_MAX_PROFILES = 4
BEST_WIDTH_PX = 1280
"""The stream nearest to this is tried first. Wider costs decoding time and tracks no better."""


class LoginRefused(EdgetrackError):
    """Not to be tried again by other means: cameras lock an account after a few wrong log-ins."""


class NoStreams(EdgetrackError):
    """It cannot be reached, is no ONVIF camera, or will not tell."""


class _Camera:
    def __init__(self, http: aiohttp.ClientSession, url: str, username: str, password: str) -> None:
        self._http, self._url = http, url
        self._username, self._password = username, password
        self._device_path = urlsplit(url).path.rstrip("/") or ONVIF_PATH
        self._skew = timedelta()

    async def streams(self) -> list[str]:
        # A camera with a wrong clock refuses a log-in that is stamped with the right time.
        with contextlib.suppress(NoStreams, ValueError, TypeError, OverflowError):
            query = self._device_path, _DEVICE, "GetSystemDateAndTime"
            try:
                clock = await self._call(*query, login=False)
            except LoginRefused:
                clock = await self._call(*query)
            units = ("Year", "Month", "Day", "Hour", "Minute", "Second")
            parts: Any = [int(clock.findtext(f".//{{*}}UTCDateTime//{{*}}{u}")) for u in units]
            self._skew = datetime(*parts).replace(tzinfo=UTC) - datetime.now(UTC)
        paths, fault = await self._media_paths(), NoStreams(f"{self._url} lists no video stream")
        for service in (each for each in _STREAM_SETUP if each in paths):
            try:
                if found := await self._streams_of(paths[service], service):
                    return found
            except NoStreams as error:
                fault = error
        raise fault

    async def _media_paths(self) -> dict[str, str]:
        """The host that it gives is left aside: it is often one that cannot be reached."""
        try:
            body = "<IncludeCapability>false</IncludeCapability>"
            answer = await self._call(self._device_path, _DEVICE, "GetServices", body)
            listed = answer.iterfind(".//{*}Service")
            urls = {s.findtext("{*}Namespace"): s.findtext("{*}XAddr") for s in listed}
        except NoStreams:
            body = "<Category>Media</Category>"
            answer = await self._call(self._device_path, _DEVICE, "GetCapabilities", body)
            urls = {_MEDIA: answer.findtext(".//{*}Media/{*}XAddr")}
        return {(name or "").strip(): url.strip() for name, url in urls.items() if url}

    async def _streams_of(self, path: str, service: str) -> list[str]:
        def rank(profile: Any) -> tuple[bool, int]:
            width = (profile.findtext(".//{*}Resolution/{*}Width") or "").strip()
            steered = any(profile.find(f".//{{*}}{n}") is not None for n in _PTZ_ELEMENTS)
            return not steered, abs(int(width) - BEST_WIDTH_PX) if width.isdecimal() else 9999

        body = "<Type>All</Type>" if service == _MEDIA2 else ""
        profiles = (await self._call(path, service, "GetProfiles", body)).findall(".//{*}Profiles")
        found, host = [], in_url(urlsplit(self._url).hostname or "")
        for profile in sorted(profiles, key=rank)[:_MAX_PROFILES]:
            token = f"<ProfileToken>{escape(profile.get('token', ''))}</ProfileToken>"
            with contextlib.suppress(NoStreams, ValueError):
                body = _STREAM_SETUP[service] + token
                answer = await self._call(path, service, "GetStreamUri", body)
                uri = urlsplit((answer.findtext(".//{*}Uri") or "").strip())
                if uri.scheme in ("rtsp", "rtsps", "http", "https"):
                    port = f":{uri.port}" if uri.port else ""
                    found.append(uri._replace(netloc=host + port).geturl())
        return found

    def _addresses(self, given: str) -> list[str]:
        """On the port that is known to work, then on the one that the camera names."""
        try:
            ours, theirs = urlsplit(self._url), urlsplit(given)
            netlocs = [ours.netloc]
            if theirs.port and theirs.port != ours.port:
                netlocs.append(f"{in_url(ours.hostname or '')}:{theirs.port}")
        except ValueError:
            raise NoStreams(f"{self._url} gives a service address that makes no sense") from None
        return [ours._replace(netloc=each, path=theirs.path).geturl() for each in netlocs]

    async def _call(
        self, path: str, service: str, operation: str, body: str = "", *, login: bool = True
    ) -> Any:
        envelope = etree.fromstring(
            '<s:Envelope xmlns:s="http://www.w3.org/2003/05/soap-envelope" '
            'xmlns:tt="http://www.onvif.org/ver10/schema"><s:Body>'
            f'<{operation} xmlns="{service}">{body}</{operation}></s:Body></s:Envelope>'
        )
        if login and self._username:
            now = datetime.now(UTC) + self._skew
            proof = UsernameToken(self._username, self._password, use_digest=True, created=now)
            envelope, _ = proof.apply(envelope, {})
        first, *others = self._addresses(path)
        try:
            return await self._post(first, operation, etree.tostring(envelope))
        except NoStreams:
            if not others:
                raise
            return await self._post(others[0], operation, etree.tostring(envelope))

    async def _post(self, url: str, operation: str, envelope: bytes) -> Any:
        headers = {"Content-Type": "application/soap+xml; charset=utf-8"}
        async with self._http.post(url, data=envelope, headers=headers, allow_redirects=False) as r:
            status, data = r.status, b""
            while len(data) < _MAX_BYTES and (more := await r.content.readany()):
                data += more
        if status == 401 or (status != 200 and b"authori" in data.lower()):
            if not self._username:
                raise LoginRefused(f"the camera at {self._url} needs a user name and password")
            raise LoginRefused(
                f"the camera at {self._url} refused the user name or password; some makers keep "
                "separate accounts for ONVIF"
            )
        try:
            answer = etree.fromstring(data, etree.XMLParser(resolve_entities=False))
        except etree.XMLSyntaxError:
            raise NoStreams(f"{url} answers with HTTP status {status}, not with ONVIF") from None
        if (fault := answer.find(".//{*}Fault")) is not None:
            reason = label(fault.findtext(".//{*}Text") or "no reason given")
            raise NoStreams(f"{self._url} refused {operation}: {reason}")
        return answer


def stream_addresses(url: str, username: str, password: str, policy: tls.Policy) -> list[str]:
    """On the camera's own host and without a log-in, the best for tracking first."""

    async def ask() -> list[str]:
        parts, context = urlsplit(url), tls.unchecked()
        if parts.scheme == "https":
            context = tls.trust(parts.hostname or "", parts.port or 443, policy, _TIMEOUT_S).context
        async with aiohttp.ClientSession(
            connector=aiohttp.TCPConnector(ssl=context),
            timeout=aiohttp.ClientTimeout(_TIMEOUT_S),
            middlewares=[aiohttp.DigestAuthMiddleware(username.replace(":", ""), password)],
        ) as http:
            return await _Camera(http, url, username, password).streams()

    try:
        return asyncio.run(ask())
    except (aiohttp.ClientError, OSError) as error:
        code = getattr(error, "errno", None) or 0
        cause = os.strerror(code).lower() if code > 0 else label(str(error)) or "it does not answer"
        raise NoStreams(f"cannot reach {url}: {cause}") from None
