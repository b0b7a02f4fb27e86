"""The MQTT traffic of one real daemon that follows one of two people, and what 10,000 make."""

import argparse
import json
import tempfile
import time
from collections import defaultdict
from pathlib import Path

from edgetrack.sim.live.broker import Broker
from tests.support.daemon import Operator
from tests.support.stage import staged
from tests.support.waiting import wait_for

FLEET = 10_000


def packet_bytes(message):
    """A PUBLISH at QoS 0, without TCP and TLS."""
    rest = 2 + len(message.topic.encode()) + len(message.payload)
    return 1 + (1 if rest < 128 else 2 if rest < 16_384 else 3) + rest


def listen(port, seconds):
    """Packet sizes by topic: of the retained messages, and of the live ones."""
    retained, live = {}, defaultdict(list)

    def count(_client, _data, message):
        topic = message.topic.rpartition("/")[2]
        if message.retain:
            retained[message.topic] = packet_bytes(message)
        else:
            live[topic].append(packet_bytes(message))

    listener = Operator(port, "nobody")
    listener.client.on_message = count
    listener.client.subscribe("#")
    time.sleep(seconds)
    listener.close()
    return retained, live


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=20)
    seconds = parser.parse_args().seconds
    with (
        tempfile.TemporaryDirectory() as folder,
        Broker(Path(folder)) as broker,
        staged(Path(folder), broker, id="room-00001", people={"enabled": True}) as stage,
    ):
        wait_for(lambda: stage.operator.last("candidates"), "the people finder", 60)
        stage.select()
        stage.wait_following()
        retained, live = listen(broker.port, seconds)
    for topic, sizes in sorted(live.items()):
        rate, size = len(sizes) / seconds, sum(sizes) / len(sizes)
        print(
            f"{topic:<12}{rate:5.1f} messages/s of {size:4.0f} bytes, {rate * size:5.0f} bytes/s; "
            f"{FLEET:,} devices: {FLEET * rate:7,.0f}/s, {8e-6 * FLEET * rate * size:5.1f} Mbit/s"
        )
    print(f"retained, {sum(retained.values())} bytes: {json.dumps(retained)}")


if __name__ == "__main__":
    main()
