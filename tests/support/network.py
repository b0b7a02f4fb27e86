"""Networks of the tests' own, so that no search ever reaches this machine's network."""

import contextlib
import socket
import subprocess
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
from lxml import etree

from edgetrack.discovery import sony, ws_discovery
from tests.support.machine import private_network


@contextlib.contextmanager
def isolated():
    """This thread and all it starts see only a new loopback. Skips where that is not allowed."""
    if subprocess.run(["unshare", "--net", "true"], capture_output=True).returncode:
        pytest.skip("making a network namespace needs root")
    with private_network():
        yield


def ip(*commands):
    for command in commands:
        subprocess.run(["ip", *command.split()], check=True)


@contextlib.contextmanager
def neighbour(link, ours, theirs):
    """Within `isolated`: a host at the end of a new cable. Yields a function that runs on it."""
    with ThreadPoolExecutor(1) as thread, contextlib.ExitStack() as stack:

        def there(work, *arguments):
            return thread.submit(work, *arguments).result()

        network = private_network()
        there(network.__enter__)
        stack.callback(there, network.__exit__, None, None, None)
        ip(f"link add name {link} type veth peer name far netns {there(threading.get_native_id)}")
        ip(f"address add {ours} dev {link}", f"link set dev {link} up")
        there(ip, f"address add {theirs} dev far", "link set far up", "route add default dev far")
        yield there


class _Responder:
    """Answers datagrams from a thread, and keeps what it `heard`."""

    def __init__(self, port):
        self.heard, self._closing = [], False
        self.socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        for option in (socket.SO_REUSEADDR, socket.SO_BROADCAST):
            self.socket.setsockopt(socket.SOL_SOCKET, option, 1)
        self.socket.bind(("", port))
        self.socket.settimeout(0.05)
        self._thread = threading.Thread(target=self._run, daemon=True)

    def _run(self):
        while not self._closing:
            with contextlib.suppress(TimeoutError):
                data, sender = self.socket.recvfrom(65_535)
                self.heard.append(data)
                self.answer(data, sender)

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._closing = True
        self._thread.join()
        self.socket.close()


def probe_match(relates_to, addresses, name="Hall%20A", types="dn:NetworkVideoTransmitter"):
    scopes = " ".join(f"onvif://www.onvif.org/{s}" for s in (f"name/{name}", "hardware/PTZ-20X"))
    return (
        '<e:Envelope xmlns:e="http://www.w3.org/2003/05/soap-envelope" '
        'xmlns:w="http://schemas.xmlsoap.org/ws/2004/08/addressing" '
        'xmlns:d="http://schemas.xmlsoap.org/ws/2005/04/discovery">'
        f"<e:Header><w:RelatesTo>{relates_to}</w:RelatesTo></e:Header><e:Body><d:ProbeMatches>"
        "<d:ProbeMatch><w:EndpointReference><w:Address>urn:uuid:1</w:Address></w:EndpointReference>"
        f"<d:Types>{types}</d:Types><d:Scopes>{scopes if name else ''}</d:Scopes>"
        f"<d:XAddrs>{addresses}</d:XAddrs></d:ProbeMatch></d:ProbeMatches></e:Body></e:Envelope>"
    ).encode()


class OnvifAnnouncer(_Responder):
    def __init__(self, own_address, url, name="Hall%20A"):
        super().__init__(ws_discovery.PORT)
        self._addresses, self._name = f"http://[fe80::1]:81/x {url}/onvif/device_service", name
        group = socket.inet_aton("239.255.255.250") + socket.inet_aton(own_address)
        self.socket.setsockopt(socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP, group)

    def answer(self, data, sender):
        message_id = etree.fromstring(data).findtext(".//{*}MessageID")
        self.socket.sendto(probe_match(message_id, self._addresses, self._name), sender)


class SonyAnnouncer(_Responder):
    def __init__(self, own_address):
        super().__init__(sony.PORT)
        fields = ["MAC:02-00-00-00-00-01", "MODEL:SRG-X400", f"IPADR:{own_address}", "NAME:CAM1"]
        self._reply = b"\x02" + b"".join(f.encode() + b"\xff" for f in fields) + b"\x03"

    def answer(self, data, _):
        if data == bytes.fromhex("02 45 4E 51 3A 6E 65 74 77 6F 72 6B FF 03"):
            self.socket.sendto(self._reply, ("255.255.255.255", sony.PORT))
