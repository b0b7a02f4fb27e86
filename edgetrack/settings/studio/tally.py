"""The [tally] table."""

from typing import Annotated, Self

from pydantic import AfterValidator, Field, model_validator

from edgetrack.core.model import Typed
from edgetrack.settings.studio.networks import Networks
from edgetrack.settings.web import plain_address


class TallySettings(Typed):
    listen: Annotated[str, AfterValidator(lambda text: plain_address(text, 8900))] = (
        "127.0.0.1:8900"
    )
    """Address and port for TSL UMD 3.1 or 5, on both UDP and TCP."""
    address: int = Field(default=1, ge=0, le=65_534)
    """This camera's display address (3.1, up to 126) or display index (5) at the mixer."""
    screen: int | None = Field(default=None, ge=0, le=65_534)
    """In version 5, heed this screen only; by default every screen."""
    program_lamp: int = Field(default=2, ge=1, le=4)
    """In version 3.1, which of the four tallies means on air."""
    preview_lamp: int | None = Field(default=None, ge=0, le=4)
    """In version 3.1, which means preview, or 0 for none; by default 1, or 2 if 1 is on air."""
    allow: Networks = ()
    """The addresses or networks that are heeded; needed beyond loopback, which always is."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.preview_lamp == self.program_lamp:
            raise ValueError("preview_lamp and program_lamp must differ")
        return self
