"""Messages above the picture. An error says what to do, nothing blocks, and no message hides another."""

from __future__ import annotations

import math
import time
from collections.abc import Callable

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QApplication, QFrame, QHBoxLayout, QVBoxLayout, QWidget

from app.window.model.session import Session
from app.window.widgets.plain import button, label, name_controls
from zmdcore.engine.runs.base import PAUSED
from zmdcore.formats.sentences import CONDITIONS, sentence
from zmdcore.model import events
from zmdcore.model.events import Condition, Event
from zmdcore.model.status import IN_DOUBT, NO_DATA
from zmdcore.sources.base import RETUNING

_NOTICE_S, _WARNING_S = 8.0, 20.0
_CONDITION_LINGERS_S = 1.0
_MOST_SHOWN = 3  # the rest wait their turn, and their time does not run meanwhile
_WARNINGS = events.WatchAlert | events.InputWarning | events.StoredFloorUnused | events.HopSkipped
_SHOWN_WHILE_THEY_HOLD = (Condition.DEAD, Condition.ABOVE_FLOOR, events.AuditDoubt)
_OUTDATED_BY_A_CHANGE = (events.PassbandFound, Condition.LOWERED)

_CALM = (events.ChannelState.CLEAR, events.ChannelState.OURS)
Remedy = tuple[str, Callable[[], object]]


class Message(QFrame):
    """`topic` says what it is about: a newer message of the same topic takes its place."""

    def __init__(self, topic: object, kind: str, text: str, seconds: float, remedy: Remedy | None) -> None:
        super().__init__()
        self.topic, self.kind, self.left_s, self.since_s = topic, kind, seconds, time.monotonic()
        self.text = label(text, wrap=True)
        self.text.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.dismiss = button("Dismiss", "Hide this message", self._end)
        layout = QHBoxLayout(self)
        layout.setContentsMargins(12, 3, 6, 3)
        layout.addWidget(self.text, 1)
        if remedy:
            self.remedy = button(remedy[0], "Do what the message suggests", remedy[1])
            self.remedy.clicked.connect(self._end)
            layout.addWidget(self.remedy)
        layout.addWidget(self.dismiss)
        self.setProperty("kind", kind)
        name_controls(self)

    def _end(self) -> None:
        self.left_s = -math.inf
        self.hide()


class Banner(QWidget):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session, self._ticked_s = session, time.monotonic()
        self.messages: list[Message] = []
        self._condition, self._dismissed = "", ""
        self._layout, self.waiting = QVBoxLayout(self), label(kind="note")
        self._layout.setContentsMargins(0, 0, 0, 0)
        self._layout.setSpacing(2)
        self._layout.addWidget(self.waiting)
        self.hide()
        self._receiver = session.receiver
        session.failed.connect(lambda text: self.tell(f"error {text}", "error", text, math.inf))
        session.noticed.connect(self._notice)
        session.slowly_ticked.connect(self._tick)
        session.changed.connect(self._settings_changed)

    def tell(self, topic: object, kind: str, text: str, seconds: float, remedy: Remedy | None = None) -> Message:
        if (old := next((each for each in self.messages if each.topic == topic), None)) and old.text.text() == text:
            old.left_s = seconds if old.left_s > -math.inf else old.left_s
            return old
        self._drop(lambda each: each.topic == topic)
        message = Message(topic, kind, text, seconds, remedy)
        self.messages.insert(0, message)
        self._layout.insertWidget(0, message)
        self._arrange()
        return message

    def _drop(self, unwanted: Callable[[Message], bool]) -> None:
        for message in [each for each in self.messages if unwanted(each)]:
            self.messages.remove(message)
            message.hide()
            message.deleteLater()

    def _arrange(self) -> None:
        for index, message in enumerate(self.messages):
            message.setVisible(index < _MOST_SHOWN)
        self.waiting.setText(f"{len(self.messages) - _MOST_SHOWN} more will show when there is room.")
        self.waiting.setVisible(len(self.messages) > _MOST_SHOWN)
        self.setVisible(bool(self.messages))

    def _notice(self, event: Event) -> None:
        if event.identity in _SHOWN_WHILE_THEY_HOLD:
            return
        if isinstance(event, events.PassbandFound):
            remedy = ("Monitor only that range", lambda: self._session.monitor_passband(event.span))
            self.tell(event.identity, "warning", sentence(event), math.inf, remedy)
        elif isinstance(event, events.ShowAlert):
            name, spare_hz = event.name, event.backup_hz or 0.0
            take = ("Take it", lambda: self._session.show.take_backup(name, spare_hz))
            self.tell(event.identity, "error", sentence(event), math.inf, take if spare_hz else None)
        elif isinstance(event, events.SavingLimitReached):
            self.tell(event.identity, "warning", sentence(event), math.inf)
        elif isinstance(event, _WARNINGS):
            self.tell(event.identity, "warning", sentence(event), _WARNING_S)
        else:
            self.tell(event.identity, "notice", sentence(event), _NOTICE_S)
        if isinstance(event, events.WatchAlert | events.ShowAlert | events.NewSignals):
            QApplication.alert(self.window())

    def _settings_changed(self) -> None:
        """A change that worked outdates the complaints about the one before."""
        receiver, self._receiver = self._receiver, self._session.receiver
        if receiver and self._receiver and receiver is not self._receiver:
            before_s = time.monotonic() - 0.1
            self._drop(
                lambda each: (
                    (str(each.topic).startswith("error") or each.topic in _OUTDATED_BY_A_CHANGE)
                    and each.since_s < before_s
                )
            )
            self._arrange()

    def _tick(self) -> None:
        now, frame = self._session.snapshot, None if self._session.swept else self._session.frame
        status = frame.status if frame and frame.status in (NO_DATA, IN_DOUBT) else ""
        cause = "" if now.gap_cause in (PAUSED, RETUNING) else now.gap_cause
        doubt = sentence(now.audit_doubt) if now.audit_doubt else ""
        condition = CONDITIONS[Condition(status)] if status else cause or doubt
        lasting, self._condition = condition == self._condition, condition
        elapsed_s, self._ticked_s = time.monotonic() - self._ticked_s, time.monotonic()
        for index, message in enumerate(self.messages):
            message.left_s -= elapsed_s if index < _MOST_SHOWN or message.topic == "condition" else 0
            if message.topic == "condition" and message.left_s == -math.inf:
                self._dismissed = message.text.text()
        calm = {(events.ShowAlert, each.name) for each in now.show if each.state in _CALM}
        self._drop(lambda each: each.left_s <= 0 or each.topic in calm)
        if not condition:
            self._dismissed = ""
        elif (lasting or cause) and condition != self._dismissed:
            learn = ("Learn the floor now", lambda: self._session.set_floor(None, learn=True))
            self.tell("condition", "warning", condition, _CONDITION_LINGERS_S, learn if status == IN_DOUBT else None)
        self._arrange()
