"""Asks an ONVIF camera for the addresses of its video streams."""

import asyncio
from collections.abc import Awaitable
from urllib.parse import urlsplit

from yarl import URL
from zeep.exceptions import Error as SoapError

from edgetrack.core import tls
from edgetrack.core.errors import EdgetrackError
from edgetrack.core.secrets import shown
from edgetrack.discovery.found import in_url, label
from edgetrack.drivers.ptz.onvif.device import (
    MEDIA,
    MEDIA2,
    MediaProfile,
    OnvifDevice,
    is_login_failure,
    reason,
)

_HANDSHAKE_S = 5.0
_MAX_PROFILES = 4
BEST_WIDTH_PX = 1280
"""The stream nearest to this is tried first. Wider costs decoding time and tracks no better."""


class LoginRefused(EdgetrackError):
    """Not to be tried again by other means: cameras lock an account after a few wrong log-ins."""


class NoStreams(EdgetrackError):
    """It cannot be reached, is no ONVIF camera, or will not tell."""


def _rank(profile: MediaProfile) -> tuple[bool, int]:
    return not profile.ptz, abs(profile.width_px - BEST_WIDTH_PX) if profile.width_px else 9999


async def _streams(device: OnvifDevice) -> list[str]:
    await device.meet(MEDIA)
    found, fault = [], None
    for service in (MEDIA2, MEDIA):  # only the first lists H.265 profiles
        try:
            for profile in sorted(await device.profiles(service), key=_rank)[:_MAX_PROFILES]:
                found.append(await _unless_refused(device.stream_address(service, profile.token)))
        except SoapError as error:
            if is_login_failure(error):
                raise
            fault = error
        if any(found):
            return found
    raise fault or ValueError("it lists no video stream")


async def _unless_refused(asked: Awaitable[str]) -> str:
    try:
        return await asked
    except SoapError as error:
        if is_login_failure(error):
            raise
        return ""


async def _ask(url: URL, username: str, password: str, policy: tls.Policy) -> list[str]:
    host, context = url.host or "", tls.unchecked()
    if url.scheme == "https":
        context = tls.trust(host, url.port or 443, policy, _HANDSHAKE_S).context
    device = OnvifDevice(url, username, password, context)
    try:
        named = map(urlsplit, await _streams(device))
    finally:
        await device.close()
    return [
        each._replace(netloc=in_url(host) + (f":{each.port}" if each.port else "")).geturl()
        for each in named
        if each.scheme in ("rtsp", "rtsps", "http", "https")
    ]


def stream_addresses(url: str, username: str, password: str, policy: tls.Policy) -> list[str]:
    """On the camera's own host and without a log-in, the best for tracking first."""
    try:
        return asyncio.run(_ask(URL(url), username, password, policy))
    except EdgetrackError:
        raise
    except Exception as error:  # the library lets through whatever a strange reply causes
        camera = f"the camera at {shown(url)}"
        if not is_login_failure(error):
            raise NoStreams(f"cannot get the streams of {camera}: {label(reason(error))}") from None
        if not username:
            raise LoginRefused(f"{camera} needs a user name and password") from None
        raise LoginRefused(
            f"{camera} refused the user name or password; some makers keep separate accounts for "
            "ONVIF"
        ) from None
