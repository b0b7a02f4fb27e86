"""The senders that a listener with no log-in accepts."""

import ipaddress
from typing import Annotated

from pydantic import AfterValidator, BeforeValidator, Field


def _network(text: str) -> str:
    try:
        return str(ipaddress.ip_network(text.strip(), strict=False))
    except ValueError:
        raise ValueError("give an IP address or a network, as in 192.0.2.0/24") from None


Networks = Annotated[
    tuple[Annotated[str, AfterValidator(_network)], ...],
    Field(max_length=64),
    BeforeValidator(lambda given: [given] if isinstance(given, str) else given),
]
