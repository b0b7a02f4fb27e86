"""The policy without pinning, for a library that connects by itself with blocking sockets."""

import socket
import ssl
from collections.abc import Callable
from typing import Any, Self

from edgetrack.core.tls import contexts
from edgetrack.core.tls.policy import Policy


class StrictContext(ssl.SSLContext):
    """It makes no trial connection, which a hosted broker would count and log."""

    _authority: ssl.SSLContext
    _exact: ssl.SSLContext | None

    @classmethod
    def of(cls, policy: Policy, prepare: Callable[[ssl.SSLContext], None]) -> Self:
        self, own = cls(ssl.PROTOCOL_TLS_CLIENT), policy.own()
        self._authority = contexts.by_authority(policy.ca_file)
        self._exact = contexts.exact(own) if own else None
        for context in filter(None, (self._authority, self._exact)):
            prepare(context)
        return self

    def wrap_socket(self, sock: socket.socket, *_: Any, **given: Any) -> ssl.SSLSocket:
        host, place, timeout_s = given["server_hostname"], sock.getpeername(), sock.gettimeout()
        try:
            return self._authority.wrap_socket(sock, server_hostname=host)
        except ssl.SSLCertVerificationError as refusal:
            if self._exact is None:
                raise
            try:
                with socket.create_connection(place[:2], timeout_s) as again:
                    return self._exact.wrap_socket(again, server_hostname=host)
            except OSError:
                raise refusal from None
