"""Scores what a people finder saw in whole clips."""

from collections.abc import Callable, Sequence
from contextlib import closing
from itertools import islice
from pathlib import Path

from edgetrack.core.errors import InputError
from edgetrack.core.model import suggestion
from edgetrack.evaluation.data.footage import Clip, find_clips, matches
from edgetrack.evaluation.data.labels import LabelledBox, read_crowd, read_points, read_results
from edgetrack.evaluation.scores.multi import HeadScores, PeopleScores, score_heads, score_people
from edgetrack.models.store import ModelStore
from edgetrack.people.recording import find_people
from edgetrack.settings.people import PeopleSettings

ClipScores = PeopleScores | HeadScores
FinderScores = dict[str, dict[str, ClipScores]]
"""By the name of the finder, then of the clip."""


def find_crowds(folder: Path | str, only: Sequence[str] = ()) -> list[Clip]:
    """The clips in which everyone is labelled, by boxes (`crowd`) or by `points`."""
    clips = [clip for clip in find_clips(folder) if clip.kind != "single"]
    if not clips:
        raise InputError(f"no clip in {folder} labels everyone: looked for gt.txt and points.txt")
    known = {name for clip in clips for name in (clip.name, clip.kind)}
    for pattern in only:
        if not any(matches(name, [pattern]) for name in known):
            raise InputError(
                f"no clip in {folder} is called {pattern!r}; {suggestion(pattern, known)}"
            )
    return [c for c in clips if not only or matches(c.name, only) or matches(c.kind, only)]


def score_clip(
    clip: Clip, results: Sequence[LabelledBox], frames: int | None = None, every: int = 1
) -> ClipScores:
    """`results` are heads for a clip of points, else bodies. `frames` cuts the clip short."""
    length = clip.length() or sum(1 for _ in clip.frames())
    if (last := max((each.frame for each in results), default=0)) >= length:
        raise InputError(f"the results reach frame {last + 1}, and {clip.name} has only {length}")
    scored = range(0, min(length, frames or length), every)
    if clip.kind == "points":
        return score_heads(read_points(clip.labels[0]), results, scored)
    return score_people(read_crowd(clip.labels[0]), results, scored)


def score_finder(
    clip: Clip,
    settings: PeopleSettings,
    frames: int | None = None,
    every: int = 1,
    on_frame: Callable[[str], None] = lambda name: None,
    store: ModelStore | None = None,
) -> ClipScores:
    """Runs the finder as `edgetrack people` does."""
    score_clip(clip, [], frames=1)  # faulty labels are refused before the long part
    results = []
    with closing(clip.frames()) as recording:
        for number, people in find_people(islice(recording, 0, frames, every), settings, store):
            for each in people:
                box = each.head if clip.kind == "points" else each.body
                results.append(LabelledBox(number, each.id, box))
            on_frame(clip.name)
    return score_clip(clip, results, frames, every)


def score_files(
    clips: Sequence[Clip], results: Path, frames: int | None = None, every: int = 1
) -> dict[str, ClipScores]:
    """`results` is one clip's file, or a folder with NAME.txt for every clip."""
    if results.is_dir():
        files = {clip: results / f"{clip.name}.txt" for clip in clips}
    else:
        named = clips if len(clips) == 1 else [c for c in clips if c.name == results.stem]
        if len(named) != 1:
            names = ", ".join(clip.name for clip in clips)
            raise InputError(f"say with --clip which clip {results} is for: {names}")
        files = {named[0]: results}
    return {
        clip.name: score_clip(clip, read_results(path), frames, every)
        for clip, path in files.items()
    }
