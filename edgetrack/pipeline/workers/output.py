"""Makes the JPEGs of /output.mjpg, each when it is asked for, so it rests while nobody watches."""

import time

from edgetrack.pipeline.api.pictures import encode_still
from edgetrack.pipeline.ipc.messages import Answer, Ready, Request, Start
from edgetrack.pipeline.ipc.shots import POLL_S, Shots
from edgetrack.pipeline.workers.link import BEAT_S, SupervisorLink

QUALITY = 88
WAIT_S = 1.5
"""With no frame for this long, the answer is that there is none."""


def run(link: SupervisorLink, start: Start) -> None:
    shots, asked_s = Shots(start), 0.0
    tickets: list[int] = []
    link.send(Ready())
    while True:
        link.beat()
        for message in link.wait(POLL_S if tickets else BEAT_S):
            if isinstance(message, Request):
                tickets, asked_s = [*tickets, message.ticket], time.monotonic()
        if tickets and ((shot := shots.take()) or time.monotonic() - asked_s > WAIT_S):
            jpeg = shot and encode_still(shot, QUALITY).jpeg
            while tickets:
                link.send(Answer(tickets.pop(), jpeg))
