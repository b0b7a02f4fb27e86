"""TLS on loopback in front of any plain server, with a certificate that a test can change."""

import asyncio
import ssl
import threading
from contextlib import closing, suppress
from datetime import UTC, datetime, timedelta
from ipaddress import ip_address

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec


def certificate(path, *, expired=False, names_loopback=False):
    """Self-signed, with its key in the same file."""
    key = ec.generate_private_key(ec.SECP256R1())
    name = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, path.stem)])
    start = datetime.now(UTC) - timedelta(days=400 if expired else 1)
    made = x509.CertificateBuilder(name, name, key.public_key(), 1, start, start + timedelta(30))
    if names_loopback:
        names = x509.SubjectAlternativeName([x509.IPAddress(ip_address("127.0.0.1"))])
        made = made.add_extension(names, critical=False)
    pem, plain = serialization.Encoding.PEM, serialization.NoEncryption()
    secret = key.private_bytes(pem, serialization.PrivateFormat.PKCS8, plain)
    path.write_bytes(made.sign(key, hashes.SHA256()).public_bytes(pem) + secret)
    return path


class TlsFront:
    """Each connection is shown the first of `certificates`, which is dropped if more follow."""

    def __init__(self, behind_port, *certificates):
        self.behind_port, self.certificates = behind_port, list(certificates)
        self.heard = {}
        """What clients sent once the handshake was over, by certificate."""

    async def _pump(self, reader, writer, shown=None):
        with closing(writer), suppress(OSError):
            while data := await reader.read(1 << 16):
                if shown:
                    self.heard[shown] = self.heard.get(shown, b"") + data
                writer.write(data)

    async def _behind(self):
        while True:  # it may still be starting
            with suppress(ConnectionRefusedError):
                return await asyncio.open_connection("127.0.0.1", self.behind_port)
            await asyncio.sleep(0.02)

    async def _serve(self, reader, writer):
        shown = self.certificates.pop(0) if self.certificates[1:] else self.certificates[0]
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        context.load_cert_chain(shown)
        with closing(writer), suppress(OSError, asyncio.CancelledError):
            await writer.start_tls(context)
            if not (first := await reader.read(1 << 16)):
                return
            self.heard[shown] = self.heard.get(shown, b"") + first
            back, forth = await self._behind()
            forth.write(first)
            await asyncio.gather(self._pump(reader, forth, shown), self._pump(back, writer))

    async def _run(self, ready):
        self._loop, self._over = asyncio.get_running_loop(), asyncio.Event()
        with closing(await asyncio.start_server(self._serve, "127.0.0.1", 0)) as server:
            self.port = server.sockets[0].getsockname()[1]
            ready.set()
            await self._over.wait()

    def __enter__(self):
        ready = threading.Event()
        self._thread = threading.Thread(target=asyncio.run, args=[self._run(ready)], daemon=True)
        self._thread.start()
        ready.wait()
        return self

    def __exit__(self, *_):
        self._loop.call_soon_threadsafe(self._over.set)
        self._thread.join()
