"""How far slow work has come, on standard error."""

from __future__ import annotations

import logging
import sys
import time
from contextlib import suppress
from typing import Any

from zmdcore.model.units import format_duration, printable

_log = logging.getLogger(__name__)

_AFTER_S, _PLAIN_EVERY_S, _ENDLESS_EVERY_S = 1.5, 5.0, 60.0


class ProgressBar:
    """A bar on a terminal, and a line now and then anywhere else. Short work shows neither."""

    def __init__(self) -> None:
        self._bar: Any = None
        self._due = time.monotonic() + _AFTER_S

    def show(self, done_s: float, length_s: float | None) -> None:
        """Of a scan."""
        if done_s and time.monotonic() >= self._due:
            self._show(f"Scanned {format_duration(done_s)}", min(done_s / length_s, 1) if length_s else None)

    def show_share(self, share: float, doing: str = "Simulating") -> None:
        if time.monotonic() >= self._due:
            self._show(printable(doing), share)

    def _show(self, text: str, share: float | None) -> None:
        if sys.stderr is None or not sys.stderr.isatty():
            self._due = time.monotonic() + (_ENDLESS_EVERY_S if share is None else _PLAIN_EVERY_S)
            _log.warning(f"{text}." if share is None else f"{text} ({share:.0%}).")
            return
        with suppress(OSError):  # the terminal may have gone
            if self._bar is None:
                from tqdm import tqdm

                layout = "{desc}; Ctrl-C ends" if share is None else "{l_bar}{bar}| {remaining} left"
                self._bar = tqdm(total=1, initial=share or 0, bar_format=layout, leave=False)
            self._bar.set_description_str(text, refresh=False)
            self._bar.update((self._bar.n + 1e-9 if share is None else share) - self._bar.n)

    def close(self) -> None:
        if self._bar is not None:
            with suppress(OSError):
                self._bar.close()
