"""`edgetrack eval`: scores trackers and people finders on labelled footage."""

import json
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

import typer

from edgetrack.cli.offline.finder import NoPeople, people_in_step
from edgetrack.cli.output import check_outputs, progress_bar, text_output
from edgetrack.cli.service.models import ready_store
from edgetrack.core.errors import InputError

if TYPE_CHECKING:
    from edgetrack.evaluation.data.footage import Clip
    from edgetrack.evaluation.scores.crowds import FinderScores


class _Report(NamedTuple):
    text: str
    document: dict[str, Any]
    page: Callable[[], str]


def _words(given: list[str] | None) -> list[str]:
    return [word.strip() for each in given or () for word in each.split(",") if word.strip()]


def _score_trackers(
    folder: Path,
    names: list[str],
    only: list[str],
    model: Path | None,
    config: Path | None,
    options: dict[str, Any],
) -> _Report:
    from edgetrack.evaluation.data.tasks import find_tasks
    from edgetrack.evaluation.options import read_table
    from edgetrack.evaluation.reports import page, report
    from edgetrack.evaluation.runner import count_steps, evaluate
    from edgetrack.evaluation.trackers import check_model, known_name, tracker_factory
    from edgetrack.settings.tracker import TrackerSettings

    settings = read_table(TrackerSettings, "tracker", config, model=model)
    names = list(dict.fromkeys(map(known_name, names or [settings.method])))
    check_model(names, model)
    tasks = [task.first(options["frames"]) for task in find_tasks(folder, only)]
    trackers = {name: tracker_factory(name, settings) for name in names}
    steps = count_steps(tasks, options["every"]) * len(names) * options["seeds"]
    people = people_in_step(config) if options["candidates"] and "fusion" in names else None
    options["candidates"] = people is not None
    with progress_bar(steps) as advance:
        runs = evaluate(
            trackers,
            tasks,
            seeds=range(options["seeds"]),
            every=options["every"],
            jitter=options["jitter"],
            people=people,
            on_step=lambda run: advance(run.task.clip.name),
        )
    parts = [*report.task_tables(runs), report.summary_table(runs), report.LEGEND]
    return _Report(
        "\n\n".join(map(str, parts)),
        report.runs_document(runs, options),
        lambda: page.runs_page(runs, options),
    )


def _score_finders(
    clips: "list[Clip]",
    names: list[str],
    model: Path | None,
    config: Path | None,
    options: dict[str, Any],
) -> "FinderScores":
    from edgetrack.evaluation.options import read_table
    from edgetrack.evaluation.scores.crowds import score_finder
    from edgetrack.people.methods import finder_settings
    from edgetrack.settings.people import PeopleSettings

    model = read_table(PeopleSettings, "people", config, model=model).model
    finders = {each.method: each for each in (finder_settings(name, model) for name in names)}
    frames, every = options["frames"], options["every"]
    steps = len(finders) * sum(len(range(clip.length())[:frames:every]) for clip in clips)
    store = ready_store(config) if "detect" in finders else None
    with progress_bar(steps or None) as advance:
        return {
            name: {c.name: score_finder(c, settings, frames, every, advance, store) for c in clips}
            for name, settings in finders.items()
        }


def _people_report(scores: "FinderScores", options: dict[str, Any]) -> _Report:
    from edgetrack.evaluation.reports import page, report

    tables = report.people_tables(scores)
    return _Report(
        "\n\n".join(map(str, tables)),
        report.people_document(scores, options),
        lambda: page.people_page(tables, options),
    )


def command(
    folder: Annotated[
        Path,
        typer.Argument(
            metavar="FOLDER", envvar="EDGETRACK_FOOTAGE", help="Labelled clips, or one of them."
        ),
    ],
    tracker: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME,...", help="Trackers or baselines.  [default: fusion]"),
    ] = None,
    people: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME,...", help="Score people finders instead: detect, shape, hog."),
    ] = None,
    results: Annotated[
        Path | None,
        typer.Option(
            metavar="PATH", help="Score MOTChallenge rows instead: a file, or a folder of NAME.txt."
        ),
    ] = None,
    clip: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME,...", help="Only these: names, patterns, `single` or `crowd`."),
    ] = None,
    seeds: Annotated[
        int, typer.Option(min=1, max=100, metavar="N", help="Average over seeds 0 to N-1.")
    ] = 1,
    every: Annotated[int, typer.Option(min=1, metavar="N", help="Use every Nth frame.")] = 1,
    jitter: Annotated[
        float, typer.Option(metavar="SHARE", help="Draw each selection so far off, such as 0.2.")
    ] = 0.0,
    no_people: NoPeople = False,
    frames: Annotated[
        int | None, typer.Option(min=2, metavar="N", help="Only the first N frames of each.")
    ] = None,
    model: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A model for the tracker or the finder.")
    ] = None,
    config: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Take [tracker] or [people] from a settings file."),
    ] = None,
    json_file: Annotated[
        Path | None,
        typer.Option("--json", metavar="FILE", help="Write the scores; - for standard output."),
    ] = None,
    html_file: Annotated[
        Path | None,
        typer.Option("--html", metavar="FILE", help="Write a report with curves and losses."),
    ] = None,
) -> None:
    """Score trackers, or a people finder, on labelled footage."""
    if not 0 <= jitter <= 0.5:
        raise InputError(f"--jitter is a share of the box from 0 to 0.5, not {jitter:g}")
    check_outputs([json_file, html_file], [results, model, config])
    options: dict[str, Any] = {"every": every, "frames": frames}
    if results or _words(people):
        from edgetrack.evaluation.scores.crowds import find_crowds, score_files

        if tracker or jitter or no_people or seeds > 1:
            raise InputError("--tracker, --seeds, --jitter and --no-people are only for trackers")
        if results and (people or model or config):
            raise InputError("--results goes without --people, --model and --config")
        clips = find_crowds(folder, _words(clip))
        if results:
            scores = {"results": score_files(clips, results, frames, every)}
        else:
            scores = _score_finders(clips, _words(people), model, config, options)
        report = _people_report(scores, options)
    else:
        options |= {"seeds": seeds, "jitter": jitter, "candidates": not no_people}
        report = _score_trackers(folder, _words(tracker), _words(clip), model, config, options)
    if Path("-") not in (json_file, html_file):
        with text_output(None) as file:
            print(report.text, file=file)
    if json_file:
        with text_output(json_file) as file:
            print(json.dumps(report.document, indent=1), file=file)
    if html_file:
        html = report.page()
        with text_output(html_file) as file:
            file.write(html)
