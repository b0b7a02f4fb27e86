"""Every PTZ protocol, one row each. `drivers.ptz.registry` loads the package that a row names.

The rows are here, below the drivers, because the [ptz] table is checked against them.
"""

from dataclasses import dataclass

from edgetrack.core.errors import InputError
from edgetrack.core.model import suggestion

_LINES = ("serial", "tcp", "udp")
_WEB = ("http", "https")


@dataclass(frozen=True, slots=True)
class PtzProtocol:
    package: str | None
    """In `edgetrack.drivers.ptz`: it holds `driver.create(settings, lock=)` and profiles.toml."""
    schemes: tuple[str, ...] = ()
    """The kinds of port that it runs on, the usual one first. None at all: it has no port."""
    usual_causes: str = ""
    """What to check when the camera has never answered."""
    addresses: range = range(256)

    @property
    def paced_by_baud(self) -> bool:
        """Its bytes end up on a serial line, even if they start on a socket."""
        return "serial" in self.schemes


_WIRING = "power, protocol, baud, address and wiring"
PROTOCOLS = {
    "visca": PtzProtocol("visca", _LINES, _WIRING, range(1, 8)),
    "pelco-d": PtzProtocol("pelco", _LINES, _WIRING),
    "visca-ip": PtzProtocol(
        "visca", ("udp", "tcp"), "power, host, port number and ip_header", range(1, 8)
    ),
    "onvif": PtzProtocol("onvif", _WEB, "power, host, port number and that ONVIF is switched on"),
    "panasonic": PtzProtocol("panasonic", _WEB, "power, host and port number"),
    "canon": PtzProtocol("canon", _WEB, "power, host and port number"),
    "uvc": PtzProtocol("uvc", ("device",), "the cable"),
    "digital": PtzProtocol("digital"),
    "none": PtzProtocol(None),
}


def protocol_named(name: str) -> PtzProtocol:
    if name not in PROTOCOLS:
        raise InputError(f"unknown PTZ protocol {name[:60]!r}; {suggestion(name, PROTOCOLS)}")
    return PROTOCOLS[name]


def protocols_on(*schemes: str) -> list[str]:
    """The names of those that run on one of these kinds of port, or with none given, on any."""
    return [
        name
        for name, protocol in PROTOCOLS.items()
        if any(scheme in schemes or not schemes for scheme in protocol.schemes)
    ]
