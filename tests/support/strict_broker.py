"""A proxy in front of Mosquitto that enforces the limits of hosted brokers, as their documents
give them. It closes the connection on a breach, without a word."""

import contextlib
import socket
import socketserver
import threading

CONNECT, PUBLISH, SUBSCRIBE = 1, 3, 8


def _varint(read):
    value, raw = 0, b""
    while not raw or raw[-1] & 128:
        raw += read(1)
        value |= (raw[-1] & 127) << 7 * (len(raw) - 1)
    return value, raw


class _Body:
    def __init__(self, data):
        self.rest = data

    def take(self, count):
        taken, self.rest = self.rest[:count], self.rest[count:]
        return taken

    def text(self):
        return self.take(int.from_bytes(self.take(2))).decode()

    def skip_properties(self):
        self.take(_varint(self.take)[0])


def _packets(connection):
    def read(count):
        data = stream.read(count)
        if len(data) < count:
            raise ConnectionError
        return data

    with connection.makefile("rb") as stream, contextlib.suppress(OSError):
        while True:
            first = read(1)
            length, raw = _varint(read)
            body = read(length)
            yield first[0], _Body(body), first + raw + body


class _Connection(socketserver.BaseRequestHandler):
    def handle(self):
        self.rules, self.filters = self.server, set()
        with socket.create_connection(("127.0.0.1", self.rules.broker_port)) as broker:
            for each in (broker, self.request):
                each.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            threading.Thread(target=self.pass_down, args=[broker], daemon=True).start()
            with contextlib.suppress(OSError):
                for first, body, packet in _packets(self.request):
                    if breach := self.breach(first >> 4, body, len(packet)):
                        self.rules.breaches.append(breach)
                        break
                    broker.sendall(packet)
                broker.shutdown(socket.SHUT_RDWR)

    def pass_down(self, broker):
        with contextlib.suppress(OSError):
            for first, body, packet in _packets(broker):
                retained = first >> 4 == PUBLISH and first & 1
                if not (retained and self.rules.hides_retained and body.text() not in self.filters):
                    self.request.sendall(packet)
            self.request.shutdown(socket.SHUT_RDWR)

    def breach(self, kind, body, size):
        rules = self.rules
        if size > 128 * 1024:
            return "too large"
        if kind == CONNECT:
            body.text()
            self.mqtt5 = body.take(4)[0] == 5
            if self.mqtt5 and rules.answer_to_mqtt5 is not None:
                self.request.sendall(rules.answer_to_mqtt5)
                return "MQTT 5"
            if self.mqtt5:
                body.skip_properties()
            rules.client_ids.append(client_id := body.text())
            if not client_id or rules.only_client not in (None, client_id):
                return f"client id {client_id!r}"
        if kind == PUBLISH and rules.forbids(topic := body.text()):
            return topic
        if kind in (SUBSCRIBE, SUBSCRIBE + 2):
            body.take(2)
            if self.mqtt5:
                body.skip_properties()
            filters = []
            while body.rest:
                filters.append(body.text())
                body.take(kind == SUBSCRIBE)
            if kind == SUBSCRIBE:
                self.filters |= set(filters)
            else:
                self.filters -= set(filters)
            if len(filters) > 8 or len(self.filters) > 50:
                return "too many filters"
            return next(filter(rules.forbids, filters), None)
        return None


@contextlib.contextmanager
def strict_broker(
    broker,
    forbids=lambda topic: False,
    only_client=None,
    hides_retained=False,
    answer_to_mqtt5=None,
):
    """Yields the proxy, with its `port`, the `client_ids` seen and the `breaches`."""
    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), _Connection) as proxy:
        proxy.daemon_threads = True
        proxy.broker_port, proxy.port = broker.port, proxy.server_address[1]
        proxy.forbids, proxy.only_client = forbids, only_client
        proxy.hides_retained, proxy.answer_to_mqtt5 = hides_retained, answer_to_mqtt5
        proxy.client_ids, proxy.breaches = [], []
        threading.Thread(target=proxy.serve_forever, args=[0.02], daemon=True).start()
        try:
            yield proxy
        finally:
            proxy.shutdown()
