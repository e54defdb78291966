"""The window's model: what is being watched, and how. Views listen to it, and panels change it."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from PyQt6.QtCore import QObject, Qt, QTimer, pyqtSignal

from app.bundled import band_plan, scenes
from app.request import Request
from app.window.model.edits import RECEIVER, edited
from app.window.model.jobs import Jobs
from app.window.model.preferences import Preferences
from app.window.worker import Worker
from zmdcore.formats.bandplan import Allocation
from zmdcore.model.band import Band
from zmdcore.model.errors import MissingDetailError, ZmdError
from zmdcore.model.floor import StoredFloor
from zmdcore.model.graph import SensingGraph
from zmdcore.model.records import Event, Frame
from zmdcore.model.stream import SourceOptions
from zmdcore.sources.base import Source
from zmdcore.theory.receiver import Receiver, solve_receiver

_TICK_MS, _SLOW_TICK_MS = 20, 250
_MOST_UNDO = 100


class Session(QObject):
    ticked = pyqtSignal()  # time to draw
    slowly_ticked = pyqtSignal()  # time to update numbers
    changed = pyqtSignal()  # the source or the settings, or a change was refused
    opened = pyqtSignal()
    display_changed = pyqtSignal()
    noticed = pyqtSignal(object)  # an Event
    failed = pyqtSignal(str)
    needs_details = pyqtSignal(object, str)  # a Request, and what it lacks
    highlighted = pyqtSignal(object)  # channel numbers to light up, or None
    channel_pointed = pyqtSignal(object)  # a channel number, or None
    range_chosen = pyqtSignal(object)  # (low, high), or None

    def __init__(self, preferences: Preferences, parent: QObject) -> None:
        super().__init__(parent)  # type: ignore[arg-type]  # the stubs allow only a parent of the same class
        self.preferences = preferences
        self.worker, self.jobs = Worker(self.report), Jobs(self.report)
        self.request = self._wanted = self.blank_request("synthetic")
        self.receiver: Receiver | None = None
        self._info: object = None
        self.allocations: list[Allocation] = []
        self._undo: deque[tuple[Mapping[str, Any], tuple[float, float] | None]] = deque(maxlen=_MOST_UNDO)
        self._timers = [self._timer(_TICK_MS, self._tick), self._timer(_SLOW_TICK_MS, self.slowly_ticked.emit)]

    def _timer(self, interval_ms: int, slot: Callable[[], None]) -> QTimer:
        timer = QTimer(self)
        timer.setTimerType(Qt.TimerType.PreciseTimer)
        timer.timeout.connect(slot)
        timer.start(interval_ms)
        return timer

    def _tick(self) -> None:
        self.worker.run_replies()
        self.jobs.run_replies()
        pipeline = self.worker.pipeline
        if pipeline and pipeline.info != self._info:  # a recording or a radio has retuned by itself
            self._info, self.receiver = pipeline.info, pipeline.chain.receiver
            self.changed.emit()
        self.ticked.emit()

    def report(self, what: Event | Exception) -> None:
        if isinstance(what, Event):
            self.noticed.emit(what)
        else:
            self.failed.emit(describe(what))

    def say(self, message: str) -> None:
        self.noticed.emit(Event(0.0, "done", message))

    @property
    def source(self) -> Source | None:
        pipeline = self.worker.pipeline
        return pipeline.source if pipeline else None

    @property
    def band(self) -> Band | None:
        pipeline = self.worker.pipeline
        return pipeline.chain.band if pipeline else None

    @property
    def frame(self) -> Frame | None:
        """The present verdicts; None once the data has stopped."""
        pipeline = self.worker.pipeline
        return self.worker.latest if pipeline and not pipeline.ended else None

    @staticmethod
    def blank_request(source: str) -> Request:
        return Request(source, SourceOptions(give_up_s=None, scenes=scenes()))

    def open_named(self, source: str) -> None:
        """Open a source as it was last used. A loaded or edited graph comes along."""
        kept = {name: self.request.chosen.get(name) for name in (*RECEIVER, "branch_thresholds", "seed")}
        self.open(replace(self.blank_request(source), chosen=kept if kept["wiring"] else {}), recall=True)

    def open(
        self, request: Request, recall: bool = False, frames: int | None = None, duration_s: float | None = None
    ) -> None:
        attempt = self.preferences.recall(request) if recall else request
        already_wanted = attempt is self._wanted  # then a later change may have been built on it

        def done(receiver: Receiver) -> None:
            if attempt.source != self.request.source:
                self._undo.clear()
            if not already_wanted:
                self._wanted = attempt
            self._adopt(attempt, receiver)
            self.opened.emit()

        def failed(error: Exception) -> None:
            if isinstance(error, MissingDetailError) and request.source != "-":
                self._wanted = self.request
                self.needs_details.emit(attempt, str(error))
            elif attempt != request:  # what was remembered no longer fits
                self.open(request, False, frames, duration_s)
            else:
                self._refuse(error)

        self.jobs.cancel("receiver")
        self.worker.post(lambda: self.worker.open(attempt, frames, duration_s), done, failed, "open")

    def retune(self, **options: Any) -> None:
        """Open the source again with other options, so that no old sample can pass for a new one."""
        try:
            request = replace(self._wanted, options=replace(self._wanted.options, **options))
        except ZmdError as error:
            self._refuse(error)
            return
        if options.keys() & {"center_hz", "sample_rate_hz", "iq"}:
            request = replace(request, chosen={**request.chosen, "span": None})
        self._wanted = replace(request, floor=None)
        self.open(self._wanted)

    def change(self, **fields: Any) -> None:
        """Change fields of the settings, or the `raster`. None gives a field back to its default."""
        if self.receiver:
            self._apply(
                edited(self._wanted, self.receiver.settings, fields), undoable=bool(fields.keys() & set(RECEIVER))
            )

    def _apply(self, request: Request, undoable: bool = False) -> None:
        source, self._wanted = self.source, request
        if source is None:
            self.open(request)
            return

        def adopt(receiver: Receiver) -> None:
            if undoable:
                self._undo.append((self.request.chosen, self.request.raster))
            self._adopt(request, receiver)

        def planned(receiver: Receiver) -> None:
            self.worker.post(lambda: self.worker.configure(request, receiver), adopt, self._refuse, "configure")

        self.jobs.start("receiver", lambda _: solve_receiver(request.settings(source)), planned, self._refuse)

    def _adopt(self, request: Request, receiver: Receiver) -> None:
        self.request, self.receiver = request, receiver
        self.preferences.remember(request, receiver.settings)
        self.changed.emit()

    def _refuse(self, error: Exception) -> None:
        self._wanted = self.request
        self.report(error)
        self.changed.emit()

    @property
    def settled(self) -> bool:
        """Whether the last change has taken effect."""
        return self._wanted is self.request

    @property
    def can_undo(self) -> bool:
        return bool(self._undo)

    def undo(self) -> None:
        """Go back to the graph before the last change to it. The targets stay as they are now."""
        if self._undo:
            chosen, raster = self._undo.pop()
            graph = {name: chosen.get(name) for name in RECEIVER}
            self._apply(
                replace(self.request, chosen={**self.request.chosen, **graph, "branch_thresholds": None}, raster=raster)
            )

    @property
    def wanted_graph(self) -> SensingGraph | None:
        """The latest edit, even if it has not taken effect yet."""
        return self._wanted.chosen.get("wiring") if self._wanted.chosen.get("graph") == "custom" else None

    def use_graph(self, graph: SensingGraph) -> None:
        self.change(graph="custom", wiring=graph, channels=graph.channels, branches=graph.branches)

    def set_scene(self, **traffic: float) -> None:
        self._apply(replace(self._wanted, scene={**self._wanted.scene, **traffic}))

    def set_floor(self, floor: StoredFloor | None, learn: bool = False) -> None:
        self.worker.post(lambda: self.worker.current().set_floor(floor, learn))

    def set_running(self, running: bool) -> None:
        pipeline = self.worker.pipeline
        if running and (pipeline is None or pipeline.ended):
            self.open(self.request)
        self.worker.post(lambda: setattr(self.worker, "running", running))

    def seek(self, position: int) -> None:
        self.worker.post(lambda: self.worker.seek(position), key="seek")

    def prefer(self, **values: Any) -> None:
        """Change preferences, and act on them."""
        preferences = self.preferences
        if "band_plan" in values:
            try:
                self.allocations = band_plan(values["band_plan"])
            except ZmdError as error:
                self.report(error)
                del values["band_plan"]
        for name, value in values.items():
            setattr(preferences, name, value)
        self.worker.loop, self.worker.row_frames = preferences.loop, preferences.row_frames
        spans = [(low, high) for low, high in preferences.watches]
        self.worker.post(lambda: self.worker.watch.set_spans(spans), key="watch")
        self.display_changed.emit()

    def close(self) -> None:
        for timer in self._timers:
            timer.stop()
        self.worker.stop()
        self.jobs.stop()


def describe(error: Exception) -> str:
    """Our own errors explain themselves; anything else is a fault of the program."""
    if isinstance(error, ZmdError):
        return str(error)
    if isinstance(error, MemoryError):
        return "There is not enough memory. Use fewer channels, bins or looks."
    return f"Something went wrong inside ZMD Monitor ({type(error).__name__}: {error}). Open the source again."
