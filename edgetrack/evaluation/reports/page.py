"""The HTML report: one file that needs no network, with curves and the moments of loss."""

import base64
import itertools
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from contextlib import closing
from html import escape

import cv2
import numpy as np

from edgetrack.core.frame import Frame
from edgetrack.core.geometry import Box
from edgetrack.evaluation.data.labels import Floats
from edgetrack.evaluation.follow import resized
from edgetrack.evaluation.reports.draw import COLOURS, draw_box
from edgetrack.evaluation.reports.report import LEGEND, Table, summary_table, task_tables
from edgetrack.evaluation.runner import Run
from edgetrack.evaluation.scores.measures import DISTANCES_PX, OVERLAPS, Comparison, grouped, losses

PICTURES_A_RUN = 3
"""More would show a track's later losses too, which mostly follow from the first."""
PICTURE_WIDTH_PX = 400

_LINES = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000", "#888")
_STYLE = """
body { font: 15px/1.4 system-ui, sans-serif; margin: 2em auto; max-width: 80em; padding: 0 1em }
table { border-collapse: collapse; margin: 1em 0; font-variant-numeric: tabular-nums }
td, th { padding: .15em .7em; text-align: right; border-bottom: 1px solid #ddd }
td:first-child, th:first-child { text-align: left }
figure { display: inline-block; margin: 0 1em 1em 0; vertical-align: top }
svg, img { max-width: 100% } svg text { font-size: 12px } h3 { margin-bottom: .3em }
"""


def _table(table: Table) -> str:
    def row(tag: str, cells: list[str]) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"

    return f"<table>{row('th', table.headings)}{''.join(row('td', r) for r in table.rows)}</table>"


def _points(xs: Iterable[float], ys: Iterable[float]) -> str:
    return " ".join(f"{x:.1f},{y:.1f}" for x, y in zip(xs, ys, strict=True))


def _chart(title: str, across: str, xs: Floats, curves: Mapping[str, Floats]) -> str:
    parts = []
    for share in np.linspace(0, 1, 6):
        x, y = 40 + 360 * share, 250 - 240 * share
        parts.append(
            f'<path d="M40 {y:g}H400M{x:g} 10V250" stroke="#ddd"/>'
            f'<text x="34" y="{y + 4:g}" text-anchor="end">{share:g}</text>'
            f'<text x="{x:g}" y="266" text-anchor="middle">{share * xs[-1]:g}</text>'
        )
    parts.append(f'<text x="220" y="284" text-anchor="middle">{across}</text>')
    for index, ((name, ys), colour) in enumerate(zip(curves.items(), itertools.cycle(_LINES))):
        parts.append(
            f'<polyline points="{_points(40 + 360 * xs / xs[-1], 250 - 240 * ys)}" '
            f'fill="none" stroke="{colour}" stroke-width="2"/>'
            f'<text x="410" y="{20 + 16 * index}" fill="{colour}">{escape(name)}</text>'
        )
    drawing = f'<svg width="520" viewBox="0 0 520 290" role="img">{"".join(parts)}</svg>'
    return f"<figure><figcaption>{title}</figcaption>{drawing}</figure>"


def _curves(runs: Sequence[Run]) -> Iterable[str]:
    for group, members in grouped(runs, lambda run: run.task.group).items():
        compared = {
            name: [Comparison(run) for run in own]
            for name, own in grouped(members, lambda run: run.tracker).items()
        }
        success = {k: np.mean([one.success for one in v], 0) for k, v in compared.items()}
        precision = {k: np.mean([one.precision for one in v], 0) for k, v in compared.items()}
        yield _chart(f"Success, {group}", "overlap above", OVERLAPS, success)
        yield _chart(f"Precision, {group}", "centre within, pixels", DISTANCES_PX, precision)


def _timeline(run: Run) -> str:
    overlap = np.nan_to_num(Comparison(run).overlap)
    xs = np.linspace(0, 1200, len(overlap))
    lines = ((overlap, _LINES[0]), (np.array(run.confidences), _LINES[4]))
    drawn = "".join(
        f'<polyline points="{_points(xs, 42 - 40 * ys)}" fill="none" stroke="{colour}"/>'
        for ys, colour in lines
    )
    return f'<svg viewBox="0 0 1200 44" style="background:#f4f4f4" role="img">{drawn}</svg>'


def _picture(run: Run, frame: Frame, last: int) -> str:
    at = run.frames.index(frame.number)
    scale = PICTURE_WIDTH_PX / max(frame.width, frame.height)
    size = max(1, round(frame.width * scale)), max(1, round(frame.height * scale))
    image = resized(frame, size).image.copy()
    draw_box(image, Box(*run.truth[at]).scaled(scale, scale), (255, 255, 255))
    draw_box(image, run.boxes[at].scaled(scale, scale), COLOURS[run.states[at]], run.states[at])
    jpeg = cv2.imencode(".jpg", image, [cv2.IMWRITE_JPEG_QUALITY, 75])[1].tobytes()
    caption = f"Off target from frame {frame.number} to {last}"
    source = f"data:image/jpeg;base64,{base64.b64encode(jpeg).decode()}"
    return (
        f'<figure><img alt="{caption}" src="{source}"><figcaption>{caption}</figcaption></figure>'
    )


def _losses(runs: Sequence[Run]) -> Iterable[str]:
    for clip, members in grouped(runs, lambda run: run.task.clip).items():
        due: dict[int, list[tuple[Run, int]]] = defaultdict(list)
        pictures: dict[Run, list[str]] = defaultdict(list)
        for run in members:
            for first, last in losses(run)[:PICTURES_A_RUN]:
                due[first].append((run, last))
        if due:
            with closing(clip.frames(min(due))) as frames:
                for frame in itertools.islice(frames, max(due) - min(due) + 1):
                    for run, last in due.get(frame.number, ()):
                        pictures[run].append(_picture(run, frame, last))
        for run in members:
            spans = ", ".join(f"{first}–{last}" for first, last in losses(run))
            yield f"<h3>{escape(f'{run.task.name}: {run.tracker}, seed {run.seed}')}</h3>"
            yield f"{_timeline(run)}<p>{f'Off target: {spans}' if spans else 'Never lost'}</p>"
            yield from pictures[run]


def _page(options: Mapping[str, object], parts: Iterable[str]) -> str:
    given = ", ".join(f"{key} {value}" for key, value in options.items() if value)
    return (
        '<!doctype html><html lang="en"><meta charset="utf-8"><title>edgetrack eval</title>'
        f'<meta name="viewport" content="width=device-width"><style>{_STYLE}</style>'
        f"<h1>edgetrack eval</h1><p>{escape(given)}</p>\n" + "\n".join(parts) + "</html>\n"
    )


def people_page(tables: Sequence[Table], options: Mapping[str, object]) -> str:
    return _page(options, map(_table, tables))


def runs_page(runs: Sequence[Run], options: Mapping[str, object]) -> str:
    key = (
        "<h2>Where tracks were lost</h2><p>Each strip shows overlap (blue) and confidence "
        "(orange) from the first frame to the last. The white box is the truth.</p>"
    )
    summary = [_table(summary_table(runs)), f"<p>{LEGEND}</p>", *_curves(runs)]
    tasks = ["<h2>Tasks</h2>", *map(_table, task_tables(runs))]
    return _page(options, [*summary, *tasks, key, *_losses(runs)])
