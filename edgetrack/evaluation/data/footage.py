"""Finds labelled clips in a folder: our own layout, OTB's and MOTChallenge's."""

import fnmatch
import re
from collections.abc import Generator, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import cv2
import numpy as np

from edgetrack.core.errors import InputError
from edgetrack.core.frame import Frame
from edgetrack.core.text import read_text
from edgetrack.drivers.video.file import probe, read_frames
from edgetrack.drivers.video.opencv import as_bgr, silence_logs, stderr_muted

PICTURE_FPS = 30.0
"""For a folder of pictures without a seqinfo.ini."""
MAX_DEPTH = 3
"""Clips are looked for this many folders down: enough for data/MOT17/train/NAME."""

Kind = Literal["single", "crowd", "points"]
_LABELS: dict[str, Kind] = {
    "groundtruth.txt": "single",
    "groundtruth_rect*.txt": "single",
    "gt.txt": "crowd",
    "points.txt": "points",
}
_VIDEOS = (".mp4", ".mkv", ".avi", ".mov", ".webm", ".ts", ".mpg", ".m4v")
_PICTURES = (".jpg", ".jpeg", ".png", ".bmp")


@dataclass(frozen=True)
class Clip:
    name: str
    kind: Kind
    folder: Path
    labels: tuple[Path, ...]
    """OTB has a file for each target."""
    video: Path | None
    pictures: tuple[Path, ...] = ()
    fps: float = PICTURE_FPS

    def length(self) -> int:
        """In frames; 0 if a video does not state it."""
        return probe(self.video).frames if self.video else len(self.pictures)

    def frames(self, start: int = 0) -> Generator[Frame, None, None]:
        if self.video:
            yield from read_frames(self.video, start)
            return
        silence_logs()
        for number, path in enumerate(self.pictures[start:], start):
            try:
                with stderr_muted():
                    picture = cv2.imdecode(np.fromfile(path, np.uint8), cv2.IMREAD_COLOR)
            except (OSError, cv2.error):
                picture = None
            if picture is None:
                raise InputError(f"{path} cannot be read as a picture")
            yield Frame(as_bgr(picture, str(path)), number / self.fps, number)


def _entries(folder: Path) -> list[Path]:
    """In natural order, so that 10.jpg follows 9.jpg; without hidden files."""

    def key(path: Path) -> str:
        return re.sub(r"\d+", lambda digits: digits[0].zfill(12), path.name)

    try:
        return sorted((path for path in folder.iterdir() if path.name[0] != "."), key=key)
    except OSError as error:
        raise InputError(f"cannot read the folder {folder}: {error.strerror}") from None


def _stated_fps(info: Path) -> float:
    if not info.is_file():
        return PICTURE_FPS
    line = re.search(r"(?im)^\s*frameRate\s*[=:](.*)", read_text(info, "replace"))
    if line is None:
        return PICTURE_FPS
    number = re.fullmatch(r"[\s\"']*(\d+(\.\d*)?)[\s\"']*([;#].*)?", line[1])
    if number is None or float(number[1]) == 0:
        raise InputError(f"{info}: frameRate must be a number above 0, not {line[1].strip()!r}")
    return float(number[1])


def _clip(folder: Path) -> Clip | None:
    entries = _entries(folder)
    files = entries + (_entries(folder / "gt") if (folder / "gt").is_dir() else [])
    for pattern, kind in _LABELS.items():
        labels = tuple(path for path in files if fnmatch.fnmatch(path.name.lower(), pattern))
        if not labels:
            continue
        name = folder.resolve().name
        videos = [path for path in entries if path.suffix.lower() in _VIDEOS]
        videos = [path for path in videos if path.stem.lower() == "video"] or videos
        inner = next((path for path in entries if path.name in ("img", "img1")), None)
        if videos and not inner:
            if len(videos) > 1:
                raise InputError(f"{folder} has several videos; call the labelled one video.*")
            return Clip(name, kind, folder, labels, videos[0])
        beside = _entries(inner) if inner else entries
        pictures = tuple(path for path in beside if path.suffix.lower() in _PICTURES)
        if not pictures:
            raise InputError(f"{folder} has labels but neither a video nor pictures in img/")
        return Clip(name, kind, folder, labels, None, pictures, _stated_fps(folder / "seqinfo.ini"))
    return None


def _walk(folder: Path, depth: int) -> Iterator[Clip]:
    if clip := _clip(folder):
        yield clip
    elif depth:
        for inner in _entries(folder):
            if inner.is_dir():
                yield from _walk(inner, depth - 1)


def find_clips(folder: Path | str) -> list[Clip]:
    clips = list(_walk(Path(folder), MAX_DEPTH))
    if not clips:
        raise InputError(f"no labelled clip in {folder}: looked for {', '.join(_LABELS)}")
    return clips


def matches(name: str, patterns: Sequence[str]) -> bool:
    """In any letter case, with * and ? as in the shell."""
    return any(fnmatch.fnmatchcase(name.casefold(), each.casefold()) for each in patterns)
