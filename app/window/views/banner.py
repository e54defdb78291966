"""Messages above the picture. An error says what to do, and nothing blocks."""

from __future__ import annotations

import time
from collections.abc import Callable

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QApplication, QFrame, QHBoxLayout

from app.window.model.session import Session
from app.window.widgets.plain import button, label
from zmdcore.engine.chain import STATUS_REASONS
from zmdcore.engine.run import PAUSED
from zmdcore.model.records import Event
from zmdcore.model.status import IN_DOUBT, NO_DATA

_NOTICE_S, _WARNING_S = 8.0, 20.0
_STATUS_LINGERS_S = 1.0


class Banner(QFrame):
    """Shows the latest message; under it waits the reason why there are no verdicts, for as long as that holds."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._kind, self._until, self._shown_at = "", 0.0, 0.0
        self._condition, self._dismissed = "", ""
        self._remedy: Callable[[], None] | None = None
        self.text = label(wrap=True)
        self.text.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.remedy = button("", "Do what the message suggests", self._apply_remedy)
        layout = QHBoxLayout(self)
        layout.setContentsMargins(12, 4, 6, 4)
        layout.addWidget(self.text, 1)
        layout.addWidget(self.remedy)
        layout.addWidget(button("Dismiss", "Hide this message", self._dismiss))
        self.hide()
        self._last_receiver = session.receiver
        session.failed.connect(lambda message: self._show("error", message, float("inf")))
        session.noticed.connect(self._notice)
        session.slowly_ticked.connect(self._tick)
        session.changed.connect(self._settings_changed)

    def _show(self, kind: str, text: str, seconds: float, remedy: tuple[str, Callable[[], None]] | None = None) -> None:
        self._kind, self._shown_at, self._until = kind, time.monotonic(), time.monotonic() + seconds
        self._remedy = remedy[1] if remedy else None
        self.text.setText(text)
        self.remedy.setText(remedy[0] if remedy else "")
        self.remedy.setVisible(remedy is not None)
        self.setProperty("kind", {"condition": "warning"}.get(kind, kind))
        if style := self.style():
            style.polish(self)
        self.show()

    def _notice(self, event: Event) -> None:
        if event.kind in (NO_DATA, IN_DOUBT, "audit") or (
            self._kind == "error" and event.kind not in ("watch", "done")
        ):
            return
        if event.kind == "passband":
            remedy = ("Watch that range", lambda: self._session.change(span=event.span))
            self._show("warning", event.message, float("inf"), remedy)
        elif event.kind in ("watch", "clipping", "crowded", "floor", "lowered"):
            self._show("warning", event.message, _WARNING_S)
            if event.kind == "watch":
                QApplication.alert(self.window())
        else:
            self._show("notice", event.message, _NOTICE_S)

    def _settings_changed(self) -> None:
        """A change that worked outdates a complaint about the one before."""
        receiver, self._last_receiver = self._last_receiver, self._session.receiver
        if receiver and receiver is not self._session.receiver and time.monotonic() > self._shown_at + 0.1:
            self._clear()

    def _tick(self) -> None:
        cause, frame = self._session.snapshot.gap_cause, self._session.frame
        status = frame.status if frame and frame.status in (NO_DATA, IN_DOUBT) else ""
        condition = STATUS_REASONS[status] if status else "" if cause == PAUSED else cause
        condition = condition or self._session.snapshot.audit_warning
        lasting, self._condition = condition == self._condition, condition
        if time.monotonic() > self._until:
            self._clear()
        if not condition:
            self._dismissed = ""
        elif (lasting or cause) and condition != self._dismissed and self._kind in ("", "condition", "notice"):
            learn = ("Learn the floor now", lambda: self._session.set_floor(None, learn=True))
            self._show("condition", condition, _STATUS_LINGERS_S, learn if status == IN_DOUBT else None)

    def _apply_remedy(self) -> None:
        if self._remedy:
            self._remedy()
        self._clear()

    def _dismiss(self) -> None:
        self._dismissed = self._condition if self._kind == "condition" else ""
        self._clear()

    def _clear(self) -> None:
        self._kind = ""
        self.hide()
