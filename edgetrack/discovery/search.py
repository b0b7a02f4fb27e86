"""The whole search, as `edgetrack discover` and the set-up page run it."""

import errno
import os
from concurrent.futures import ThreadPoolExecutor

from edgetrack.core.errors import EdgetrackError
from edgetrack.discovery import sony, ws_discovery
from edgetrack.discovery.found import Found, merged
from edgetrack.discovery.host import Host, questions
from edgetrack.discovery.local import serial_ports, usb_cameras

LISTEN_S = 3.0
"""Cameras answer after a random pause. Longer finds slower ones, at the cost of a wait."""


class NothingThere(EdgetrackError):
    """No camera answered at a typed address."""


def search_everywhere(listen_s: float = LISTEN_S) -> list[Found]:
    """Multicast and broadcast do not cross routers; a camera beyond one needs `search_host`."""
    with ThreadPoolExecutor() as pool:
        asked = [pool.submit(each.search, None, listen_s) for each in (ws_discovery, sony)]
        network = merged(camera for answer in asked for camera in answer.result())
    network.sort(key=lambda each: (len(each.address), each.address))
    return [*usb_cameras(), *serial_ports(), *network]


def search_host(host: Host) -> list[Found]:
    """Never empty: NothingThere says why instead."""
    asked = questions(host)
    with ThreadPoolExecutor(len(asked)) as pool:
        answers = [pool.submit(question) for question in asked]
    found: list[Found] = []
    failures: set[int] = set()
    for answer in answers:
        try:
            found += answer.result()
        except OSError as error:
            failures.add(error.errno or errno.ETIMEDOUT)
    if found:
        return merged(found)
    if unreachable := failures & {errno.EHOSTUNREACH, errno.ENETUNREACH}:
        cause = os.strerror(min(unreachable)).lower()
        raise NothingThere(
            f"cannot reach {host}: {cause}; check the address, and the camera's power and cable"
        )
    if failures == {errno.ETIMEDOUT}:
        raise NothingThere(
            f"nothing answers at {host}; check the address, and the camera's power and cable"
        )
    raise NothingThere(
        f"{host.name} is on the network, but no camera answers on "
        f"{f'port {host.port}' if host.port else 'its usual ports'}; check the address, and that "
        "ONVIF or RTSP is switched on in the camera"
    )
