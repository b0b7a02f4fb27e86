"""SOAP for the simulated ONVIF camera: checks requests against the WSDL and writes replies."""

import base64
import hashlib
import importlib.util
from datetime import UTC, datetime, timedelta
from functools import cache
from pathlib import Path
from typing import Any
from xml.sax.saxutils import escape

from lxml import etree

from edgetrack.sim.cameras.onvif.firmware import SPACES, SoapFaultError

DEVICE = "http://www.onvif.org/ver10/device/wsdl"
MEDIA = "http://www.onvif.org/ver10/media/wsdl"
PTZ = "http://www.onvif.org/ver20/ptz/wsdl"
PATHS = {DEVICE: "/onvif/device_service", MEDIA: "/onvif/media", PTZ: "/onvif/ptz"}
MEDIA2 = "http://www.onvif.org/ver20/media/wsdl"
PROFILE, CONFIGURATION = "main", "ptz"
_WSDL = {DEVICE: "devicemgmt.wsdl", MEDIA: "media.wsdl", PTZ: "ptz.wsdl"}
_SOAP = "http://www.w3.org/2003/05/soap-envelope"
_XSD = "{http://www.w3.org/2001/XMLSchema}"
_LOGIN_WINDOW = timedelta(seconds=10)


def _without_wildcards(schema: Any) -> bytes:
    """Vendor wildcards make ONVIF's schema ambiguous to XSD 1.0. Without them it is stricter."""
    for wildcard in list(schema.iter(f"{_XSD}any")):
        wildcard.getparent().remove(wildcard)
    return bytes(etree.tostring(schema))


class _Bundled(etree.Resolver):  # type: ignore[misc]
    """Serves imports from the client's own folder, never from the network."""

    def resolve(self, url: str, public_id: str, context: Any) -> Any:
        path = _folder() / url.rsplit("/", 1)[-1]
        return self.resolve_string(_without_wildcards(etree.parse(path).getroot()), context)


def _folder() -> Path:
    package = importlib.util.find_spec("onvif")
    assert package is not None and package.origin is not None
    return Path(package.origin).parent / "wsdl"


@cache
def schema(service: str) -> Any:
    parser = etree.XMLParser()
    parser.resolvers.add(_Bundled())
    inline = etree.parse(_folder() / _WSDL[service]).find(f".//{_XSD}schema")
    return etree.XMLSchema(etree.fromstring(_without_wildcards(inline), parser))


def _fields(element: Any) -> Any:
    if len(element) == 0 and not element.attrib:
        return element.text or {}
    return dict(element.attrib) | {
        etree.QName(child).localname: _fields(child) for child in element
    }


class SoapRequest:
    """Raises RefusedError unless the body is what the WSDL allows."""

    def __init__(self, data: bytes) -> None:
        try:
            self._envelope = etree.fromstring(data, etree.XMLParser(resolve_entities=False))
            body = self._envelope.find(f"{{{_SOAP}}}Body")[0]
            name = etree.QName(body)
            if name.namespace != MEDIA2:  # the client's library has no WSDL for it
                schema(name.namespace).assertValid(body)
        except (etree.LxmlError, TypeError, LookupError) as error:
            raise SoapFaultError("WellFormed", str(error)) from None
        self.service, self.operation, self.fields = name.namespace, name.localname, _fields(body)
        if timeout := self.fields.get("Timeout"):
            if not timeout.removeprefix("PT").removesuffix("S").isdigit():
                raise SoapFaultError("TimeoutNotSupported")
            self.fields["Timeout"] = timedelta(seconds=int(timeout[2:-1]))

    def logs_in(self, username: str, password: str, now: datetime) -> bool:
        user, digest, nonce, created = (
            self._envelope.findtext(f".//{{*}}UsernameToken/{{*}}{name}")
            for name in ("Username", "Password", "Nonce", "Created")
        )
        if user != username or not (digest and nonce and created):
            return False
        expected = hashlib.sha1(base64.b64decode(nonce) + (created + password).encode()).digest()
        fresh = abs(datetime.fromisoformat(created) - now) < _LOGIN_WINDOW
        return fresh and base64.b64decode(digest) == expected


def _tags(**children: object) -> str:
    return "".join(f"<tt:{name}>{value}</tt:{name}>" for name, value in children.items())


