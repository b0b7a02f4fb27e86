"""Tally in TSL's UMD protocol, versions 3.1 and 5. No I/O."""

import re
import struct
from collections.abc import Callable
from dataclasses import dataclass

from edgetrack.core.ptz import TallyState
from edgetrack.settings.studio.tally import TallySettings

MAX_PACKET = 2048
_EVERY = 0xFFFF
_START, _DLE = b"\xfe\x02", b"\xfe"
"""On TCP a packet of version 5 begins with the first, and doubles the second inside."""
_V3_SIZE = 18
_V3 = re.compile(rb"[\x80-\xfe][\x00-\x3f](?:[\x20-\x7f][\x00-\x7f]{15}|\x00{16})")
_V3_ALONE = re.compile(rb"[\x80-\xfe][\x00-\x3f][\x20-\xff].{15}", re.DOTALL)
"""Alone in a datagram, a label may have letters that the standard lacks."""
_STUFFED = re.compile(rb"(?:[^\xfe]|\xfe\xfe)*")
_HEADER, _DISPLAY = struct.Struct("<HBBH"), struct.Struct("<HHH")
_SCREEN_CONTROL, _CONTROL_DATA = 0x02, 0x8000
_RED, _GREEN = 1, 2
"""Bits of a lamp's colour; amber has both."""


@dataclass(frozen=True, slots=True)
class TallyReader:
    """Gives what the messages say of this camera, oldest first. Any bytes at all are safe."""

    settings: TallySettings

    def datagram(self, data: bytes) -> list[TallyState]:
        if (states := self.version_5(data)) is not None:
            return states
        if _is_version_5(data):
            return TslSplitter(self).feed(data)
        if _V3_ALONE.fullmatch(data):
            return self.version_3(data)
        states, at = [], 0
        while found := _V3.match(data, at):
            states += self.version_3(found[0])
            at = found.end()
        return states

    def version_3(self, message: bytes) -> list[TallyState]:
        if message[0] & 0x7F != self.settings.address:
            return []
        program, preview = self.settings.program_lamp, self.settings.preview_lamp
        if preview is None:
            preview = 2 if program == 1 else 1
        lit = {number for number in range(1, 5) if message[1] >> (number - 1) & 1}
        return ["program" if program in lit else "preview" if preview in lit else "off"]

    def version_5(self, packet: bytes) -> list[TallyState] | None:
        """None if it is no such packet. A damaged one says nothing, not even in its sound part."""
        if not _HEADER.size <= len(packet) <= MAX_PACKET:
            return None
        count, version, flags, screen = _HEADER.unpack_from(packet)
        if count != len(packet) - 2 or version >= 0x20:
            return None
        wanted = self.settings.screen
        if flags & _SCREEN_CONTROL or (wanted is not None and screen not in (wanted, _EVERY)):
            return []
        states: list[TallyState] = []
        at = _HEADER.size
        while at + _DISPLAY.size <= len(packet):
            index, control, length = _DISPLAY.unpack_from(packet, at)
            at += _DISPLAY.size + length
            if index in (self.settings.address, _EVERY) and not control & _CONTROL_DATA:
                lamps = control | control >> 2 | control >> 4
                states.append("program" if lamps & _RED else "preview" if lamps & _GREEN else "off")
        return states if at == len(packet) else []


def _is_version_5(data: bytes) -> bool:
    """Version 3.1 can begin with the same two bytes, but goes on with text."""
    return data.startswith(_START) and len(data) > 3 and (data[3] < 0x20 or data[2:3] == _DLE)


class TslSplitter:
    """Reads a TCP stream of either version, however the reads fell."""

    def __init__(self, reader: TallyReader) -> None:
        self._reader = reader
        self._rest = b""
        self._only_5 = False
        """Once that version has been seen, the remains of a packet cannot pass for the other."""

    def feed(self, data: bytes) -> list[TallyState]:
        data, at = self._rest + data, 0
        states: list[TallyState] = []
        while len(data) - at > 3:
            if _is_version_5(data[at : at + 4]):
                stuffed = _STUFFED.match(data, at + 2, at + 2 + 2 * MAX_PACKET)
                assert stuffed
                packet = stuffed[0].replace(_DLE * 2, _DLE)
                size = int.from_bytes(packet[:2], "little") + 2
                if len(packet) < size <= MAX_PACKET and stuffed.end() >= len(data) - 1:
                    break
                found = self._reader.version_5(packet[:size])
                self._only_5 |= found is not None
                states += found or []
                at += 2 if found is None else 2 + size + packet.count(_DLE, 0, size)
            elif self._only_5 or data[at] < 0x80:
                at += 1
            elif message := _V3.match(data, at):
                states += self._reader.version_3(message[0])
                at = message.end()
            elif len(data) - at < _V3_SIZE and data[at + 1 :].isascii():
                break
            else:
                at += 1
        self._rest = data[at:]
        return states


class TallyService:
    """For a `StudioListener`. A mixer that falls silent leaves the tally as it was."""

    bytes_per_s = 65_536
    """A mixer may repeat every display of the house several times a second."""

    def __init__(self, settings: TallySettings, show: Callable[[TallyState], None]) -> None:
        self._reader, self._show = TallyReader(settings), show

    def datagram(self, data: bytes, reply: object, sender: object) -> None:
        self.take(self._reader.datagram(data))

    def connect(self, reply: object) -> "_TallyStream":
        return _TallyStream(self, TslSplitter(self._reader))

    def flooded(self, *, losing: bool) -> None:
        pass

    def take(self, states: list[TallyState]) -> None:
        if states:
            self._show(states[-1])


@dataclass(frozen=True, slots=True)
class _TallyStream:
    service: TallyService
    splitter: TslSplitter

    def feed(self, data: bytes) -> None:
        self.service.take(self.splitter.feed(data))

    def close(self) -> None:
        pass
