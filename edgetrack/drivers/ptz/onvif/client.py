"""The calls of ONVIF's PTZ service. Its failures all leave as LinkError."""

import asyncio
import ssl
from typing import Any

from yarl import URL
from zeep.exceptions import Error as SoapError
from zeep.exceptions import Fault as SoapFault
from zeep.exceptions import TransportError
from zeep.helpers import serialize_object

from edgetrack.drivers.ptz.http.response import LOGIN_RETRY_S
from edgetrack.drivers.ptz.links import LinkError
from edgetrack.drivers.ptz.onvif.calls import (
    CALL_TIMEOUT_S,
    QUERY_TIMEOUT_S,
    Call,
    OnvifFault,
    PtzConfiguration,
)
from edgetrack.drivers.ptz.onvif.device import (
    MEDIA,
    MEDIA2,
    PTZ,
    MediaProfile,
    OnvifDevice,
    is_login_failure,
    reason,
)
from edgetrack.settings.ptz import PtzSettings

_STOP_PATIENCE_S = 0.15
"""How long one way of stopping holds up the next. Shorter gives slow cameras two calls at once."""
_UNREPEATABLE = ("RelativeMove", "SetPreset")


class OnvifClient:
    """Lives on one event loop."""

    def __init__(self, settings: PtzSettings, password: str, context: ssl.SSLContext) -> None:
        self._settings = settings
        scheme, host, number = settings.endpoint
        url = URL.build(scheme=scheme, host=host, port=number).with_path(settings.url_path)
        self._device = OnvifDevice(url, settings.username, password, context)
        self._ptz: Any = None
        self._ptz_once: Any = None
        self._token = ""

    async def connect(self) -> PtzConfiguration:
        port = self._settings.shown_port
        try:
            return await self._connect()
        except LinkError:
            raise
        except Exception as error:  # the library lets through whatever a strange reply causes
            if is_login_failure(error):
                problem = f"{port} refused the login; check ptz.username and ptz.password"
                raise LinkError(problem, retry_s=LOGIN_RETRY_S) from None
            raise LinkError(f"cannot reach an ONVIF camera at {port}: {reason(error)}") from None

    async def _connect(self) -> PtzConfiguration:
        device, port = self._device, self._settings.shown_port
        await device.meet(PTZ)
        if PTZ not in device.addresses:
            raise LinkError(f"{port} offers no ONVIF PTZ service", retry_s=5)
        wanted = self._settings.onvif_profile
        profiles = await self._steered_profiles(wanted)
        chosen = next((each for each in profiles if wanted in ("", each.token, each.name)), None)
        if chosen is None or chosen.ptz is None:
            names = ", ".join(each.token for each in profiles)[:160]
            problem = (
                f"no profile {wanted!r}; it has {names}" if profiles else "no profile with PTZ"
            )
            raise LinkError(f"{port} has {problem}", retry_s=5)
        self._token, places = chosen.token, device.places(PTZ)
        place = await device.first(places, device.reach) if len(places) > 1 else places[0]
        self._ptz = await device.service("ptz", place)
        self._ptz_once = await device.service("ptz", place, once=True)
        return chosen.ptz

    async def _steered_profiles(self, wanted: str) -> list[MediaProfile]:
        device, profiles = self._device, []
        try:
            profiles = [each for each in await device.profiles(MEDIA) if each.ptz]
        except SoapError as error:
            if MEDIA2 not in device.addresses or is_login_failure(error):
                raise
        if not any(wanted in ("", each.token, each.name) for each in profiles):
            profiles += [each for each in await device.profiles(MEDIA2) if each.ptz]
        return profiles

    async def _one(self, operation: str, fields: dict[str, Any]) -> Any:
        query = operation.startswith("Get")
        owner = {} if "ConfigurationToken" in fields else {"ProfileToken": self._token}
        try:
            service = self._ptz_once if operation in _UNREPEATABLE else self._ptz
            call = getattr(service, operation)(owner | fields)
            result = await asyncio.wait_for(call, QUERY_TIMEOUT_S if query else CALL_TIMEOUT_S)
            return serialize_object(result, dict)
        except (SoapFault, TransportError) as error:
            # Perhaps a clock has jumped; connecting measures it anew.
            if is_login_failure(error) and operation != "GetConfigurationOptions":
                raise
            return OnvifFault(reason(error))
        except Exception as error:
            if not query:
                raise
            await OnvifDevice.reach(URL(self._ptz.xaddr))  # a failed query alone is no broken line
            return OnvifFault(reason(error))

    async def _stop(self, calls: list[Call]) -> list[Any]:
        """Every way of stopping is tried, whatever became of the one before."""
        ways = []
        for call in calls:
            ways.append(way := asyncio.ensure_future(self._one(*call)))
            way.add_done_callback(lambda done: done.cancelled() or done.exception())
            await asyncio.wait([way], timeout=_STOP_PATIENCE_S)
        await asyncio.wait(ways[1:])
        if any(way.exception() or isinstance(way.result(), OnvifFault) for way in ways[1:]):
            await asyncio.wait(ways)
        errors = [way.exception() if way.done() else TimeoutError() for way in ways]
        if errors[0] and all(errors):
            raise errors[0]
        pairs = zip(ways, errors, strict=True)
        return [OnvifFault(reason(error)) if error else way.result() for way, error in pairs]

    async def call(self, calls: list[Call]) -> list[Any]:
        try:
            if calls[0][0] == "Stop":
                return await self._stop(calls)
            return [await self._one(operation, fields) for operation, fields in calls]
        except Exception as error:
            raise LinkError(f"lost {self._settings.shown_port}: {reason(error)}") from None

    async def close(self) -> None:
        await self._device.close()