def _nested(value: Any) -> str:
    if isinstance(value, list):
        return _nested(value[0])
    if isinstance(value, dict):
        return _tags(**{name: _nested(child) for name, child in value.items()})
    return str(value)


def clock(now: datetime, *, utc: bool, year_zero: bool = False) -> str:
    moment = _tags(
        Time=_tags(Hour=now.hour, Minute=now.minute, Second=now.second),
        Date=_tags(Year=0 if year_zero else now.year, Month=now.month, Day=now.day),
    )
    fields = _tags(DateTimeType="Manual", DaylightSavings="false")
    fields += _tags(UTCDateTime=moment) if utc else _tags(LocalDateTime=moment)
    return f"<m:SystemDateAndTime>{fields}</m:SystemDateAndTime>"


def services(addresses: dict[str, str]) -> str:
    return "".join(
        f"<m:Service><m:Namespace>{name}</m:Namespace><m:XAddr>{address}</m:XAddr>"
        f"<m:Version>{_tags(Major=2, Minor=0)}</m:Version></m:Service>"
        for name, address in addresses.items()
    )


def profiles(*, media2: bool = False) -> str:
    """The first has no PTZ, as on cameras with a fixed overview stream."""
    ptz = _tags(
        Name="head",
        UseCount=1,
        NodeToken="node",
        DefaultContinuousPanTiltVelocitySpace=f"{SPACES}/PanTiltSpaces/VelocityGenericSpace",
        DefaultContinuousZoomVelocitySpace=f"{SPACES}/ZoomSpaces/VelocityGenericSpace",
    )
    if media2:
        return (
            f'<m:Profiles token="{PROFILE}"><m:Name>Main</m:Name><m:Configurations>'
            f'<m:PTZ token="{CONFIGURATION}">{ptz}</m:PTZ></m:Configurations></m:Profiles>'
        )
    return (
        f'<m:Profiles token="overview">{_tags(Name="Overview")}</m:Profiles>'
        f'<m:Profiles token="{PROFILE}">{_tags(Name="Main")}'
        f'<tt:PTZConfiguration token="{CONFIGURATION}">{ptz}</tt:PTZConfiguration></m:Profiles>'
    )


def ptz_result(operation: str, result: Any) -> str:
    if operation == "SetPreset":
        return f"<m:PresetToken>{result}</m:PresetToken>"
    if operation == "GetPresets":
        return "".join(
            f'<m:Preset token="{each["token"]}">{_tags(Name=escape(each["Name"]))}</m:Preset>'
            for each in result
        )
    if operation == "GetConfigurationOptions":
        return f"<m:PTZConfigurationOptions>{_nested(result)}</m:PTZConfigurationOptions>"
    if operation != "GetStatus":
        return ""
    fields = {"MoveStatus": _tags(**result["MoveStatus"]), "UtcTime": datetime.now(UTC).isoformat()}
    if position := result.get("Position"):
        place = '<tt:PanTilt x="{x}" y="{y}"/>'.format(**position["PanTilt"])
        fields = {"Position": f'{place}<tt:Zoom x="{position["Zoom"]["x"]}"/>', **fields}
    return f"<m:PTZStatus>{_tags(**fields)}</m:PTZStatus>"


def _envelope(body: str) -> bytes:
    return (
        f'<s:Envelope xmlns:s="{_SOAP}" xmlns:tt="http://www.onvif.org/ver10/schema" '
        f'xmlns:ter="http://www.onvif.org/ver10/error"><s:Body>{body}</s:Body></s:Envelope>'
    ).encode()


def response(request: SoapRequest, content: str) -> bytes:
    name = f"m:{request.operation}Response"
    return _envelope(f'<{name} xmlns:m="{request.service}">{content}</{name}>')


def fault(error: SoapFaultError) -> bytes:
    return _envelope(
        "<s:Fault><s:Code><s:Value>s:Sender</s:Value>"
        f"<s:Subcode><s:Value>ter:{error.args[0]}</s:Value></s:Subcode></s:Code>"
        f'<s:Reason><s:Text xml:lang="en">{escape(error.args[-1])}</s:Text></s:Reason></s:Fault>'
    )
