"""Tables as people and spreadsheets save them: any usual delimiter, with titles, comments and empty rows."""

from __future__ import annotations

import csv
import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from zmdcore.model.errors import InputError

MOST_ROWS = 50_000
# A spreadsheet's #N/A or #REF! is a damaged row, not a comment.
_COMMENT = re.compile(r"""\s*"?\s*(#(?!N/A|[A-Z/0]+[!?])|//|sep=)""")
_DELIMITERS = "\t;|,"  # of several that fit equally well, the comma is likeliest to be part of a number or a name
_SAMPLE_LINES = 200
_PLAIN = {0: None, **{ord(plain) + 0xFEE0: plain for plain in "0123456789."}}  # East Asian keyboards type these wide
_TOTAL = re.compile(r"((sub|grand) ?)?(totals?|sum):?", re.IGNORECASE)
_NUMBER = r"[-+−]?\d[\d\s.,'’]*(?:e[-+]?\d+)?\s?[kmg]?(?:hz)?"
RANGE = re.compile(rf"(?P<low>{_NUMBER})\s*(?:[-–—…]|\.\.+|to|bis)\s*(?P<high>{_NUMBER})", re.IGNORECASE)
UNIT = re.compile(r"(?<![a-z])([kmg]?)hz(?![a-z])", re.IGNORECASE)
# How the headings that several tables have begin, in English, German, French and Spanish
HEADINGS = {
    "width": ("width", "bandwidth", "bw$", "bandbreite", "breite", "largeur", "ancho"),
    "frequency": ("cent", "freq", "mitte", "fréq", "frec"),
    "name": ("name", "label", "descr", "nom", "bezeichnung", "service"),
}


class Column(NamedTuple):
    """A column's place in a row, and its unit if the heading says: "", "k", "M" or "G"."""

    place: int
    unit: str | None = None


def is_number(cell: str) -> bool:
    return bool(re.fullmatch(_NUMBER, cell, re.IGNORECASE))


def is_data(cells: Sequence[str]) -> bool:
    """Whether a row is meant as data, even if it is damaged. Any other is a title, a group's name or a footer."""
    return sum(map(bool, cells)) > 1 and any(is_number(cell) or re.match(r"#|\d\S*$", cell) for cell in cells)


def columns_named(cells: Sequence[str], headings: Mapping[str, Sequence[str]]) -> dict[str, Column]:
    """The columns whose heading has a word that begins as given for their kind. The first kind to fit wins."""
    found: dict[str, Column] = {}
    words = [re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", cell).lower()) for cell in cells]
    for kind, starts in headings.items():
        taken = [column.place for column in found.values()]
        fitting = (k for start in starts for k, own in enumerate(words) if any(re.match(start, word) for word in own))
        if (place := next((k for k in fitting if k not in taken), None)) is not None:
            unit = UNIT.search(cells[place].replace("_", " "))
            found[kind] = Column(place, unit[1] if unit else None)
    return found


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
    return len(cells) > 1 and any(is_number(cell) or RANGE.fullmatch(cell) for cell in cells)


def skipped_warning(name: str, skipped: Sequence[str]) -> list[str]:
    """`skipped` says where and why, for each row."""
    return [f"{len(skipped)} row(s) of {name} were skipped. The first is {skipped[0]}"] if skipped else []
