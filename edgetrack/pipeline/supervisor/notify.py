"""Tells systemd that the service is ready, what it is doing, and that it is alive."""

import logging
import os
import time

log = logging.getLogger(__name__)


class Notifier:
    def __init__(self) -> None:
        self._notify = None
        self._status = ""
        self._fed_s = 0.0
        # A quarter of the time-out leaves room for a late turn of the loop.
        self._feed_every_s = int(os.environ.get("WATCHDOG_USEC", "0")) / 4e6
        if "NOTIFY_SOCKET" in os.environ:
            try:
                from systemd.daemon import notify
            except ImportError as error:
                log.error("cannot notify systemd (%s); pip install '.[systemd]'", error)
            else:
                self._notify = notify

    def ready(self) -> None:
        self._send("READY=1")

    def reloading(self) -> None:
        self._send(f"RELOADING=1\nMONOTONIC_USEC={time.monotonic_ns() // 1000}")

    def stopping(self) -> None:
        self._send("STOPPING=1")

    def status(self, text: str) -> None:
        # A line break would start another assignment, and the binding raises on a NUL.
        line = " ".join("".join(each if each.isprintable() else " " for each in text).split())
        if line != self._status:
            self._status = line
            self._send(f"STATUS={line}")

    def feed_watchdog(self, now_s: float) -> None:
        if self._feed_every_s and now_s - self._fed_s >= self._feed_every_s:
            self._fed_s = now_s
            self._send("WATCHDOG=1")

    def _send(self, state: str) -> None:
        if self._notify is not None:
            try:
                self._notify(state)
            except OSError as error:
                log.warning("cannot notify systemd: %s", error)
