"""Works out what a PTZ camera speaks, and how fast. It asks questions and moves nothing."""

import re
import time
from collections.abc import Iterator
from typing import Any

from pydantic import ValidationError

from edgetrack.core.errors import EdgetrackError, InputError
from edgetrack.core.model import explain
from edgetrack.core.tls import CertificateError
from edgetrack.discovery.host import Host
from edgetrack.discovery.search import search_host
from edgetrack.drivers.ptz.direct import DirectPtz, hands_off
from edgetrack.drivers.ptz.links import LinkError, PortBusyError
from edgetrack.drivers.ptz.probe import BAUD_RATES
from edgetrack.pipeline.setup.addresses import is_url, is_video_device
from edgetrack.pipeline.setup.jobs.link import JobLink
from edgetrack.settings.ptz import RAW_TCP_PORT, SONY_PORT, PtzSettings
from edgetrack.settings.ptz_protocols import PROTOCOLS, protocols_on

Way = dict[str, Any]
"""The [ptz] keys that make one try differ from the next."""

LINE_LISTEN_S = 0.7
"""For each protocol and rate. Longer finds a sluggish camera, and lengthens the whole search."""
NETWORK_LISTEN_S = 2.0
_LINE_PROTOCOLS = ("visca", "pelco-d")
_BEST_FIRST = ("panasonic", "canon", "visca-ip", "onvif")
"""A maker's own protocol answers sooner than ONVIF, and has known speed steps."""
_ABOUT_LOGIN = re.compile(r"log-?in|password", re.IGNORECASE)


def _on_host(link: JobLink, typed: str, protocol: str | None) -> Iterator[Way]:
    host = Host.parse(typed)
    link.report(f"asking {host}")
    try:
        found = search_host(host)
    except EdgetrackError:
        if protocol is None:
            raise
        found = []
    ways: list[Way] = [
        {"protocol": name, "port": camera.port}
        for name in _BEST_FIRST
        for camera in found
        if camera.protocol == name or (camera.note and name in protocols_on("http"))
    ]
    if protocol is not None:
        line = PROTOCOLS[protocol].paced_by_baud
        given = {"protocol": protocol, "port": f"socket://{host}" if line else str(host)}
        yield from [way for way in ways if way["protocol"] == protocol] or [given]
        return
    yield from (way for way in ways if way["protocol"] in PROTOCOLS)
    if not host.port and not any(way["protocol"] == "visca-ip" for way in ways):
        # Some answer only to their own port number, which the driver listens on.
        yield {"protocol": "visca-ip", "port": f"udp://{Host(host.name, SONY_PORT)}"}


def _ways(link: JobLink, port: str, protocol: str | None, baud: int | None) -> Iterator[Way]:
    if is_video_device(port):
        names: tuple[str, ...] = ("uvc",)
    elif port.startswith("/"):
        for rate in (baud,) if baud else BAUD_RATES:
            for name in (protocol,) if protocol else _LINE_PROTOCOLS:
                yield {"protocol": name, "port": port, "baud": rate}
        return
    elif not is_url(port) or (port.startswith("http") and protocol is None):
        yield from _on_host(link, port, protocol)
        return
    elif port.startswith("udp") or port.endswith(f":{RAW_TCP_PORT}"):
        names = ("visca-ip", "pelco-d")
    else:
        names = _LINE_PROTOCOLS
    for name in (protocol,) if protocol else names:
        yield {"protocol": name, "port": port} | ({"baud": baud} if baud else {})


def _answers(settings: PtzSettings) -> bool:
    with DirectPtz(hands_off(settings)) as camera:
        listen_s = LINE_LISTEN_S if settings.kind.paced_by_baud else NETWORK_LISTEN_S
        driver = camera.driver
        return settings.send_only or camera.wait(lambda: bool(driver.status.answering), listen_s)


def run(link: JobLink, table: Way, port: str, protocol: str | None, baud: int | None) -> Way:
    """`table` has the log-in and the address; None stands for "find out"."""
    ways = list(_ways(link, port, protocol, baud))
    failure: EdgetrackError | None = None
    for number, way in enumerate(ways):
        rate = f" at {way['baud']} baud" if "baud" in way else ""
        link.report(f"trying {way['protocol']}{rate}", number / len(ways))
        try:
            if _answers(PtzSettings.model_validate(table | way)):
                return way
        except ValidationError as error:
            failure = failure or InputError(explain(error))
        except PortBusyError as error:  # perhaps only at this rate, by a camera on the same line
            failure = failure or error
        except LinkError as error:
            refused = isinstance(error.__cause__, CertificateError) or _ABOUT_LOGIN.search(
                str(error)
            )
            if port.startswith("/") or refused:
                raise
            failure = failure or error
        time.sleep(0.05)  # lets the camera drop the half frame that the last rate left it
    explained = failure and (protocol or isinstance(failure, PortBusyError))
    if port.startswith("/") and not is_video_device(port) and not explained:
        tried = "" if protocol and baud else f" in {len(ways)} tries of protocol and baud rate"
        raise EdgetrackError(
            f"nothing answers on {port}{tried}. Check the camera's power, that the cable is "
            "plugged in at both ends (on a Sony, into VISCA IN), and the camera's address number"
        )
    raise failure or EdgetrackError(
        f"nothing at {port} answers to a PTZ protocol; switch on ONVIF or VISCA over IP in the "
        "camera, and check the port number"
    )
