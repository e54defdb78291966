"""Band plans: gqrx's CSV, SDR++'s JSON, and tables of low, high and name as people type them."""

from __future__ import annotations

import csv
import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from zmdcore.formats.files import parse_json, read_text
from zmdcore.model.errors import InputError
from zmdcore.model.units import parse_hz, parse_span

_UNIT = re.compile(r"(?<![a-z])([kmg]?)hz(?![a-z])", re.IGNORECASE)
# A spreadsheet's #N/A or #REF! is a damaged row, not a comment.
_COMMENT = re.compile(r"""\s*"?\s*(#(?!N/A|[A-Z/0]+[!?])|//|sep=)""")
_COLUMN_WORDS = (
    ("low", "min", "start", "from", "begin"),
    ("high", "max", "end", "stop", "to", "upper"),
    ("name", "label", "description", "band", "service"),
)
_GQRX_COLUMNS = 6  # low, high, mode, step, colour, name


class Allocation(NamedTuple):
    low_hz: float
    high_hz: float
    name: str


def names_at(plan: Sequence[Allocation], low_hz: float, high_hz: float) -> str:
    return "; ".join(dict.fromkeys(band.name for band in plan if band.low_hz < high_hz and band.high_hz > low_hz))


def load_band_plan(path: Path) -> list[Allocation]:
    return parse_band_plan(read_text(path), path.name)


def parse_band_plan(text: str, name: str) -> list[Allocation]:
    bare = re.sub(r"(?m)^[ \t]*(//|#).*", "", text)
    plan = _from_json(bare, name) if bare.lstrip().startswith(("{", "[")) else _from_table(text, name)
    if not plan:
        raise InputError(f"{name} holds no bands. Write one to a line, like: 433.05M, 434.79M, ISM")
    return sorted(plan)


def _allocation(low: str, high: str, label: str, unit: str, where: str) -> Allocation:
    try:
        low_hz, high_hz = (parse_hz(value, unit) for value in (low, high))
    except InputError as error:
        raise InputError(f"{where}: {error}") from error
    if low_hz > high_hz:
        raise InputError(f"{where}: the band ends below its start. Put the lower frequency first.")
    return Allocation(low_hz, high_hz, " ".join(label.split()))


def _from_json(text: str, name: str) -> list[Allocation]:
    data = parse_json(text, name)
    bands = data.get("bands") if isinstance(data, dict) else data
    if not isinstance(bands, list):
        raise InputError(f"{name} has no list 'bands'. Choose a band plan of SDR++ or gqrx.")
    plan = []
    for number, band in enumerate(bands, 1):
        if not isinstance(band, dict) or not {"start", "end"} <= band.keys():
            raise InputError(f"{name}, band {number}: it needs the fields 'start' and 'end', in Hz.")
        where = f"{name}, band {number}"
        plan.append(_allocation(str(band["start"]), str(band["end"]), str(band.get("name") or ""), "", where))
    return plan


def _rows(text: str, name: str) -> list[tuple[int, list[str]]]:
    """The line number and the cells of each row that says something."""
    lines = ["" if _COMMENT.match(line) else line.replace("\0", "") + "\n" for line in re.split(r"\r\n|\r|\n", text)]
    # A name may hold any of them, but the first field is a number, so the delimiter is what ends it.
    first = next((line.strip() for line in lines if re.match(r"""[\s,;"]*[-+]?\d""", line)), "")
    start = re.match(r"""[,;]*(?:"[^"]*"|[\d\s.,']*?[\d.](?:e[-+]?\d+)?[ a-z]*) *([;\t|])""", first, re.IGNORECASE)
    delimiter = start[1] if start and first.count(start[1]) >= first[: start.end()].count(",") else ","
    if not first:
        delimiter = max(",;\t|", key="".join(lines).count)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=delimiter != "\t")
    try:
        rows = [(reader.line_num, [cell.strip() for cell in cells]) for cells in reader]
    except csv.Error as error:
        raise InputError(f"{name}, line {reader.line_num}: {error}. Check that it is a band plan.") from error
    rows = [(number, cells) for number, cells in rows if any(cells)]
    blank = min((next(k for k, cell in enumerate(cells) if cell) for _, cells in rows), default=0)
    return [(number, cells[blank:]) for number, cells in rows]


def _header_columns(cells: list[str]) -> list[int | None]:
    words = [re.findall(r"[a-z]+", re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", cell).lower()) for cell in cells]
    columns: list[int | None] = []
    for keys in _COLUMN_WORDS:
        hits = (k for k, found in enumerate(words) if k not in columns and any(w.startswith(keys) for w in found))
        columns.append(next(hits, None))
    return columns


def _from_table(text: str, name: str) -> list[Allocation]:
    plan: list[Allocation] = []
    low, high, label, unit = 0, 1, None, ""
    for number, cells in _rows(text, name):
        cells += [""] * (max(low, high, label or 0) + 1 - len(cells))
        if not plan and not any(re.match(r"[-+]?\d", cell) for cell in (cells[low], cells[high])):
            found = _header_columns(cells)  # a header, or a title above it
            if found[0] is not None and found[1] is not None:
                low, high, label = found[0], found[1], found[2]
            unit = match[1] if (match := _UNIT.search(cells[low].replace("_", " "))) else unit
            continue
        is_gqrx = len(cells) >= _GQRX_COLUMNS and cells[3][:1].isdigit()
        words = [cells[label]] if label is not None else cells[_GQRX_COLUMNS - 1 if is_gqrx else 2 :]
        plan.append(
            _allocation(cells[low], cells[high], ", ".join(filter(None, words)), unit, f"{name}, line {number}")
        )
    return plan


def ranges_named(plan: Sequence[Allocation], text: str) -> list[tuple[float, float]]:
    """`LO:HI`, or the bands of that name. A bare number also names a channel, as 25 does "TV 25"."""
    if ":" in text:
        return [parse_span(text)]
    wanted = "".join(text.lower().split())
    found = [band[:2] for band in plan if wanted in ("".join(band.name.lower().split()), band.name.split(" ")[-1])]
    if not found:
        raise InputError(
            f"'{text}' is neither a range like 470M:478M nor a name in the band plan. Choose the TV plan first."
        )
    return found
