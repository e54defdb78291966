"""Band plans: gqrx's CSV, SDR++'s JSON, and tables of low, high and name as people type them."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

from zmdcore.formats.files import parse_json, read_text
from zmdcore.formats.typed_table import (
    HEADINGS,
    MOST_ROWS,
    RANGE,
    UNIT,
    Column,
    columns_named,
    is_data,
    is_number,
    skipped_warning,
    table_rows,
)
from zmdcore.model.allocations import Allocation
from zmdcore.model.errors import InputError
from zmdcore.model.units import Sense, hz_unit, is_ambiguous, parse_hz, printable

_ANY_UNIT = re.compile(r"hz|\d\s?[kmg](?![a-z])", re.IGNORECASE)
# How the headings of each kind of column begin, in English, German, French and Spanish. The first kind to fit wins.
_HEADINGS = {
    "low": ("low", "min", "start", "from", "begin", "von", "unter", "anfang", "début", "debut", "desde", "inicio"),
    "high": ("high", "max", "end", "stop", "to$", "upper", "bis", "ober", "fin$", "hasta"),
    "width": HEADINGS["width"],
    "center": HEADINGS["frequency"],
    "unit": ("unit", "einheit", "unidad"),
    "name": (*HEADINGS["name"], "band", "channel", "kanal"),
}
_BARRED = re.compile(r"(not for|no) mic(rophone)?s?|barred", re.IGNORECASE)
_GQRX_COLUMNS = 6  # low, high, mode, step, colour, name
_LEAST_BARE_HZ = 3000  # a band that ends below this, with no unit anywhere, was surely not meant in hertz


class _Ambiguous(InputError):
    """A cell that can be read in two ways. It refuses the whole file, since its other rows may be misread too."""


def load_band_plan(path: Path, places: Sense | None = None) -> tuple[list[Allocation], list[str]]:
    """A table that names no unit is in hertz, unless that makes no sense among the `places` for which it is wanted."""
    plan, warnings = parse_band_plan(text := read_text(path), path.name)
    top_hz = max(band.high_hz for band in plan)
    if places is None or _ANY_UNIT.search(text) or (scale := round(places.read(f"{top_hz:f}") / (top_hz or 1))) <= 1:
        return plan, warnings
    told = f"{path.name} names no unit, so its numbers are read as {hz_unit(scale)[1]}."
    return [band._replace(low_hz=band.low_hz * scale, high_hz=band.high_hz * scale) for band in plan], [told, *warnings]


def parse_band_plan(text: str, name: str) -> tuple[list[Allocation], list[str]]:
    """The bands, and a warning if rows were skipped."""
    bare = re.sub(r"(?m)^[ \t]*(//|#).*", "", text)
    plan, skipped = [], []
    for where, read in _from_json(bare, name) if bare.lstrip().startswith(("{", "[")) else _from_table(text, name):
        try:
            plan.append(read())
        except _Ambiguous as error:
            raise InputError(f"{name}, {where}: {error}") from error
        except InputError as error:
            skipped.append(f"{where}: {error}")
    if not plan:
        advice = f"{name}, {skipped[0]}" if skipped else "Write one to a line, like: 433.05M, 434.79M, ISM"
        raise InputError(f"{name} holds no bands. {advice}")
    return sorted(plan), skipped_warning(name, skipped)


def _allocation(low_hz: float, high_hz: float, label: str) -> Allocation:
    if low_hz > high_hz:
        raise InputError("the band ends below its start. Put the lower frequency first.")
    return Allocation(low_hz, high_hz, printable(" ".join(label.split())))


def _from_json(text: str, name: str) -> Iterator[tuple[str, Callable[[], Allocation]]]:
    def read(band: Any) -> Allocation:
        if not isinstance(band, dict) or not {"start", "end"} <= band.keys():
            raise InputError("it needs the fields 'start' and 'end', in Hz.")
        plain = _allocation(parse_hz(str(band["start"])), parse_hz(str(band["end"])), str(band.get("name") or ""))
        return plain._replace(is_barred=band.get("microphones") is False)

    if text.count("{") > MOST_ROWS:
        raise InputError(f"{name} has more than {MOST_ROWS:,} bands. Keep only the part that you need.")
    data = parse_json(text, name)
    bands = data.get("bands") if isinstance(data, dict) else data
    if not isinstance(bands, list):
        raise InputError(f"{name} has no list 'bands'. Choose a band plan of SDR++ or gqrx.")
    return ((f"band {number}", partial(read, band)) for number, band in enumerate(bands, 1))


def _columns(cells: list[str]) -> dict[str, Column] | None:
    """What a row of headings says; None if it is no such row."""
    found = columns_named(cells, _HEADINGS)
    if {"low", "high"} <= found.keys() or {"center", "width"} <= found.keys():
        return found
    units = [Column(k, unit[1]) for k, cell in enumerate(cells) if (unit := UNIT.search(cell.replace("_", " ")))]
    return {"low": units[0], "high": units[1]} if len(units) == 2 else None


def _with_ranges_split(rows: list[tuple[int, list[str]]]) -> list[tuple[int, list[str]]]:
    """A range in one cell, like 1270-1300 MHz, becomes two cells, and so does the heading above it."""
    ranges = {
        number: next((k for k, cell in enumerate(cells) if RANGE.fullmatch(cell)), None)
        for number, cells in rows
        if sum(map(is_number, cells)) < 2
    }
    places, split = {place for place in ranges.values() if place is not None}, []
    for number, cells in rows:
        if (k := ranges.get(number)) is not None and (ends := RANGE.fullmatch(cells[k])):
            pair, rest = [ends["low"].strip(), ends["high"]], cells[:k] + cells[k + 1 :]
        elif (
            len(places) == 1
            and len(cells) > (at := min(places))
            and sum(map(bool, cells)) > 1
            and not any(each[:1].isdigit() for each in cells)
        ):
            unit = UNIT.search(cells[at])
            pair, rest = [f"{end} {unit[0] if unit else ''}" for end in ("from", "to")], cells[:at] + cells[at + 1 :]
        else:
            pair, rest = [], cells
        split.append((number, pair + rest))
    return split


def _from_table(text: str, name: str) -> Iterator[tuple[str, Callable[[], Allocation]]]:
    rows = _with_ranges_split(table_rows(text, name))
    numbers = [cell for _, cells in rows for cell in cells if is_number(cell)]
    # One number that can only have a decimal comma, such as 433,05, settles all the others.
    decimal_commas = any(re.search(r",(\d{1,2}|\d{4,})(?![\d,.])|^(0|\d{4,}),\d", cell) for cell in numbers)
    columns: dict[str, Column] = {}
    for number, cells in rows:
        count = sum(map(is_number, cells))
        if not count and (found := _columns(cells)):
            columns = found
        elif is_data(cells) or (columns and sum(map(bool, cells)) > 2):
            yield f"line {number}", partial(_marked_row, cells, columns, decimal_commas)


def _marked_row(cells: list[str], columns: dict[str, Column], decimal_commas: bool) -> Allocation:
    plain = ["" if _BARRED.fullmatch(cell) else cell for cell in cells]
    return _row(plain, columns, decimal_commas)._replace(is_barred=plain != cells)


def _row(cells: list[str], columns: dict[str, Column], decimal_commas: bool) -> Allocation:
    has_headings = bool(columns)
    if not has_headings:
        if len(cells) > 3 and all(map(is_number, cells[:3])) and cells[0].isdigit() and len(cells[0]) < 4:
            raise _Ambiguous(f"'{cells[0]}' may be a row's number or a frequency. Add headings like From and To.")
        columns = {"low": Column(0), "high": Column(1)}
        columns |= {"unit": Column(2)} if UNIT.fullmatch("".join(cells[2:3])) else {}
    cells = cells + [""] * (max(column.place for column in columns.values()) + 1 - len(cells))
    by_ends = {"low", "high"} <= columns.keys()
    pair = [columns[kind] for kind in (("low", "high") if by_ends else ("center", "width"))]
    texts = [cells[column.place] for column in pair]
    of_row = UNIT.search(cells[columns["unit"].place]) if "unit" in columns else None
    units = [of_row[1] if of_row else column.unit for column in pair]
    if by_ends:  # a unit at one end serves for both
        typed = [
            re.sub(r"(?i)hz$", "", re.sub(r".*\d\s*", "", text)) if text[-1:].isalpha() else None for text in texts
        ]
        shared = next((unit for unit in (*units, *typed) if unit is not None), None)
        units = [shared if unit is None else unit for unit in units]
    values = []
    for text, unit in zip(texts, units, strict=True):
        if is_ambiguous(text, unit or "") and not decimal_commas:
            raise _Ambiguous(
                f"'{text}' may group thousands or have a decimal comma. Write it with a point, or no mark."
            )
        values.append(parse_hz(text, unit or ""))
        if decimal_commas and re.fullmatch(r"[1-9]\d{0,2}\.\d{3}\D*", text):
            raise _Ambiguous(f"'{text}' has a point where the others have decimal commas. Write it like them.")
    if (
        by_ends
        and units == [None, None]
        and values[1] < _LEAST_BARE_HZ
        and not has_headings
        and values[0] % 1 + values[1] % 1
    ):
        raise _Ambiguous(f"'{texts[0]}' has no unit, and is too low to be in hertz. Write it like {texts[0]}M.")
    low_hz, high_hz = values if by_ends else (values[0] - values[1] / 2, values[0] + values[1] / 2)
    if "name" in columns:
        return _allocation(low_hz, high_hz, cells[columns["name"].place])
    is_gqrx = len(cells) >= _GQRX_COLUMNS and cells[3][:1].isdigit()
    first = _GQRX_COLUMNS - 1 if is_gqrx else max(column.place for column in columns.values()) + 1
    return _allocation(low_hz, high_hz, ", ".join(filter(None, cells[first:])))
