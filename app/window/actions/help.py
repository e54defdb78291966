"""The manual, offline."""

from __future__ import annotations

from PyQt6.QtCore import Qt, QUrl
from PyQt6.QtWidgets import QDialog, QTextBrowser, QWidget

from app.bundled import manual_page
from app.window.widgets.plain import button, column, name_controls, row


class Manual(QDialog):
    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle("ZMD Monitor guide")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.resize(860, 640)
        self.page = QTextBrowser()
        self.page.setAccessibleName("The guide")
        self.page.setSource(QUrl.fromLocalFile(str(manual_page("guide.md"))))
        back, close = (
            button("Back", "The page before", self.page.backward),
            button("Close", "Close the guide", self.close),
        )
        column(self, self.page, row(back, close), stretched=self.page)
        name_controls(self)
