"""Files and progress bars of the commands that work through recordings."""

import io
import os
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import TextIO

from edgetrack.core.errors import EdgetrackError, InputError


def check_outputs(outputs: Iterable[Path | None], inputs: Iterable[Path | None] = ()) -> None:
    """Refuse before the work, and before anything is overwritten."""
    taken = [path for path in inputs if path]
    for path in outputs:
        if path is None or str(path) == "-":
            continue
        try:
            same = any(
                path.resolve() == other.resolve()
                or (path.exists() and other.exists() and path.samefile(other))
                for other in taken
            )
            if same:
                cause = "this command already reads or writes it"
            elif path.is_dir():
                cause = "it is a folder"
            elif not path.parent.is_dir():
                cause = f"there is no folder {path.parent}"
            elif not os.access(path if path.exists() else path.parent, os.W_OK):
                cause = "Permission denied"
            else:
                taken.append(path)
                continue
        except OSError as error:
            cause = str(error.strerror)
        raise InputError(f"cannot write {path}: {cause}")


@contextmanager
def text_output(path: Path | None) -> Iterator[TextIO]:
    """The file, or standard output for None or `-`. A reader that leaves early ends the work."""
    standard = path is None or str(path) == "-"
    if standard and isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # names of clips may be beyond the locale
    try:
        with (
            nullcontext(sys.stdout)
            if path is None or standard
            else path.open("w", encoding="utf-8", errors="replace")
        ) as file:
            yield file
            file.flush()
    except OSError as error:
        if standard:  # or Python complains again as it exits
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if not isinstance(error, BrokenPipeError):
            name = "the output" if standard else path
            raise EdgetrackError(f"cannot write {name}: {error.strerror}") from None


@contextmanager
def progress_bar(total: int | None, *, shown: bool = True) -> Iterator[Callable[[str], None]]:
    """Gives a function to call at each step with what is being worked on. Only on a terminal."""
    if not (shown and sys.stderr.isatty()):
        yield lambda _: None
        return
    from rich import progress
    from rich.console import Console

    with progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        progress.TimeRemainingColumn(),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
        refresh_per_second=4,
    ) as bar:
        task = bar.add_task("", total=total)
        yield lambda name: bar.update(task, advance=1, description=name)
