"""How soon the VISCA server of a running daemon answers: `make bench-visca_server ARGS=PORT`.

It asks for the position and nudges the camera to and fro, so use a simulated one.
"""

import socket
import sys
import time

from edgetrack.drivers.ptz.visca import codec

ROUNDS = 1000


def measure(port: int) -> dict[str, list[float]]:
    """Milliseconds from each request to its replies, by kind."""
    times_ms: dict[str, list[float]] = {}
    with socket.socket(type=socket.SOCK_DGRAM) as line:
        line.settimeout(5)
        line.connect(("127.0.0.1", port))
        for number in range(ROUNDS):
            nudge = codec.drive(1, (1, 0, -1, 0)[number // 2 % 4], 0)
            request = nudge if number % 2 else codec.inquire(1, "position")
            start_s, kind = time.perf_counter(), "ack"
            line.send(codec.wrap(codec.Payload.COMMAND, number, request))
            while kind == "ack":
                kind = codec.decode(line.recv(64)[8:]).kind
                times_ms.setdefault(kind, []).append(1000 * (time.perf_counter() - start_s))
            time.sleep(0.01)
    return times_ms


def report(times_ms: dict[str, list[float]]) -> None:
    for kind, times in times_ms.items():
        median, p99 = (sorted(times)[int(share * len(times))] for share in (0.5, 0.99))
        print(f"{kind}: {len(times)} replies, median {median:.2f} ms, 99 % within {p99:.2f} ms")


if __name__ == "__main__":
    report(measure(int(sys.argv[1])))
