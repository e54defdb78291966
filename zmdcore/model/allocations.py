"""The named ranges of a band plan."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

from zmdcore.model.errors import InputError
from zmdcore.model.units import parse_hz, parse_span


class Allocation(NamedTuple):
    """A band of a plan. The planner keeps microphones out of one that `is_barred`."""

    low_hz: float
    high_hz: float
    name: str
    is_barred: bool = False


def names_at(plan: Sequence[Allocation], low_hz: float, high_hz: float) -> str:
    return "; ".join(dict.fromkeys(band.name for band in plan if band.low_hz < high_hz and band.high_hz > low_hz))


def ranges_named(
    plan: Sequence[Allocation], text: str, read: Callable[[str], float] = parse_hz
) -> list[tuple[float, float]]:
    """`LO:HI`, or the bands of that name. A bare number also names a channel, as 25 does "TV 25"."""
    if ":" in text:
        return [parse_span(text, read)]
    wanted = "".join(text.lower().split())
    found = [band[:2] for band in plan if wanted in ("".join(band.name.lower().split()), band.name.split(" ")[-1])]
    if not found:
        raise InputError(
            f"'{text}' is neither a range like 470M:478M nor a name in the band plan. Choose the TV plan first."
        )
    return found
