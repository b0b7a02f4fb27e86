"""From what was typed to a source that gives pictures."""

import re
import socket
from collections.abc import Iterator
from contextlib import closing, suppress
from urllib.parse import urlsplit

from edgetrack.core.errors import EdgetrackError
from edgetrack.core.tls import CertificateError
from edgetrack.discovery.host import WAIT_S, Host
from edgetrack.discovery.onvif_media import LoginRefused, NoStreams, stream_addresses
from edgetrack.discovery.search import NothingThere, search_host
from edgetrack.drivers.video.source import longest_opening_s, open_source
from edgetrack.pipeline.setup.addresses import Login, is_url, shown
from edgetrack.pipeline.setup.jobs.link import PATIENCE_S, JobLink
from edgetrack.settings.camera import CameraSettings

USUAL_PATHS = (
    "/1",  # PTZOptics and its many kin
    "/media/video1",  # Sony
    "/video1",
    "/MediaInput/h264/stream_1",  # Panasonic
    "/rtpstream/config1",  # Canon
    "/stream/profile1",
    "/live_st1",  # AVer
    "/Streaming/Channels/101",  # Hikvision
    "/cam/realmonitor?channel=1&subtype=0",  # Dahua
    "/axis-media/media.amp",
    "/Preview_01_main",  # Reolink
    "/h264Preview_01_main",
    "/stream",
    "/",
)
_ABOUT_LOGIN = re.compile(r"log-?in|password", re.IGNORECASE)
_ABOUT_PATH = re.compile(r"\bpath\b|web page|still picture")


class _Trials:
    def __init__(self, link: JobLink, settings: CameraSettings, login: Login) -> None:
        self._link, self._settings, self._login = link, settings, login
        self.failure: EdgetrackError | None = None
        """The first that says more than that a guess was wrong."""

    def attempt(self, address: str, *, guess: bool = False) -> str | None:
        """The source, if it gives a picture. A refused log-in or certificate ends all trying."""
        settings = self._settings.model_copy(update={"source": self._login.into(address)})
        wait_s = PATIENCE_S + 2 * longest_opening_s(settings)
        self._link.report(f"trying {shown(address)}", None, wait_s)
        try:
            with closing(open_source(settings)) as source:
                source.read()
        except EdgetrackError as error:
            cause = re.sub(r"\S+://\S+", "", str(error))
            if _ABOUT_LOGIN.search(cause) or isinstance(error, CertificateError):
                raise
            # A complaint about the path comes from the scheme that the server does speak.
            if not guess and (self.failure is None or _ABOUT_PATH.search(cause)):
                self.failure = error
            return None
        return settings.source

    def streams_of(self, typed: str) -> Iterator[tuple[str, bool]]:
        """Each address to try, and whether it is a guess."""
        host = Host.parse(typed)
        self._link.report(f"asking {host}")
        found = search_host(host)
        for camera in found:
            if camera.port and (camera.protocol == "onvif" or camera.note):
                self._link.report(f"asking {host} for its streams")
                try:
                    streams = stream_addresses(camera.port, *self._login, self._settings.policy)
                except NoStreams as error:
                    self.failure = self.failure or (error if camera.protocol else None)
                else:
                    yield from ((each, False) for each in streams)
        servers = {camera.video for camera in found if camera.video}
        if not servers and host.port:  # that port was for control
            servers = {f"rtsp://{Host(host.name, 554)}"}
        yield from ((server + path, True) for server in sorted(servers) for path in USUAL_PATHS)


def _listens(host: Host) -> bool:
    port = host.port or {"http": 80, "https": 443}.get(host.scheme)
    if port is not None:
        with suppress(OSError), socket.create_connection((host.name, port), WAIT_S):
            return True
    return False


def _names_a_stream(address: str) -> bool:
    parts = urlsplit(address if is_url(address) else f"//{address}")
    return bool(parts.path.strip("/") or parts.query) and "device_service" not in parts.path


def run(link: JobLink, settings: CameraSettings, address: str, login: Login, kept: bool) -> str:
    """`settings` has all but the source. A `kept` password goes to this address and no other."""
    trials = _Trials(link, settings, login)
    whole = kept or address.startswith("/") or _names_a_stream(address)
    if is_url(address) or address.startswith("/"):
        direct = [address]
    else:
        direct = [f"{scheme}://{address}" for scheme in ("rtsp", "http") if whole]
    for each in direct:
        # With no path it may as well be the camera's web page, whose log-in says nothing.
        if (whole or each.startswith("rtsp")) and (source := trials.attempt(each, guess=not whole)):
            return source
    if whole and address.startswith("http") and not kept:  # or it is an ONVIF service's path
        with suppress(NoStreams):
            for stream in stream_addresses(address, *login, settings.policy):
                if source := trials.attempt(stream):
                    return source
    if not whole:
        host = Host.parse(address)
        try:
            for stream, guess in trials.streams_of(address):
                if source := trials.attempt(stream, guess=guess):
                    return source
        except LoginRefused:
            raise
        except EdgetrackError as error:
            trials.failure = None if isinstance(error, NothingThere) and _listens(host) else error
        if (host.port or host.scheme) and not host.scheme.startswith("rtsp"):
            root = f"{host.scheme or 'http'}://{host}/"
            if source := trials.attempt(root, guess=True):
                return source
    raise trials.failure or EdgetrackError(
        "the camera answers, but has no video at any of the usual addresses; add the path "
        "of its stream, which its manual gives, as in rtsp://192.0.2.10/live"
    )
