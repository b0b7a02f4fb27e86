"""The [visca_server] table."""

from typing import Annotated, Self

from pydantic import AfterValidator, Field, model_validator

from edgetrack.core.model import Typed
from edgetrack.settings.studio.networks import Networks
from edgetrack.settings.web import is_loopback, plain_address, split_address


class ViscaServerSettings(Typed):
    listen: Annotated[str, AfterValidator(lambda text: plain_address(text, 52381))] = (
        "127.0.0.1:52381"
    )
    """Address and port, for both UDP and TCP."""
    allow: Networks = ()
    """The addresses or networks that may steer; needed beyond loopback. Loopback always may."""
    max_move_s: float = Field(default=10.0, ge=0.5, le=120)
    """A move ends this long after the stick last changed. Longer allows a slower sweep
    with a held stick; shorter stops the camera sooner when a controller on UDP vanishes."""
    reply_port: int | None = Field(default=None, ge=1, le=65_535)
    """Send UDP replies to this port, as Sony cameras do to 52381; default: the port that asked."""
    tracking_presets: bool = True
    """Recalling preset 80 turns following on, and 81 off. If false they are ordinary presets."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        host, _ = split_address(self.listen)
        if not is_loopback(host) and not self.allow:
            raise ValueError(
                f"VISCA has no log-in, so listening on {host} would let anyone on the network "
                'steer the camera; name the controllers, as in allow = ["192.0.2.0/24"]'
            )
        return self
