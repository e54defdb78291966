"""The catalogue of equipment that ships with the application."""

from __future__ import annotations

import math
import tomllib

from zmdcore.show.equipment import Equipment, Spacings


def parse_catalogue(text: str) -> list[Equipment]:
    return [
        Equipment(
            make=entry["make"],
            model=entry["model"],
            bands={name: (round(low * 1e6), round(high * 1e6)) for name, (low, high) in entry["bands"].items()},
            spacings={
                strictness: Spacings._make([*(1e3 * each for each in distances), 1e6 * entry.get("window", math.inf)])
                for strictness, distances in entry["distances"].items()
            },
            step_hz=1e3 * entry.get("step", 25),
            width_hz=1e3 * entry.get("width", 200),
            note=entry.get("note", ""),
        )
        for entry in tomllib.loads(text)["equipment"]
    ]
