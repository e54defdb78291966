"""The window's frame rate and start-up, each measured in a process of its own."""

from __future__ import annotations

import json
import os
import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path

from app.bench.measure import Measure

_CASES = ((512, 2.4e6), (4096, 20e6))


def _ask(folder: Path, channels: int, rate_hz: float) -> dict[str, float]:
    has_display = not sys.platform.startswith("linux") or os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")
    environment = {**os.environ, **({} if has_display else {"QT_QPA_PLATFORM": "offscreen"})}
    arguments = (folder / f"settings-{channels}.json", channels, rate_hz, time.time())
    command = [sys.executable, "-m", "app.bench.driven_window", *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, env=environment, check=False)
    return json.loads(done.stdout) if done.returncode == 0 else {}


def window(folder: Path) -> Iterator[Measure]:
    for channels, rate_hz in _CASES:
        found, case = _ask(folder, channels, rate_hz), f"window, L = {channels:,} at {rate_hz / 1e6:g} MS/s"
        if channels == _CASES[0][0]:
            yield Measure("first_row_s", "start to the first waterfall row", found.get("first_row_s"), "s", None, 2)
        yield Measure(f"fps_{channels}", f"{case}: pictures", found.get("fps"), "/s", 30)
        yield Measure(f"stall_{channels}_ms", f"{case}: longest stall", found.get("stall_ms"), "ms", None, 100)
        yield Measure(f"lost_{channels}_s", f"{case}: samples lost", found.get("lost_s"), "s", None, 0)
