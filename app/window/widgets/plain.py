"""Small controls that every panel uses. Each takes a tooltip, and shows users' text as text."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from typing import Any

from PyQt6.QtCore import QSignalBlocker, Qt
from PyQt6.QtGui import QWheelEvent
from PyQt6.QtWidgets import (
    QAbstractSpinBox,
    QCheckBox,
    QComboBox,
    QDockWidget,
    QDoubleSpinBox,
    QFormLayout,
    QHBoxLayout,
    QLabel,
    QPushButton,
    QSizePolicy,
    QWidget,
)


def label(text: str = "", kind: str = "", wrap: bool = False) -> QLabel:
    made = QLabel(text)
    made.setTextFormat(Qt.TextFormat.PlainText)
    made.setProperty("kind", kind)
    made.setWordWrap(wrap)
    if wrap:
        made.setMinimumWidth(40)  # a long file name must not widen the window
    return made


def on_screen(widget: QWidget) -> bool:
    """A dock behind another's tab still counts as visible to Qt, but has nothing to paint."""
    return not widget.visibleRegion().isEmpty()


def button(text: str, tip: str, pressed: Callable[[], object]) -> QPushButton:
    made = QPushButton(text)
    made.setToolTip(tip)
    made.clicked.connect(lambda: pressed())
    return made


def check(text: str, tip: str, clicked: Callable[[bool], object]) -> QCheckBox:
    made = QCheckBox(text)
    made.setToolTip(tip)
    made.clicked.connect(clicked)
    return made


def row(*widgets: QWidget) -> QWidget:
    holder = QWidget()
    layout = QHBoxLayout(holder)
    layout.setContentsMargins(0, 0, 0, 0)
    layout.setSpacing(4)
    for widget in widgets:
        layout.addWidget(widget)
    return holder


class Choice(QComboBox):
    def __init__(self, items: Mapping[Any, str], tip: str, chosen: Callable[[Any], object]) -> None:
        super().__init__()
        self.setToolTip(tip)
        self.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.setMinimumContentsLength(6)
        self.fill(items.items())
        self.activated.connect(lambda index: chosen(self.itemData(index)))

    def fill(self, items: Iterable[tuple[Any, str]]) -> None:
        self.clear()
        for value, text in items:
            self.addItem(text, value)

    def show_value(self, value: Any) -> None:
        self.setCurrentIndex(next((k for k in range(self.count()) if self.itemData(k) == value), -1))


class Number(QDoubleSpinBox):
    """Reports a value when it is complete, not at each key. Shown values are `scale` times the real ones."""

    def __init__(
        self,
        limits: tuple[float, float],
        tip: str,
        changed: Callable[[Any], object],
        decimals: int = 0,
        suffix: str = "",
        scale: float = 1.0,
    ) -> None:
        super().__init__()
        self._scale = scale
        self.setDecimals(decimals)
        self.setRange(
            max(limits[0] * scale, 10.0**-decimals) if limits[0] > 0 else limits[0] * scale, limits[1] * scale
        )
        self.setSuffix(suffix)
        self.setToolTip(tip)
        self.setKeyboardTracking(False)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setCorrectionMode(QAbstractSpinBox.CorrectionMode.CorrectToNearestValue)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.setMinimumWidth(64)
        self.valueChanged.connect(lambda value: changed(value / scale if decimals else round(value)))

    def textFromValue(self, v: float) -> str:
        text = super().textFromValue(v)
        return text.rstrip("0").rstrip(self.locale().decimalPoint()) if self.decimals() else text

    def show_value(self, value: float) -> None:
        with QSignalBlocker(self):
            self.setValue(value * self._scale)

    def wheelEvent(self, e: QWheelEvent | None) -> None:
        """Scrolling past a field must not change it."""
        if self.hasFocus():
            super().wheelEvent(e)
        elif e:
            e.ignore()


class Form(QFormLayout):
    def __init__(self, parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self.setVerticalSpacing(4)
        self.setContentsMargins(0, 0, 0, 0) if parent is None else self.setContentsMargins(8, 4, 8, 4)
        self.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)

    def heading(self, text: str) -> QLabel:
        self.addRow(made := label(text, "heading"))
        return made


def show_dock(dock: QDockWidget) -> None:
    dock.show()
    dock.raise_()
