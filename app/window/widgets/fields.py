"""Fields that report to the session."""

from __future__ import annotations

import math
from collections.abc import Callable

from PyQt6.QtGui import QFocusEvent

from app.window.model.session import Session
from app.window.widgets.plain import Number, Text
from zmdcore.model.config import Span
from zmdcore.model.errors import ZmdError
from zmdcore.model.settings import REAL_LIMITS, WHOLE_LIMITS
from zmdcore.model.stream import Limits
from zmdcore.model.units import format_hz, is_ambiguous, parse_hz_near


def setting(session: Session, name: str, tip: str, decimals: int = 0, suffix: str = "") -> Number:
    """A field of the settings, with its own limits. A `suffix` of " %" shows a share as a percentage."""
    limits = {**WHOLE_LIMITS, **REAL_LIMITS}[name][1:]
    scale = 100 if suffix == " %" else 1
    return Number(limits, tip, lambda value: session.change(**{name: value}), decimals, suffix, scale)


class Frequency(Text):
    """Takes 433.92M, 25 kHz or 2.4e6. Empty means None.

    `sense` gives the range in which a value makes sense; a bare number outside it is tried in each of `units`.
    """

    def __init__(
        self,
        session: Session,
        hint: str,
        tip: str,
        changed: Callable[[float | None], object],
        sense: Callable[[Session], Span] = lambda _: (1e3, math.inf),
        units: str = "kM",
    ) -> None:
        super().__init__(hint, tip)
        self._session, self._changed, self._sense, self._units = session, changed, sense, units
        self.value: float | None = None
        self.editingFinished.connect(self._commit)

    def _commit(self) -> None:
        if not self.isModified():
            return
        self.setModified(False)
        try:
            self.value = self.read(self.text()) if self.text().strip() else None
        except ZmdError as error:
            self._session.report(error)
        else:
            self._changed(self.value)

    def read(self, text: str) -> float:
        value = parse_hz_near(text, *self._sense(self._session), self._units)
        if is_ambiguous(text):
            self._session.say(f"'{text}' is read as {format_hz(value)}. If that comma groups thousands, drop it.")
        return value

    def show_value(self, value: float | None) -> None:
        if not self.isModified():
            self.value = value
            self.setText("" if value is None else format_hz(value))

    def focusOutEvent(self, a0: QFocusEvent | None) -> None:
        super().focusOutEvent(a0)
        self.show_value(self.value)


def centres(session: Session) -> Span:
    """Where a centre makes sense: within the tuner's reach, and not a mere sliver of the rate away from 0 Hz."""
    info, limits = session.snapshot.info, session.limits or Limits()
    return max(limits.low_hz, info.sample_rate_hz / 100 if info else 1e4), min(limits.high_hz, 1e11)


def places(session: Session) -> Span:
    """Where a frequency of interest makes sense."""
    info = session.snapshot.info
    return info.span if info and not info.limits else centres(session)


def widths(session: Session) -> Span:
    band = session.band
    return (band.channel_hz / 4, band.span_hz) if band else (1.0, math.inf)
