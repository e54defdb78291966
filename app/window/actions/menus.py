"""The menus, the toolbar and their shortcuts."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from pathlib import Path

from PyQt6.QtCore import QObject, Qt, pyqtSignal
from PyQt6.QtGui import QAction, QKeySequence
from PyQt6.QtWidgets import QMainWindow, QMenu, QMessageBox, QToolBar, QToolButton

import zmdcore
from app.window.actions.files import FileActions
from app.window.actions.help import Manual
from app.window.model.preferences import MOST_RECENT
from app.window.model.session import Session
from app.window.views.centre import Centre
from app.window.views.layouts import Layouts
from app.window.widgets.plain import Choice, label
from zmdcore.engine.engine import Engine
from zmdcore.engine.snapshot import State
from zmdcore.model.progress import Progress
from zmdcore.sources.registry import find_devices, scheme_of
from zmdcore.sources.scenes.catalogue import scenes

_SEARCH = "?search"
_TEMPLATES = {"?rtl_tcp://127.0.0.1:1234": "rtl_tcp server…", "?zmq://127.0.0.1:5555": "GNU Radio (ZMQ)…"}
_ABOUT = (
    f"ZMD Monitor {zmdcore.__version__}\n\nFinds free radio channels from far fewer measurements than there are "
    "channels, by the zero measurement detection of Zeinalkhani and Banihashemi.\n\nA teal cell was heard by a silent "
    "branch in that frame. Any other cell is not confirmed.\n\nFree software under the GNU GPL, version 3."
)


class Menus(QObject):
    reset_wanted = pyqtSignal()
    address_wanted = pyqtSignal(str)  # with an example to start from

    def __init__(
        self,
        window: QMainWindow,
        session: Session,
        files: FileActions,
        centre: Centre,
        layouts: Layouts,
    ) -> None:
        super().__init__(window)  # type: ignore[arg-type]  # the stubs allow only a parent of the same class
        self._window, self._session, self._files, self._centre, self._layouts = window, session, files, centre, layouts
        self.actions: dict[str, QAction] = {}
        self._devices: dict[str, str] = {}
        self._scenes = {f"synthetic:{name}": spec["title"] for name, spec in scenes().items()}
        self._add_file_menu()
        self._add_monitor_menu()
        self._add_view_menu()
        menu = self._menu("&Help")
        self._add(menu, "guide", "&Guide", "The manual", lambda: Manual(window).show(), "F1")
        self._add(menu, "about", "&About", "What this is", lambda: QMessageBox.about(window, "ZMD Monitor", _ABOUT))
        self._add_toolbar()
        self._session.changed.connect(self._list_sources)
        self._session.slowly_ticked.connect(self._refresh)
        self._session.show.changed.connect(self._refresh)
        self._refresh()

    def _menu(self, title: str, parent: QMenu | None = None) -> QMenu:
        menu, bar = QMenu(title, self._window), parent or self._window.menuBar()
        assert bar is not None
        menu.setToolTipsVisible(True)
        bar.addMenu(menu)
        return menu

    def _add(
        self,
        menu: QMenu,
        key: str,
        text: str,
        tip: str,
        act: Callable[..., object],
        keys: str = "",
        toggles: bool = False,
    ) -> None:
        action = self.actions[key] = QAction(text, self._window)
        action.setToolTip(f"{tip} ({keys})" if keys else tip)
        action.setShortcut(QKeySequence(keys))
        action.setCheckable(toggles)
        action.triggered.connect(lambda on: act(on) if toggles else act())
        menu.addAction(action)

    def _add_file_menu(self) -> None:
        files, menu = self._files, self._menu("&File")
        self._add(
            menu,
            "open",
            "&Open…",
            "Open a recording, logs, scans or a show, or drop them here",
            files.ask_and_open,
            "Ctrl+O",
        )
        self.recent = self._menu("Open &recent", menu)
        self.recent.aboutToShow.connect(self._list_recent)
        menu.addSeparator()
        self._add(menu, "load_design", "&Load design…", "Run a saved graph and its thresholds", files.load_design)
        self._add(menu, "save_design", "Save &design…", "Save the graph and its thresholds", files.save_design)
        self._add(menu, "save_show", "&Save show", "Save the show, with its surveys", files.show.save)
        menu.addSeparator()
        self._add(menu, "save_survey", "Save sur&vey…", "Save the live survey as a log", files.save_survey)
        self._add(menu, "report", "Re&port…", "Export the session as one HTML page", files.export_report, "Ctrl+E")
        export, view = self._menu("&Export", menu), self._centre.tabs
        for key, text, tip, act in (
            ("holes", "&Holes as CSV…", "The ranges of the Holes panel", files.export_holes),
            ("signals", "S&ignals as CSV…", "The list of the Signals panel", files.export_signals),
            ("occupancy", "&Occupancy as CSV…", "Each channel's figures", files.export_occupancy),
            ("spectrum", "&Spectrum as rtl_power CSV…", "Mean levels over time", files.export_spectrum),
            ("workbench", "For &Wireless Workbench…", "Peak levels in steps of 25 kHz", files.export_workbench),
            ("view", "&View as PNG…", "The picture as it is now", lambda: files.export_view(view)),
            ("adjacency", "&Adjacency matrix…", "The graph, as Matrix Market", files.export_adjacency),
            ("waveforms", "&Mixing waveforms…", "What each branch multiplies by, as .npz", files.export_waveforms),
        ):
            self._add(export, key, text, tip, act)
        menu.addSeparator()
        self._add(menu, "quit", "&Quit", "Close the window", self._window.close, "Ctrl+Q")

    def _add_monitor_menu(self) -> None:
        session, files, menu = self._session, self._files, self._menu("&Monitor")
        self._add(menu, "run", "Pause", "Run or pause", session.toggle_pause, "Space")
        self._add(menu, "record", "&Record", "Record the samples as SigMF", files.set_recording, "Ctrl+R", True)
        self._add(
            menu,
            "measure",
            "Export branch &measurements",
            "Keep what the branches measure, as .npz",
            files.set_measuring,
            "",
            True,
        )
        self._add(menu, "log", "&Log", "Log the session as JSON Lines", files.set_logging, "Ctrl+L", True)
        tip = "From the next log on, write each frame as well as the summaries. Such logs are large."
        self._add(menu, "log_frames", "Log every &frame", tip, lambda on: session.prefer(log_frames=on), "", True)
        menu.addSeparator()
        self._add(menu, "survey", "New sur&vey", "Forget the evidence so far", session.evidence.new_survey, "Ctrl+N")
        menu.addAction(self._centre.listen_bar.switch)
        self.actions["listen"], dial = self._centre.listen_bar.switch, self._centre.tuner.dial
        tip = "By the digit that is chosen in the large display"
        self._add(menu, "up", "Tune u&p", tip, lambda: dial.step(1) if session.limits else None, "Ctrl+Right")
        self._add(menu, "down", "Tune &down", tip, lambda: dial.step(-1) if session.limits else None, "Ctrl+Left")
        self._add(menu, "type", "&Type a frequency", "Go to the large display", self._focus_dial, "Ctrl+T")
        self._add(
            menu,
            "advance",
            "One frame &on",
            "Pause, and go on by one frame",
            lambda: session.command(Engine.advance),
            "Ctrl+.",
        )
        menu.addSeparator()
        tip = "Take what is heard now as pure noise"
        self._add(menu, "learn", "Learn the &noise floor now", tip, lambda: session.set_floor(None, learn=True))
        self._add(
            menu, "undo", "&Undo", "Undo a change to the show or, when studying, to the graph", self._undo, "Ctrl+Z"
        )
        self._add(menu, "redo", "Redo", "Redo a change to the show", partial(session.show.undo, True), "Ctrl+Shift+Z")

    def _undo(self) -> None:
        self._session.undo() if self._session.preferences.purpose == "study" else self._session.show.undo()

    def _add_view_menu(self) -> None:
        scope, menu = self._centre.scope, self._menu("&View")
        for key, text, tip, act, keys in (
            ("zoom_in", "Zoom &in", "Show fewer channels", lambda: scope.zoom(2), "Ctrl++"),
            ("zoom_out", "Zoom &out", "Show more channels", lambda: scope.zoom(0.5), "Ctrl+-"),
            ("zoom_all", "&Whole band", "Show every channel", lambda: scope.zoom(None), "Ctrl+0"),
            ("lower", "Lower &frequencies", "Move the view down", lambda: scope.pan(-0.25), "Alt+Left"),
            ("higher", "&Higher frequencies", "Move the view up", lambda: scope.pan(0.25), "Alt+Right"),
            (
                "here",
                "Mark, watch or t&une the middle…",
                "The menu of a right-click",
                self._centre.open_menu,
                "Shift+F10",
            ),
            ("messages", "&Messages", "All messages of this session", self._centre.banner.show_list, "Ctrl+M"),
            ("back", "&Earlier", "Look back", lambda: scope.scroll_by(scope.page_rows // 2), "PgDown"),
            ("forward", "&Later", "Look less far back", lambda: scope.scroll_by(-scope.page_rows // 2), "PgUp"),
            (
                "taller",
                "&Taller spectrum",
                "Give it more of the height",
                lambda: self._resize_spectrum(0.1),
                "Ctrl+Down",
            ),
            ("shorter", "&Shorter spectrum", "Give it less", lambda: self._resize_spectrum(-0.1), "Ctrl+Up"),
            ("live", "Back to li&ve", "Show the newest rows", self._centre.go_live, "Home"),
        ):
            self._add(menu, key, text, tip, act, keys)
        menu.addSeparator()
        for purpose, text, keys in (("find", "Find a frequency", "F2"), ("study", "Study the method", "F3")):
            self._add(menu, purpose, text, "Change to this layout", partial(self._choose_purpose, purpose), keys, True)
        menu.addSeparator()
        for number, name in enumerate(self._layouts.docks, 1):
            self._add(
                menu,
                name,
                f"{name} panel",
                "Show it",
                partial(self._layouts.show_panel, name),
                f"Ctrl+{number}" if number < 10 else "Ctrl+,",
            )
        menu.addSeparator()
        self._add(
            menu, "reset", "&Reset settings and layout", "Forget all that the window remembers", self.reset_wanted.emit
        )

    def _choose_purpose(self, purpose: str, _checked: bool) -> None:
        self._layouts.use(purpose)
        self._refresh()

    def _resize_spectrum(self, change: float) -> None:
        self._centre.scope.set_share(self._session.preferences.spectrum_share + change)

    def _focus_dial(self) -> None:
        self._layouts.use("find")
        self._centre.tuner.dial.setFocus()

    def _add_toolbar(self) -> None:
        bar = QToolBar("Main", self._window)
        bar.setObjectName("toolbar")
        bar.setMovable(False)
        if hide := bar.toggleViewAction():
            hide.setVisible(False)
        self.sources = Choice({}, "What to listen to", self._choose_source)
        self.sources.setPlaceholderText("None")
        self.sources.setMinimumWidth(250)
        self.sources.setMaxVisibleItems(24)
        bar.addWidget(label(" Source "))
        bar.addWidget(self.sources)
        self.simulated = bar.addWidget(label("Simulated", "simulated"))
        for key in ("", "find", "study", "", "open", "run", "listen", "record", "log", "report"):
            bar.addAction(self.actions[key]) if key else bar.addSeparator()
        for tool in bar.findChildren(QToolButton):
            tool.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self._window.addToolBar(bar)
        self._list_sources()

    def _list_sources(self) -> None:
        current = self._session.config.source
        current = "synthetic:lively" if current == "synthetic" else current
        used = list(self._session.preferences.sources)[: -MOST_RECENT - 1 : -1]
        recent = {
            name: Path(name).name if scheme_of(name) == "file" else name
            for name in used
            if scheme_of(name) not in ("synthetic", "-")
        }
        items = {**recent, **self._scenes, "soundcard": "Default sound input", **self._devices}
        items.setdefault(current, Path(current).name if scheme_of(current) == "file" else current)
        items |= {**_TEMPLATES, _SEARCH: "Search for devices"}
        if list(items) != [self.sources.itemData(index) for index in range(self.sources.count())]:
            self.sources.fill(items.items())
        self.sources.show_value(current if self._session.snapshot.info else None)

    def offer_sources(self) -> None:
        """Search for devices, and then open the list of sources."""
        self._session.say("Searching for sound inputs and radios…")
        self._session.jobs.start("devices", self._search, self._found)

    def _choose_source(self, name: str) -> None:
        if name == _SEARCH:
            self.offer_sources()
        elif name in _TEMPLATES:
            self._layouts.show_panel("Source")
            self.address_wanted.emit(name[1:])
            self._session.say("Type the address in the Source panel, and press Enter.")
        else:
            self._session.open_named("synthetic" if name == "synthetic:lively" else name)
        self._list_sources()

    @staticmethod
    def _search(progress: Progress) -> tuple[list[tuple[str, str]], list[str]]:
        return find_devices(lambda: progress(0.0))

    def _found(self, found: tuple[list[tuple[str, str]], list[str]]) -> None:
        self._devices = dict(found[0])
        self._list_sources()
        self._session.say(" ".join([f"Found {len(self._devices)} device(s) for the list of sources.", *found[1]]))
        if self._window.isActiveWindow():
            self.sources.showPopup()

    def _list_recent(self) -> None:
        self.recent.clear()
        names = [name for name in self._session.preferences.sources if scheme_of(name) == "file"]
        names = [*self._session.preferences.shows, *names[: -MOST_RECENT - 1 : -1]]
        for name in names:
            self.recent.addAction(name.replace("&", "&&"), lambda name=name: self._files.open_paths([Path(name)]))
        if not names and (nothing := self.recent.addAction("None yet")):
            nothing.setEnabled(False)

    def _refresh(self) -> None:
        now = self._session.snapshot
        self.actions["run"].setText("Pause" if now.state is State.RUNNING else "Run")
        for key, output, idle, busy in (
            ("record", now.recording, "&Record", "● &Recording"),
            ("measure", now.measurements, "Export branch &measurements", "● Exporting branch &measurements"),
            ("log", now.log, "&Log", "● &Logging"),
        ):
            self.actions[key].setChecked(output is not None)
            self.actions[key].setText(busy if output else idle)
        for key in ("up", "down", "type"):
            self.actions[key].setEnabled(now.info is not None and not self._session.swept)
        for purpose in ("find", "study"):
            self.actions[purpose].setChecked(self._session.preferences.purpose == purpose)
        if self.simulated:
            self.simulated.setVisible(bool(now.info and now.info.simulated))
        self.actions["log_frames"].setChecked(self._session.preferences.log_frames)
        is_studying, show = self._session.preferences.purpose == "study", self._session.show
        self.actions["undo"].setEnabled(self._session.can_undo if is_studying else show.can_undo())
        self.actions["redo"].setEnabled(not is_studying and show.can_undo(is_redo=True))
        self.actions["save_design"].setShortcut("Ctrl+S" if is_studying else "")
        self.actions["save_show"].setShortcut("" if is_studying else "Ctrl+S")
