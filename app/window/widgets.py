"""Small controls that every panel uses. Each takes a tooltip, and shows users' text as text."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import pyqtgraph as pg
from PyQt6.QtCore import QSignalBlocker, Qt
from PyQt6.QtGui import QFocusEvent, QWheelEvent
from PyQt6.QtWidgets import (
    QAbstractSpinBox,
    QCheckBox,
    QComboBox,
    QDoubleSpinBox,
    QFormLayout,
    QHBoxLayout,
    QLabel,
    QLineEdit,
    QPushButton,
    QSizePolicy,
    QWidget,
)

from app.window.session import Session
from app.window.theme import theme_named
from zmdcore.errors import ZmdError
from zmdcore.settings import REAL_LIMITS, WHOLE_LIMITS
from zmdcore.units import format_hz, parse_hz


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


class Form(QFormLayout):
    def __init__(self, parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self.setVerticalSpacing(4)
        self.setContentsMargins(0, 0, 0, 0) if parent is None else self.setContentsMargins(8, 4, 8, 4)
        self.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)

    def heading(self, text: str) -> QLabel:
        self.addRow(made := label(text, "heading"))
        return made


def style_plot(plot: pg.PlotItem, session: Session) -> None:
    theme = theme_named(session.preferences.theme)
    for side in ("left", "bottom", "right", "top"):
        axis = plot.getAxis(side)
        axis.setPen(theme.line)
        axis.setTextPen(theme.faint)
    if plot.legend:
        plot.legend.setLabelTextColor(theme.text)
        for _, text in plot.legend.items:
            text.setText(text.text)


class Plot(pg.PlotWidget):
    """A small plot that follows the theme, and that the mouse does not move."""

    def __init__(self, session: Session, tip: str, x_label: str = "", y_label: str = "", legend: int = 0) -> None:
        """`legend` is its number of columns."""
        super().__init__(enableMenu=False)
        self._session = session
        self.setToolTip(tip)
        self.setMinimumHeight(130)
        item = self.getPlotItem()
        item.hideButtons()
        item.setMouseEnabled(False, False)
        for side, text in (("bottom", x_label), ("left", y_label)):
            item.getAxis(side).enableAutoSIPrefix(False)
            item.setLabel(side, text or None)
        if legend:
            item.legend = pg.LegendItem(colCount=legend, verticalSpacing=-8, horSpacing=2)
            item.layout.removeItem(item.titleLabel)
            item.layout.addItem(item.legend, 0, 0, 1, 2)
            item.layout.setRowMaximumHeight(0, 48)
            item.layout.setRowStretchFactor(0, 0)
        self._theme = ""
        session.display_changed.connect(self._restyle)

    def _restyle(self) -> None:
        if self._theme != self._session.preferences.theme:
            self._theme = self._session.preferences.theme
            self.setBackground(theme_named(self._theme).plot)
            style_plot(self.getPlotItem(), self._session)

    def sizeHint(self) -> Any:
        return self.minimumSize()

    def curve(self, colour: str, name: str | None = None, **more: Any) -> pg.PlotDataItem:
        return self.plot(**{"pen": pg.mkPen(colour, width=2), "antialias": True, **more}, name=name)

    def dot(self, colour: str, symbol: str, name: str | None = None) -> pg.PlotDataItem:
        made = self.curve(colour, name, pen=None, symbol=symbol, symbolBrush=colour, symbolPen=None, symbolSize=11)
        made.scatter.setBrush(colour)  # the legend takes its colour from here, also while there is no point
        return made
