"""Runs an aiohttp application on an address, and says why when it cannot."""

import errno
import os

from aiohttp import web

from edgetrack.core.errors import EdgetrackError

_ADVICE = {
    errno.EADDRINUSE: "another program, perhaps a second edgetrack, has this port",
    errno.EADDRNOTAVAIL: "this box has no such address",
    errno.EACCES: "ports below 1024 need a privilege",
}


class Listener:
    def __init__(self, runner: web.AppRunner) -> None:
        self._runner = runner
        host, port = runner.addresses[0][:2]
        self.port = int(port)
        host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
        self.url = f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"

    async def close(self) -> None:
        await self._runner.cleanup()


async def listen(app: web.Application, host: str, port: int, option: str) -> Listener:
    """`option` names the setting or flag that the address came from."""
    runner = web.AppRunner(app, access_log=None, shutdown_timeout=0.5, keepalive_timeout=75)
    await runner.setup()
    try:
        await web.TCPSite(runner, host, port).start()
    except (OSError, UnicodeError) as error:
        await runner.cleanup()
        code = getattr(error, "errno", None) or 0
        cause = os.strerror(code).lower() if code > 0 else str(error)
        advice = f" ({_ADVICE[code]})" if code in _ADVICE else ""
        raise EdgetrackError(
            f"cannot listen on {host}:{port}: {cause}{advice}; change {option}"
        ) from None
    return Listener(runner)
