"""Band plans: gqrx's CSV, SDR++'s JSON, and tables of low, high and name as people type them."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from zmdcore.formats.files import parse_json, read_text
from zmdcore.formats.typed_table import MOST_ROWS, skipped_warning, table_rows
from zmdcore.model.errors import InputError
from zmdcore.model.units import is_ambiguous, parse_hz, parse_span

_UNIT = re.compile(r"(?<![a-z])([kmg]?)hz(?![a-z])", re.IGNORECASE)
# How the headings of each kind of column begin, in English, German, French and Spanish. The first kind to fit wins.
_HEADINGS = {
    "low": ("low", "min", "start", "from", "begin", "von", "unter", "anfang", "début", "debut", "desde", "inicio"),
    "high": ("high", "max", "end", "stop", "to$", "upper", "bis", "ober", "fin$", "hasta"),
    "width": ("width", "bandwidth", "bw$", "bandbreite", "breite", "largeur", "ancho"),
    "center": ("cent", "freq", "mitte", "fréq", "frec"),
    "unit": ("unit", "einheit", "unidad"),
    "name": ("name", "label", "descr", "nom", "bezeichnung", "service", "band", "channel", "kanal"),
}
_GQRX_COLUMNS = 6  # low, high, mode, step, colour, name
_LEAST_BARE_HZ = 3000  # a band that ends below this, with no unit anywhere, was surely not meant in hertz


class Allocation(NamedTuple):
    low_hz: float
    high_hz: float
    name: str


def names_at(plan: Sequence[Allocation], low_hz: float, high_hz: float) -> str:
    return "; ".join(dict.fromkeys(band.name for band in plan if band.low_hz < high_hz and band.high_hz > low_hz))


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


class _Column(NamedTuple):
    place: int
    unit: str | None = None  # "", "k", "M" or "G", if its heading says


class _Ambiguous(InputError):
    """A cell that can be read in two ways. It refuses the whole file, since its other rows may be misread too."""


def load_band_plan(path: Path) -> tuple[list[Allocation], list[str]]:
    return parse_band_plan(read_text(path), path.name)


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
    return Allocation(low_hz, high_hz, " ".join(label.split()))


def _from_json(text: str, name: str) -> Iterator[tuple[str, Callable[[], Allocation]]]:
    def read(band: Any) -> Allocation:
        if not isinstance(band, dict) or not {"start", "end"} <= band.keys():
            raise InputError("it needs the fields 'start' and 'end', in Hz.")
        return _allocation(parse_hz(str(band["start"])), parse_hz(str(band["end"])), str(band.get("name") or ""))

    if text.count("{") > MOST_ROWS:
        raise InputError(f"{name} has more than {MOST_ROWS:,} bands. Keep only the part that you need.")
    data = parse_json(text, name)
    bands = data.get("bands") if isinstance(data, dict) else data
    if not isinstance(bands, list):
        raise InputError(f"{name} has no list 'bands'. Choose a band plan of SDR++ or gqrx.")
    return ((f"band {number}", partial(read, band)) for number, band in enumerate(bands, 1))


def _columns(cells: list[str]) -> dict[str, _Column] | None:
    """What a row of headings says; None if it is no such row."""
    found: dict[str, _Column] = {}
    words = [re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", cell).lower()) for cell in cells]
    for kind, starts in _HEADINGS.items():
        taken = [column.place for column in found.values()]
        fitting = (k for start in starts for k, own in enumerate(words) if any(re.match(start, word) for word in own))
        if (place := next((k for k in fitting if k not in taken), None)) is not None:
            unit = _UNIT.search(cells[place].replace("_", " "))
            found[kind] = _Column(place, unit[1] if unit else None)
    if {"low", "high"} <= found.keys() or {"center", "width"} <= found.keys():
        return found
    units = [_Column(k, unit[1]) for k, cell in enumerate(cells) if (unit := _UNIT.search(cell.replace("_", " ")))]
    return {"low": units[0], "high": units[1]} if len(units) == 2 else None


def _is_number(cell: str) -> bool:
    return bool(re.fullmatch(r"[-+−]?\d[\d\s.,'’]*(e[-+]?\d+)?\s?[kmg]?(hz)?", cell, re.IGNORECASE))


def _from_table(text: str, name: str) -> Iterator[tuple[str, Callable[[], Allocation]]]:
    rows = table_rows(text, name)
    numbers = [cell for _, cells in rows for cell in cells if _is_number(cell)]
    # One number that can only have a decimal comma, such as 433,05, settles all the others.
    decimal_commas = any(re.search(r",(\d{1,2}|\d{4,})(?![\d,.])|^(0|\d{4,}),\d", cell) for cell in numbers)
    columns: dict[str, _Column] = {}
    for number, cells in rows:
        count = sum(map(_is_number, cells))
        if not count and (found := _columns(cells)):
            columns = found
        # A row with less is a title, a group's name or a footer.
        elif (count or columns) and (count > 1 or sum(map(bool, cells)) > 2 - count):
            yield f"line {number}", partial(_row, cells, columns, decimal_commas)


def _row(cells: list[str], columns: dict[str, _Column], decimal_commas: bool) -> Allocation:
    has_headings = bool(columns)
    if not has_headings:
        if len(cells) > 3 and all(map(_is_number, cells[:3])) and cells[0].isdigit() and len(cells[0]) < 4:
            raise _Ambiguous(f"'{cells[0]}' may be a row's number or a frequency. Add headings like From and To.")
        columns = {"low": _Column(0), "high": _Column(1)}
        columns |= {"unit": _Column(2)} if _UNIT.fullmatch("".join(cells[2:3])) else {}
    cells = cells + [""] * (max(column.place for column in columns.values()) + 1 - len(cells))
    by_ends = {"low", "high"} <= columns.keys()
    pair = [columns[kind] for kind in (("low", "high") if by_ends else ("center", "width"))]
    texts = [cells[column.place] for column in pair]
    of_row = _UNIT.search(cells[columns["unit"].place]) if "unit" in columns else None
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
