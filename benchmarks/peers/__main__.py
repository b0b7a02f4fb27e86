"""Score and time our trackers beside OpenCV's CSRT, KCF and MOSSE: same frames, one thread."""

import argparse
import json
import os
import sys
from pathlib import Path

for _name in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"):  # before NumPy loads
    os.environ[_name] = "1"


def _size(text: str) -> tuple[int, int]:
    width, height = map(int, text.lower().replace("×", "x").split("x"))
    return _count(width), _count(height)


def _count(text: str | int) -> int:
    if int(text) < 1:
        raise ValueError(text)
    return int(text)


def _arguments() -> argparse.Namespace:
    from benchmarks.peers.opencv import PEERS

    def names(text: str) -> list[str]:
        return [] if text == "none" else text.split(",")

    parser = argparse.ArgumentParser("python -m benchmarks.peers", description=__doc__)
    add = parser.add_argument
    add("--tracker", type=names, default=["fusion"], help="ours, with commas, or none")
    add("--peers", type=names, default=list(PEERS), help=f"of {','.join(PEERS)}, or none")
    add("--clip", type=names, default=[], help="names, patterns, single or crowd")
    add("--frames", type=_count, help="only the first N frames of each task")
    add("--size", type=_size, metavar="WxH", help="resize the frames first")
    add("--seeds", type=_count, default=1, help="seeds for our trackers")
    add("--repeats", type=_count, default=1, help="keep each frame's fastest of N passes")
    add("--pixels-only", action="store_true", help="run ours without the people finder")
    add("--scaling", action="store_true", help="also time ours at 1080p against 480p")
    add("--json", type=Path, metavar="FILE")
    add("--html", type=Path, metavar="FILE")
    given = parser.parse_args()
    if set(given.peers) - set(PEERS) or not given.peers + given.tracker:
        parser.error(f"name a tracker, or peers out of {', '.join(PEERS)}")
    if given.frames == 1:
        parser.error("--frames must be at least 2: the first is the selection")
    if not os.environ.get("EDGETRACK_FOOTAGE"):
        parser.error("set EDGETRACK_FOOTAGE to the folder of labelled clips")
    return given


def main() -> None:
    from benchmarks.peers.compare import compare, cost_table, scaling_table
    from edgetrack.cli.offline.finder import people_in_step
    from edgetrack.cli.output import check_outputs, progress_bar
    from edgetrack.evaluation.data.tasks import find_tasks
    from edgetrack.evaluation.reports import page, report
    from edgetrack.evaluation.trackers import tracker_factory

    given = _arguments()
    check_outputs([given.json, given.html])
    tasks = find_tasks(os.environ["EDGETRACK_FOOTAGE"], given.clip)
    tasks = [task.first(given.frames) for task in tasks]
    trackers = {name: tracker_factory(name) for name in given.tracker}
    options = {key: getattr(given, key) for key in ("seeds", "repeats", "size")}
    people = None if given.pixels_only else people_in_step(None)
    with progress_bar(len({task.clip for task in tasks})) as advance:
        runs = compare(trackers, given.peers, tasks, on_clip=advance, people=people, **options)
    print(report.summary_table(runs), cost_table(runs, given.peers), sep="\n\n", flush=True)
    if given.scaling:
        print(f"\n{scaling_table(trackers, tasks, given.repeats)}")
    options |= {"frames": given.frames, "pixels_only": given.pixels_only}
    if given.json:
        given.json.write_text(json.dumps(report.runs_document(runs, options), indent=1))
    if given.html:
        given.html.write_text(page.runs_page(runs, options), encoding="utf-8")


if __name__ == "__main__":
    from edgetrack.core.errors import EdgetrackError

    try:
        main()
    except EdgetrackError as error:
        print(error, file=sys.stderr)
        sys.exit(error.exit_status)
