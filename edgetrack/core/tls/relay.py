"""Speaks TLS for FFmpeg, which cannot be told to trust exactly one certificate.

Checking first and then letting FFmpeg connect unchecked would let an impostor take the second
connection. So FFmpeg connects in the clear to a port on loopback, and a small process carries the
bytes. A thread would not do, as PyAV holds Python's lock while it opens an output.
"""

import asyncio
import contextlib
import socket
import sys

from edgetrack.core.tls import contexts

_CHUNK_BYTES = 1 << 16
_PATIENCE_S = 60.0
"""A bound only, on connecting and on a blocked write: FFmpeg gives up sooner."""


async def _pump(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
    try:
        while data := await reader.read(_CHUNK_BYTES):
            writer.write(data)
            async with asyncio.timeout(_PATIENCE_S):
                await writer.drain()
    except OSError:
        writer.transport.abort()
    else:
        writer.close()


async def _serve(listener: socket.socket, host: str, port: int, fingerprint: str) -> None:
    context = contexts.exact({fingerprint})
    carrying: set[asyncio.Task[None] | None] = set()  # the loop's own references are weak

    async def carry(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        carrying.add(asyncio.current_task())
        with contextlib.closing(writer), contextlib.suppress(OSError):
            async with asyncio.timeout(_PATIENCE_S):
                far_reader, far_writer = await asyncio.open_connection(host, port, ssl=context)
            await asyncio.gather(_pump(reader, far_writer), _pump(far_reader, writer))
        carrying.discard(asyncio.current_task())

    await asyncio.start_server(carry, sock=listener)
    await asyncio.to_thread(sys.stdin.read)  # which ends with the process that started this one


if __name__ == "__main__":
    descriptor, name, number, pin = sys.argv[1:]
    asyncio.run(_serve(socket.socket(fileno=int(descriptor)), name, int(number), pin))
