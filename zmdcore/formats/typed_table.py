"""Tables as people and spreadsheets save them: any usual delimiter, with titles, comments and empty rows."""

from __future__ import annotations

import csv
import re
from collections.abc import Sequence

from zmdcore.model.errors import InputError

MOST_ROWS = 50_000
# A spreadsheet's #N/A or #REF! is a damaged row, not a comment.
_COMMENT = re.compile(r"""\s*"?\s*(#(?!N/A|[A-Z/0]+[!?])|//|sep=)""")
_DELIMITERS = "\t;|,"  # of several that fit equally well, the comma is likeliest to be part of a number or a name
_SAMPLE_LINES = 200
_PLAIN = {0: None, **{ord(plain) + 0xFEE0: plain for plain in "0123456789."}}  # East Asian keyboards type these wide
_TOTAL = re.compile(r"((sub|grand) ?)?(totals?|sum):?", re.IGNORECASE)


def table_rows(text: str, name: str) -> list[tuple[int, list[str]]]:
    """The line number and the cells of each row that says something."""
    lines = re.split(r"\r\n|\r|\n", text.translate(_PLAIN), maxsplit=MOST_ROWS)
    if len(lines) > MOST_ROWS:
        raise InputError(f"{name} has more than {MOST_ROWS:,} lines. Keep only the part that you need.")
    lines = ["" if _COMMENT.match(line) else line for line in lines]
    sample = [line for line in lines if re.search(r"\d", line)][:_SAMPLE_LINES]
    delimiter = max(_DELIMITERS, key=lambda mark: sum(_fits(line, mark) for line in sample))
    rows, index = [], 0
    while index < len(lines):
        number, line, index = index + 1, lines[index], index + 1
        # A quoted cell may go on in the next line, but a stray quote must not swallow the rows that follow.
        if (
            line.count('"') % 2
            and index < len(lines)
            and lines[index].count('"') % 2
            and (not _fits(lines[index], delimiter) or not _fits(line, delimiter))
        ):
            line, index = f"{line} {lines[index]}", index + 1
        rows.append((number, _cells(line, delimiter)))
    rows = [(number, cells) for number, cells in rows if any(cells) and not any(map(_TOTAL.fullmatch, cells))]
    blank = min((next(k for k, cell in enumerate(cells) if cell) for _, cells in rows), default=0)
    return [(number, cells[blank:]) for number, cells in rows]


def _cells(line: str, delimiter: str) -> list[str]:
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=delimiter != "\t"), [])
    except csv.Error:  # a cell beyond the library's limit, which no table of ours has
        cells = [line[:40]]
    return [cell.strip() for cell in cells]


def _fits(line: str, delimiter: str) -> bool:
    """Whether that delimiter cuts the line into cells of which one is a number."""
    cells = _cells(line, delimiter)
    return len(cells) > 1 and any(
        re.fullmatch(r"[-+]?\d[\d\s.,']*(e[-+]?\d+)? ?[kmg]?(hz)?", cell, re.I) for cell in cells
    )


def skipped_warning(name: str, skipped: Sequence[str]) -> list[str]:
    """`skipped` says where and why, for each row."""
    return [f"{len(skipped)} row(s) of {name} were skipped. The first is {skipped[0]}"] if skipped else []
