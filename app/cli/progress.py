"""How far a scan has come, on standard error."""

from __future__ import annotations

import logging
import math
import sys
import time
from typing import Any

from zmdcore.model.units import format_duration

_PROGRESS_AFTER_S, _PLAIN_PROGRESS_EVERY_S = 1.5, 5.0

_log = logging.getLogger(__name__)


class ProgressBar:
    """A bar on a terminal, and a line now and then anywhere else. Short scans show neither."""

    def __init__(self) -> None:
        self._bar: Any = None
        self._due = time.monotonic() + _PROGRESS_AFTER_S

    def show(self, done_s: float, length_s: float | None) -> None:
        if time.monotonic() < self._due or not done_s:
            return
        if not sys.stderr.isatty():
            self._due = time.monotonic() + (_PLAIN_PROGRESS_EVERY_S if length_s else 60)
            share = f" ({min(done_s / length_s, 1):.0%})" if length_s else ""
            _log.warning(f"Scanned {format_duration(done_s)}{share}.")
            return
        if self._bar is None:
            from tqdm import tqdm

            layout = "{l_bar}{bar}| {remaining} left" if length_s else "Scanned {n:.0f} s; Ctrl-C ends"
            self._bar = tqdm(total=length_s, initial=done_s, bar_format=layout, leave=False)
        self._bar.total = length_s
        self._bar.update(min(done_s, length_s or math.inf) - self._bar.n)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()
