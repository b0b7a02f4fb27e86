"""Several recordings at once: where each shot goes, and whether it is there already."""

import hashlib
import os
import re
from collections import Counter
from contextlib import ExitStack
from pathlib import Path
from typing import NamedTuple

from edgetrack.core.errors import InputError
from edgetrack.drivers.video.recording import open_container

SUFFIXES = "3gp asf avi dv flv m2t m2ts m4v mkv mov mp4 mpeg mpg mts mxf ogv ts vob webm wmv"
_TAG = re.compile(r"edgetrack-reframe-1-(\w+)-(\w+)-(\w+)")


def recordings(paths: list[Path]) -> list[Path]:
    """A folder stands for the videos in it, without those that are hidden or in further folders."""
    found: list[Path] = []
    for path in paths:
        if not os.path.isdir(path):  # noqa: PTH112 (pathlib raises for a name that is too long)
            found.append(path)
            continue
        try:
            named = [each for each in path.iterdir() if each.suffix[1:].lower() in SUFFIXES.split()]
            videos = sorted(each for each in named if each.name[0] != "." and not each.is_dir())
        except OSError as error:
            raise InputError(f"cannot read the folder {path}: {error.strerror}") from None
        if not videos:
            raise InputError(f"the folder {path} holds no video")
        found += videos
    return list({os.path.realpath(each): each for each in found}.values())


def shots_in(folder: Path, videos: list[Path]) -> list[Path]:
    """Each has the name of its recording. Namesakes also keep their suffix, or their folder's."""
    names = [video.stem for video in videos]
    suffixed = [f"{video.stem}-{video.suffix[1:]}" for video in videos]
    placed = [f"{video.absolute().parent.name}-{video.stem}" for video in videos]
    for longer in (suffixed, placed):
        uses = Counter(name.casefold() for name in names)  # as a memory stick compares them
        names = [b if uses[a.casefold()] > 1 else a for a, b in zip(names, longer, strict=True)]
    name, count = Counter(name.casefold() for name in names).most_common(1)[0]
    if count > 1:
        raise InputError(f"{count} of the recordings would be written to {name}.mp4; rename them")
    return [folder / f"{name}.mp4" for name in names]


def _digest(*facts: object) -> str:
    return hashlib.sha256(repr(facts).encode()).hexdigest()[:10]


class Origin(NamedTuple):
    """What a shot was made from, as digests in the file's keywords."""

    place: str
    content: str
    options: str

    @classmethod
    def of(cls, video: Path, options: object) -> "Origin":
        try:
            with video.open("rb") as file:
                content = _digest(os.fstat(file.fileno()).st_size, file.read(1 << 20))
        except OSError as error:
            raise InputError(f"cannot read the video {video}: {error.strerror}") from None
        return cls(_digest(os.path.realpath(video)), content, _digest(options))

    @property
    def tags(self) -> dict[str, str]:
        return {"keywords": "-".join(("edgetrack-reframe-1", *self))}

    def is_done(self, shot: Path) -> bool:
        """Raises InputError if something else is there, which a batch must not write over."""
        if not shot.is_file() or shot.stat().st_size == 0:
            return False
        try:
            with ExitStack() as stack:
                tags = {k.lower(): v for k, v in open_container(shot, stack).metadata.items()}
        except InputError:
            tags = {}
        match = _TAG.fullmatch(tags.get("keywords", ""))
        if match is None or (match[1] != self.place and match[2] != self.content):
            raise InputError(
                f"{shot} is there already, and is not known to be a shot of this recording; "
                "move it away, or choose another folder"
            )
        return match.groups()[1:] == self[1:]
