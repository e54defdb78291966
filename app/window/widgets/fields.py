"""Fields that report to the session."""

from __future__ import annotations

from collections.abc import Callable

from PyQt6.QtGui import QFocusEvent
from PyQt6.QtWidgets import QLineEdit

from app.window.model.session import Session
from app.window.widgets.plain import Number
from zmdcore.model.errors import ZmdError
from zmdcore.model.settings import REAL_LIMITS, WHOLE_LIMITS
from zmdcore.model.units import format_hz, parse_hz


def setting(session: Session, name: str, tip: str, decimals: int = 0, suffix: str = "") -> Number:
    """A field of the settings, with its own limits. A `suffix` of " %" shows a share as a percentage."""
    limits = {**WHOLE_LIMITS, **REAL_LIMITS}[name][1:]
    scale = 100 if suffix == " %" else 1
    return Number(limits, tip, lambda value: session.change(**{name: value}), decimals, suffix, scale)


class Frequency(QLineEdit):
    """Takes 433.92M, 25 kHz or 2.4e6. Empty means None."""

    def __init__(self, session: Session, hint: str, tip: str, changed: Callable[[float | None], object]) -> None:
        super().__init__()
        self._session, self._changed = session, changed
        self.value: float | None = None
        self.setPlaceholderText(hint)
        self.setToolTip(tip)
        self.editingFinished.connect(self._commit)

    def _commit(self) -> None:
        if not self.isModified():
            return
        self.setModified(False)
        try:
            self.value = parse_hz(self.text()) if self.text().strip() else None
        except ZmdError as error:
            self._session.report(error)
        else:
            self._changed(self.value)

    def show_value(self, value: float | None) -> None:
        if not self.isModified():
            self.value = value
            self.setText("" if value is None else format_hz(value))

    def focusOutEvent(self, a0: QFocusEvent | None) -> None:
        super().focusOutEvent(a0)
        self.show_value(self.value)
