"""The support bundle: a zip file of plain JSON, text and JPEG."""

import io
import json
import pickle
import time
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

from edgetrack import __version__
from edgetrack.core.errors import InputError
from edgetrack.recorder import codec
from edgetrack.recorder.buffer import RecordedPicture, Segment

FORMAT, VERSION = "edgetrack-report", 1
MANIFEST, CALLS, PICTURES = "manifest.json", "controller.jsonl", "pictures.jsonl"
MAX_FILE_BYTES = 64 << 20
MAX_UNPACKED_BYTES = 256 << 20
MAX_MEMBERS = 10_000
MAX_PIECE_BYTES = 4 << 20
"""Of one line, picture or document. All four limits are well above what a daemon writes."""
_ZIP_ERRORS = (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError, OSError)


@dataclass
class Contents:
    documents: dict[str, str]
    """By file name; already free of secrets."""
    segments: list[Segment] = field(default_factory=list)
    pictures: list[RecordedPicture] = field(default_factory=list)


def _line(**fields: Any) -> bytes:
    return json.dumps(fields, separators=(",", ":")).encode() + b"\n"


def _start_line(segment: Segment, unix_s: float) -> bytes:
    checkpoint = segment.checkpoint
    fields = {"ts": unix_s, "start": codec.encode(pickle.loads(checkpoint.made_with))}
    if checkpoint.state is not None:
        try:
            fields["state"] = codec.encode(pickle.loads(zlib.decompress(checkpoint.state)))
        except codec.CodecError as error:
            fields["no_state"] = str(error)
    return _line(**fields)


def _call_lines(segments: Iterable[Segment]) -> Iterator[bytes]:
    for index, segment in enumerate(segments):
        stamped_s = None
        for unix_s, (name, arguments, keywords, result, error) in segment.calls():
            unix_s = round(unix_s, 3)
            if stamped_s is None and (index == 0 or not segment.continues):
                yield _start_line(segment, unix_s)
            fields = {
                "ts": unix_s if unix_s != stamped_s else None,
                "call": name,
                "with": codec.encode(arguments),
                "named": codec.encode(keywords) if keywords else None,
                "gave": codec.encode(result),
                "raised": error,
            }
            yield _line(**{key: value for key, value in fields.items() if value is not None})
            stamped_s = unix_s


def pack(contents: Contents) -> bytes:
    manifest = {"format": FORMAT, "version": VERSION, "edgetrack": __version__}
    manifest["ts"] = round(time.time(), 3)
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in {MANIFEST: json.dumps(manifest, indent=1), **contents.documents}.items():
            archive.writestr(name, text.encode(errors="backslashreplace"))
        if contents.segments:
            with archive.open(CALLS, "w") as member:
                member.writelines(_call_lines(contents.segments))
        index = []
        for number, picture in enumerate(contents.pictures):
            name = f"pictures/{number:05}.jpg"
            archive.writestr(name, picture.jpeg, zipfile.ZIP_STORED)
            observation = codec.encode(picture.observation)
            index.append(_line(ts=round(picture.unix_s, 3), file=name, observation=observation))
        if index:
            archive.writestr(PICTURES, b"".join(index))
    return packed.getvalue()


class Bundle:
    """Reads one that may be damaged or hostile. Nothing is unpacked to the disk."""

    def __init__(self, path: Path) -> None:
        self.path = path
        try:
            if (size := path.stat().st_size) > MAX_FILE_BYTES:
                raise self._too_large(size, MAX_FILE_BYTES, "it has")
            if not path.is_file():
                raise InputError(f"{path} is not a file; give the zip file that `report` wrote")
            self._archive = zipfile.ZipFile(path)
        except _ZIP_ERRORS as error:
            if isinstance(error, OSError) and error.filename:
                raise InputError(f"cannot read {path}: {error.strerror}") from None
            raise InputError(f"{path} is not a zip file, or is damaged or cut short") from None
        try:
            self._check()
        except InputError:
            self._archive.close()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._archive.close()

    def damaged(self, cause: object) -> InputError:
        return InputError(f"{self.path} is damaged: {cause}")

    def has(self, name: str) -> bool:
        return self._folder + name in self._names

    def read(self, name: str) -> bytes:
        if not self.has(name):
            raise self.damaged(f"{name!r:.80} is missing")
        if (size := self._archive.getinfo(self._folder + name).file_size) > MAX_PIECE_BYTES:
            raise self._too_large(size, MAX_PIECE_BYTES, f"{name!r:.80} has")
        return self._archive.read(self._folder + name)

    def document(self, name: str) -> dict[str, Any]:
        return self._parsed(self.read(name), name)

    def lines(self, name: str) -> Iterator[tuple[str, dict[str, Any]]]:
        """Each with its place, for messages."""
        with self._archive.open(self._folder + name) as member:
            lines = iter(lambda: member.readline(MAX_PIECE_BYTES + 1), b"")
            for number, line in enumerate(lines, 1):
                place = f"line {number} of {name}"
                if len(line) > MAX_PIECE_BYTES:
                    raise self._too_large(len(line), MAX_PIECE_BYTES, f"{place} has at least")
                yield place, self._parsed(line, place)

    def _parsed(self, data: bytes, place: str) -> dict[str, Any]:
        try:
            fields = json.loads(data)
        except (ValueError, RecursionError) as error:
            raise self.damaged(f"{place} is not JSON ({error})") from None
        if not isinstance(fields, dict):
            raise self.damaged(f"{place} is not a JSON object")
        return fields

    def _too_large(self, size: int, limit: int, what: str) -> InputError:
        return InputError(
            f"{self.path} is too large for a report: {what} {size:,} bytes; the limit is {limit:,}"
        )

    def _check(self) -> None:
        members = self._archive.infolist()
        if len(members) > MAX_MEMBERS:
            raise InputError(f"{self.path} is too large for a report: it has {len(members)} files")
        # zipfile reads no more of a member than its stated size.
        if (size := sum(each.file_size for each in members)) > MAX_UNPACKED_BYTES:
            raise self._too_large(size, MAX_UNPACKED_BYTES, "unpacked it has")
        if any(each.compress_type not in (0, zipfile.ZIP_DEFLATED) for each in members):
            raise InputError(f"{self.path} is packed with a method other than Deflate")
        try:
            wrong = self._archive.testzip()
        except _ZIP_ERRORS as error:
            raise self.damaged(error) from None
        if wrong is not None:
            raise self.damaged(f"{wrong!r:.80} does not match its checksum")
        self._names = {each.filename for each in members}
        # Unpacked and packed again on its way, it has gained a folder.
        found = [name for name in self._names if name.rpartition("/")[2] == MANIFEST]
        self._folder = min(found, key=len, default="").removesuffix(MANIFEST)
        self.manifest = self.document(MANIFEST) if found else {}
        if self.manifest.get("format") != FORMAT:
            raise InputError(f"{self.path} is not a report from `edgetrack report`")
        if (version := self.manifest.get("version")) != VERSION:
            raise InputError(
                f"{self.path} has format version {version!r:.20} and this edgetrack reads version "
                f"{VERSION}; upgrade edgetrack"
            )
