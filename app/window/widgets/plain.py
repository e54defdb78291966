"""Small controls that every panel uses. Each takes a tooltip, and shows users' text as text."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

from PyQt6.QtCore import QEvent, QSignalBlocker, QSize, Qt
from PyQt6.QtGui import QColor, QKeyEvent, QWheelEvent
from PyQt6.QtWidgets import (
    QAbstractButton,
    QAbstractItemView,
    QAbstractSpinBox,
    QCheckBox,
    QComboBox,
    QDockWidget,
    QDoubleSpinBox,
    QFormLayout,
    QHBoxLayout,
    QHeaderView,
    QLabel,
    QLayout,
    QLineEdit,
    QMessageBox,
    QPushButton,
    QSizePolicy,
    QTableWidget,
    QTableWidgetItem,
    QVBoxLayout,
    QWidget,
)

from app.window.widgets.theme import NEUTRAL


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


def may_go_on(parent: QWidget, question: str, save: Callable[[], bool]) -> bool:
    """Ask before work is lost. Returns False if the user cancels, or wants it saved and that fails."""
    answers = QMessageBox.StandardButton
    box = QMessageBox(QMessageBox.Icon.Question, "ZMD Monitor", question, parent=parent)
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setStandardButtons(answers.Save | answers.Discard | answers.Cancel)
    answer = box.exec()
    return answer == answers.Discard or (answer == answers.Save and save())


def row(*widgets: QWidget, stretch: bool = False) -> QWidget:
    """With `stretch`, spare room stays empty on the right."""
    holder = QWidget()
    layout = QHBoxLayout(holder)
    layout.setContentsMargins(0, 0, 0, 0)
    layout.setSpacing(4)
    for widget in widgets:
        layout.addWidget(widget, int(isinstance(widget, Number | QLineEdit | Choice)))
    if stretch:
        layout.addStretch(1)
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

    def event(self, event: QEvent | None) -> bool:
        editor = self.lineEdit()
        return False if editor and leaves_shortcut(editor, event) else super().event(event)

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


def leaves_shortcut(field: QLineEdit, event: QEvent | None) -> bool:
    """Whether a text field should let this key reach the window's shortcuts, though Qt would give it to the field."""
    if not isinstance(event, QKeyEvent) or event.type() != QEvent.Type.ShortcutOverride:
        return False
    if event.modifiers() & Qt.KeyboardModifier.ControlModifier:
        return event.key() in (Qt.Key.Key_E, Qt.Key.Key_D, Qt.Key.Key_K, Qt.Key.Key_U, Qt.Key.Key_B)
    return event.key() == Qt.Key.Key_Space and not field.isModified()


class Text(QLineEdit):
    def __init__(self, hint: str, tip: str) -> None:
        super().__init__()
        self.setPlaceholderText(hint)
        self.setToolTip(tip)

    def event(self, a0: QEvent | None) -> bool:
        return False if leaves_shortcut(self, a0) else super().event(a0)


class Table(QTableWidget):
    """Rows of text, of which one can be chosen. `columns` maps each title to its tooltip."""

    def __init__(self, columns: Mapping[str, str], tip: str) -> None:
        super().__init__(0, len(columns))
        self.setToolTip(tip)
        self.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        self.setSelectionMode(QAbstractItemView.SelectionMode.SingleSelection)
        self.setEditTriggers(QAbstractItemView.EditTrigger.NoEditTriggers)
        self.setAlternatingRowColors(True)
        self.setShowGrid(False)
        self.setTabKeyNavigation(False)
        self.setMinimumHeight(70)
        for column, (title, column_tip) in enumerate(columns.items()):
            self.setHorizontalHeaderItem(column, item := QTableWidgetItem(title))
            item.setToolTip(column_tip)
        across, down = self.horizontalHeader(), self.verticalHeader()
        assert across is not None and down is not None
        across.setHighlightSections(False)
        across.setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
        across.setStretchLastSection(True)
        down.setSectionResizeMode(QHeaderView.ResizeMode.Fixed)
        down.setDefaultSectionSize(22)
        down.hide()

    @property
    def chosen(self) -> int | None:
        return next((item.row() for item in self.selectedItems()), None)

    def cell(self, line: int, column: int) -> QTableWidgetItem:
        """The item there. It is kept from one filling to the next, so that an edit in it goes on."""
        if (item := self.item(line, column)) is None:
            item = QTableWidgetItem()
            item.setFlags(item.flags() & ~Qt.ItemFlag.ItemIsEditable)
            self.setItem(line, column, item)
        return item

    def fill(self, rows: Sequence[Sequence[str]], chosen: int | None = None, grey_from: int | None = None) -> None:
        with QSignalBlocker(self):
            self.setRowCount(len(rows))
            for line, cells in enumerate(rows):
                for column, text in enumerate(cells):
                    item, is_grey = self.cell(line, column), grey_from is not None and line >= grey_from
                    item.setText(text)
                    item.setData(Qt.ItemDataRole.ForegroundRole, QColor(NEUTRAL) if is_grey else None)
            if chosen != self.chosen:
                self.clearSelection() if chosen is None else self.selectRow(chosen)

    def sizeHint(self) -> QSize:
        return self.minimumSize()


def column(parent: QWidget, *parts: QWidget | QLayout, stretched: QWidget | None = None) -> None:
    """Lay a panel out from top to bottom."""
    layout = QVBoxLayout(parent)
    layout.setContentsMargins(8, 6, 8, 4)
    layout.setSpacing(4)
    for part in parts:
        layout.addLayout(part) if isinstance(part, QLayout) else layout.addWidget(part, int(part is stretched))


def name_controls(root: QWidget) -> None:
    """Give each control a name for screen readers: its label's text, or else its own, or its tooltip."""
    for control in root.findChildren(QWidget):
        if control.focusPolicy() != Qt.FocusPolicy.NoFocus and not control.accessibleName():
            parent = control.parentWidget()
            forms = parent.findChildren(QFormLayout) if parent else []
            title = next(filter(None, (form.labelForField(control) for form in forms)), None)
            texts = (
                each.text().replace("&", "") for each in (title, control) if isinstance(each, QLabel | QAbstractButton)
            )
            control.setAccessibleName(
                next(texts, "") or control.toolTip() or (parent.accessibleName() if parent else "")
            )
