"""Bookmarks, in the form of gqrx's bookmarks.csv: a table of tags, an empty line, and a table of frequencies."""

from __future__ import annotations

import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from zmdcore.formats.files import read_text, replacing
from zmdcore.formats.tables import as_text
from zmdcore.formats.typed_table import skipped_warning, table_rows
from zmdcore.model.errors import InputError
from zmdcore.model.units import parse_hz

_MOST_BOOKMARKS = 10_000
_UNTAGGED = "Untagged"
GQRX_MODES = {"nfm": "Narrow FM", "wfm": "WFM (mono)", "am": "AM", "usb": "USB", "lsb": "LSB"}


class Bookmark(NamedTuple):
    frequency_hz: float
    name: str
    modulation: str = "Narrow FM"  # in gqrx's words
    bandwidth_hz: float = 10e3
    tags: str = _UNTAGGED

    @property
    def mode(self) -> str:
        """The nearest of our own."""
        word = self.modulation.upper()
        found = (
            mode
            for start, mode in (
                ("WFM", "wfm"),
                ("AM", "am"),
                ("USB", "usb"),
                ("CW-U", "usb"),
                ("LSB", "lsb"),
                ("CW-L", "lsb"),
            )
            if word.startswith(start)
        )
        return next(found, "nfm")


def load_bookmarks(path: Path) -> tuple[list[Bookmark], list[str]]:
    """The bookmarks, and warnings."""
    found, skipped = list[Bookmark](), []
    for number, cells in table_rows(read_text(path), path.name):
        if re.fullmatch(r"#[0-9a-fA-F]{6}", cells[1] if len(cells) > 1 else "") or not re.match(r"[-+]?\d", cells[0]):
            continue  # a tag with its colour, or a heading
        if len(found) >= _MOST_BOOKMARKS:
            raise InputError(f"{path.name} has more than {_MOST_BOOKMARKS:,} bookmarks. Split it.")
        frequency, name, modulation, width, tags = (cells + [""] * 4)[:5]
        try:
            frequency_hz = parse_hz(frequency, strict=True)
            if frequency_hz != round(frequency_hz) or (0 < frequency_hz < 1000 and frequency[-1].isdigit()):
                raise InputError(f"'{frequency}' is no whole number of hertz. Give its unit, like 145.5M.")
            found.append(
                Bookmark(
                    frequency_hz,
                    " ".join(name.split()),
                    modulation or "Narrow FM",
                    parse_hz(width or "0"),
                    tags or _UNTAGGED,
                )
            )
        except InputError as error:
            skipped.append(f"line {number}: {error}")
    if not found:
        raise InputError(
            f"{path.name} holds no bookmarks. {skipped[0] if skipped else 'Choose the bookmarks.csv of gqrx.'}"
        )
    return found, skipped_warning(path.name, skipped)


def save_bookmarks(path: Path, bookmarks: Sequence[Bookmark]) -> None:
    def cell(text: str) -> str:
        return as_text(" ".join(text.replace(";", ",").split()))  # gqrx has no quoting

    tags = sorted({tag.strip() or _UNTAGGED for each in bookmarks for tag in cell(each.tags).split(",")})
    lines = ["# Tag name          ;  color", *(f"{tag:20}; #c0c0c0" for tag in tags), ""]
    lines.append("# Frequency ; Name                     ; Modulation          ;  Bandwidth; Tags")
    lines += (
        f"{each.frequency_hz:12.0f}; {cell(each.name):25}; {cell(each.modulation):20}; "
        f"{each.bandwidth_hz:10.0f}; {cell(each.tags)}"
        for each in sorted(bookmarks)
    )
    with replacing(path) as file:
        file.write(("\n".join(lines) + "\n").encode(errors="replace"))
