"""Puts the first question of RTSP to a server again, where FFmpeg's error does not say enough."""

import email
import ssl
from typing import NamedTuple

from edgetrack.drivers.video.address import Address
from edgetrack.drivers.video.network.challenges import challenges, digest_algorithm
from edgetrack.drivers.video.network.tls import connect, connection_failure

ASK_S = 0.5


class RtspReply(NamedTuple):
    failure: str | None
    """None if an RTSP server answered, with whatever status."""
    status: int = 0
    offers: tuple[str, ...] = ()


def describe(address: Address, context: ssl.SSLContext | None) -> RtspReply:
    request = f"DESCRIBE {address.without_login} RTSP/1.0\r\nCSeq: 1\r\n\r\n"
    head = b""
    try:
        with connect(address, ASK_S, context) as connection:
            connection.sendall(request.encode())
            while b"\r\n\r\n" not in head and len(head) < 8192 and (more := connection.recv(4096)):
                head += more
    except (OSError, UnicodeError) as error:
        if not head:
            return RtspReply(connection_failure(error))
    first, _, rest = head.decode("latin-1").partition("\n")
    words = first.split()
    if len(words) < 2 or not words[0].startswith("RTSP/") or not words[1].isdecimal():
        return RtspReply("it does not answer in RTSP; check the port")
    headers = email.message_from_string(rest).get_all("WWW-Authenticate", [])
    return RtspReply(None, int(words[1]), tuple(challenges(headers)))


def login_failure(address: Address, reply: RtspReply) -> str:
    # FFmpeg answers the last Digest challenge, and only with MD5.
    algorithms = [each for each in map(digest_algorithm, reply.offers) if each]
    if address.user is not None and algorithms and algorithms[-1] != "MD5":
        return (
            f"it asks for a Digest log-in with {algorithms[-1][:20]}, which FFmpeg cannot give; "
            "in the camera's security settings, set the RTSP digest algorithm to MD5 alone"
        )
    return address.login_advice
