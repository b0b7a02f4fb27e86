"""Reads and changes what a shared library needs, and cuts out what the loader never maps.

`strip` can break the libraries in wheels, which were relinked after they were built, and it needs
tools for each architecture. This only moves whole pages, so what is loaded stays the same.
"""

import struct
from pathlib import Path
from typing import NamedTuple

_MAGIC = b"\x7fELF\x02\x01"
"""64 bits, little-endian."""
_PAGE = 1 << 16
"""The largest on either architecture."""
_PT_LOAD, _PT_DYNAMIC = 1, 2
_DT_NEEDED, _DT_STRTAB = 1, 5
_SEGMENT = struct.Struct("<IIQQQQQQ")


class _Segment(NamedTuple):
    kind: int
    flags: int
    offset: int
    address: int
    physical: int
    size: int
    memory_size: int
    align: int


def is_library(path: Path) -> bool:
    if ".so" not in path.name or path.is_symlink() or not path.is_file():
        return False
    with path.open("rb") as file:
        return file.read(len(_MAGIC)) == _MAGIC


def _segments(data: bytes | bytearray) -> tuple[int, list[_Segment]]:
    (table,), (count,) = struct.unpack_from("<Q", data, 32), struct.unpack_from("<H", data, 56)
    rows = _SEGMENT.iter_unpack(data[table : table + count * _SEGMENT.size])
    return table, [_Segment(*row) for row in rows]


def _needed(data: bytes | bytearray) -> dict[str, int]:
    """Each name, and where in the file it stands."""
    segments = _segments(data)[1]
    (dynamic,) = (each for each in segments if each.kind == _PT_DYNAMIC)
    entries = list(struct.iter_unpack("<qQ", data[dynamic.offset :][: dynamic.size // 16 * 16]))
    names = next(value for tag, value in entries if tag == _DT_STRTAB)
    holder = next(s for s in segments if s.kind == _PT_LOAD and 0 <= names - s.address < s.size)
    starts = (holder.offset + names - holder.address + v for tag, v in entries if tag == _DT_NEEDED)
    return {data[start : data.index(0, start)].decode(): start for start in starts}


def needed(path: Path) -> list[str]:
    return list(_needed(path.read_bytes()))


def replace_needed(path: Path, old: str, new: str) -> None:
    """The new name takes the place of the old, so it cannot be longer."""
    if len(new) > len(old):
        raise ValueError(f"{new} is longer than {old}")
    data = bytearray(path.read_bytes())
    start = _needed(data)[old]
    data[start : start + len(new) + 1] = new.encode() + b"\0"
    path.write_bytes(data)


def compact(path: Path) -> None:
    """Drops debugging data, symbol tables that only debuggers read, and padding."""
    data = bytearray(path.read_bytes())
    table, segments = _segments(data)
    used = [(0, 64), (table, table + len(segments) * _SEGMENT.size)]
    used += [(each.offset, each.offset + each.size) for each in segments if each.size]
    cuts, end = [], 0
    for start, stop in sorted(used):
        if start - end >= _PAGE:
            cuts.append((end, (start - end) // _PAGE * _PAGE))
        end = max(end, stop)

    def moved(offset: int) -> int:
        return offset - sum(length for start, length in cuts if start < offset)

    for index, each in enumerate(segments):
        changed = each._replace(offset=moved(each.offset), align=min(each.align, _PAGE))
        _SEGMENT.pack_into(data, table + index * _SEGMENT.size, *changed)
    struct.pack_into("<QQ", data, 32, moved(table), 0)  # and no section headers
    struct.pack_into("<HH", data, 60, 0, 0)
    del data[end:]
    for start, length in reversed(cuts):
        del data[start : start + length]
    path.write_bytes(data)
