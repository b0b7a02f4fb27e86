"""Rows of a label file, however a person or a spreadsheet saved it."""

import csv
import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from edgetrack.core.errors import InputError
from edgetrack.core.text import read_text

_NUMBER = re.compile(r"[+-]?((\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?|nan)", re.IGNORECASE | re.ASCII)
_GROUPED = re.compile(r"-?[1-9]([.,])\d{3}")
_SHEET_ERROR = re.compile(
    r"""\s*["']?(#(\w{1,2}/\w{1,2}|NV|[^\s,;|"']+[!?]|#{2,}(?=[,;\t])))["']?"""
    r"""([,;|\t]|\s*$| +[#\d-])"""
)
"""As spreadsheets write a formula that failed, in any language: #N/A, #WERT!, #NAME?, ####."""
_SYNONYMS = {"width": "w", "height": "h", "left": "x", "top": "y", "conf": "confidence"}
LARGEST = 1e9
"""Far above any pixel position, frame number or identity."""


@dataclass(frozen=True, slots=True)
class TableRow:
    path: Path
    line: int
    cells: list[str]
    decimal_marks: str

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.path}, line {self.line}: {cause}")

    def number(self, column: int, name: str, *, nan: bool = False) -> float:
        cell = self.cells[column].replace("−", "-")
        value = float(cell.replace(",", ".")) if _NUMBER.fullmatch(cell) else None
        if value is None or (math.isnan(value) and not nan):
            raise self.error(f"{name} must be a number, not {cell[:40]!r}")
        if (grouped := _GROUPED.fullmatch(cell)) and grouped[1] not in self.decimal_marks:
            raise self.error(
                f"{name} is {cell}, which could be {value:g} or {value * 1000:g}; "
                "save numbers without a thousands separator"
            )
        if abs(value) > LARGEST:
            raise self.error(f"{name} is too large: {cell[:40]}")
        return value

    def whole(self, column: int, name: str, least: int) -> int:
        value = self.number(column, name)
        if not value.is_integer() or value < least:
            raise self.error(f"{name} must be a whole number from {least} up, not {value:g}")
        return int(value)


def _split(line: str) -> list[str]:
    """Where something else separates the cells, a comma is a decimal mark."""
    line = line.replace("\xa0", " ")
    bare = re.sub(r'"[^"]*"', "_", line).strip()
    if ";" in bare or "|" in bare:
        delimiter = ";" if ";" in bare else "|"
    elif "\t" in bare and not re.search(r",\s|\s,", bare):
        delimiter = "\t"
    elif "," in bare:
        delimiter = ","
    else:
        delimiter, line = " ", line.strip()
    if delimiter == "\t" and re.fullmatch(r"[-+.\d\s]*", line):
        return line.split()  # numbers lined up with any mix of tabs and spaces
    cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    cells = [cell.strip().strip("'\"").strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _heading(cell: str) -> str:
    word = re.sub(r"[^a-z0-9]", "", cell.casefold().removeprefix("bb_"))
    return _SYNONYMS.get(word, word)


def _decimal_marks(text: str, rows: list[list[str]]) -> str:
    """Those that the file shows, by some other number, not to group thousands."""

    def shown(mark: str) -> bool:
        cells = (cell for row in rows for cell in row if mark in cell)
        return any(_NUMBER.fullmatch(cell) and not _GROUPED.fullmatch(cell) for cell in cells)

    marks = "".join(filter(shown, ".,"))
    return marks or ("" if ";" in text or "\t" in text else ".")


def _lines(path: Path) -> Iterator[TableRow]:
    text, rows = read_text(path, "replace").rstrip("\x1a"), []
    for number, line in enumerate(text.split("\n"), 1):
        if failed := _SHEET_ERROR.match(line):
            raise InputError(
                f"{path}, line {number}: {failed[1][:40]} is a spreadsheet's error, not a label; "
                "mend the row"
            )
        try:
            rows.append([] if line.lstrip().startswith("#") else _split(line))
        except csv.Error as error:
            raise InputError(
                f"{path}, line {number}: this is not a row of labels ({error})"
            ) from None
    marks = _decimal_marks(text, rows)
    return (TableRow(path, number, cells, marks) for number, cells in enumerate(rows, 1) if cells)


def read_rows(path: Path, names: Sequence[str], *, more: bool = False) -> Iterator[TableRow]:
    """Rows with their cells in the order of `names`, followed by any others if `more` is set.

    Titles above the data are passed over. A header that names every column decides their order.
    """
    wanted = [_heading(name) for name in names]
    order: list[int] | None = None
    width, title, started = len(names), None, False
    for row in _lines(path):
        cells = row.cells
        numbers = sum(bool(_NUMBER.fullmatch(cell)) for cell in cells)
        if numbers == 0:
            headings = [_heading(cell) for cell in cells]
            if set(wanted) <= set(headings):
                order, width = [headings.index(name) for name in wanted], len(cells)
                continue
            if {"x2", "xmax", "right", "cx", "xc", "xcenter"} & set(headings):
                raise row.error("boxes must be x,y,w,h from the top-left corner")
        # A row such as N/A,N/A,N/A,N/A stands for a frame, and is no title.
        stand_in = len(cells) == width and len(set(cells)) == 1 and order is None
        if not (started or stand_in or _NUMBER.fullmatch(cells[0])) and numbers < len(names) / 2:
            title = title or row
            if order is None or not re.search(r"\d", "".join(cells)):  # a title, or a row of units
                continue
        started = True
        if order is None:
            fits = len(cells) == width or (more and len(cells) > width)
        else:
            fits = max(order) < len(cells) <= width
        if not fits:
            raise row.error(f"expected {','.join(names)} and found {len(cells)} values")
        if order is not None:
            others = cells[max(order) + 1 :] if more else []
            cells = [cells[column] for column in order] + others
        yield TableRow(path, row.line, cells, row.decimal_marks)
    if title and not started and order is None:
        raise title.error(f"expected rows of {','.join(names)}")
