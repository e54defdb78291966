"""The Plan panel: frequencies that can be used together."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from PyQt6.QtWidgets import QWidget

from app.window.actions.files import FileActions
from app.window.model.session import Session
from app.window.widgets.fields import Frequency, places
from app.window.widgets.plain import Choice, Form, Number, Table, Text, button, check, column, label, row
from zmdcore.formats.bandplan import names_at, ranges_named
from zmdcore.model.config import Span
from zmdcore.model.errors import ZmdError
from zmdcore.model.events import Event, WatchAlert
from zmdcore.model.frequency_plan import LOCAL_RULES, MOST_FREQUENCIES, PROFILES, Distances, FrequencyPlan, PlanRequest


class PlanPanel(QWidget):
    def __init__(self, session: Session, files: FileActions) -> None:
        super().__init__()
        self._session = session
        self._shown: FrequencyPlan | None = None
        self._offer: tuple[float, float] | None = None  # a frequency that was taken, and its spare
        self.count = Number((1, MOST_FREQUENCIES), "How many frequencies you need", lambda _: None)
        self.profile = Choice({name: name.capitalize() for name in PROFILES}, "The kind of system", self._set_profile)
        tips = {
            "need_hz": "The width of each",
            "step_hz": "The equipment's tuning step",
            "carrier_hz": "The least distance to another carrier",
            "two_tone_hz": "The least distance to a product of two transmitters, 2a − b",
            "three_tone_hz": "The least distance to a product of three, a + b − c",
        }
        self.sizes = {name: Frequency(session, "", tip, lambda _: None) for name, tip in tips.items()}
        self.low, self.high = (
            Frequency(session, hint, f"The {hint} frequency of the equipment", lambda _: None, places)
            for hint in ("lowest", "highest")
        )
        self.keep = Text("like 471.2 480.575", "Frequencies that are in use and stay, with spaces between them")
        self.exclude = Text("like 470:478 25", "Ranges, or channels of the band plan, with spaces between them")
        self.allow_used = check(
            "Allow places where something was heard", "The least used ones are then taken if need be", lambda _: None
        )
        self.make = button("Make plan", "Choose the frequencies from the survey so far", self._make)
        self.watch = button("Watch plan", "Tell me when one of them is taken, and offer a spare", self._toggle_watch)
        self.export = button("Export…", "Save the plan as a table", files.export_plan)
        self.table = Table({"#": "Its number on the picture", "Frequency": "", "Role": "", "Band": ""}, "The plan")
        self.table.itemSelectionChanged.connect(self._choose)
        self.outcome = label("Sweep the equipment's range first, in the Source panel.", "note", wrap=True)
        self.swap = button("", "Put the spare in the place of the frequency that was taken", self._swap)
        self.swap.hide()
        form, sizes = Form(), self.sizes
        form.addRow("Systems", row(self.count, self.profile))
        form.addRow("Width, step", row(sizes["need_hz"], sizes["step_hz"]))
        form.addRow("Distances", row(*(sizes[name] for name in Distances._fields)))
        form.addRow("Range", row(self.low, self.high))
        form.addRow("Keep", self.keep)
        form.addRow("Exclude", self.exclude)
        form.addRow(self.allow_used)
        column(
            self,
            form,
            row(self.make, self.watch, self.export),
            self.swap,
            self.table,
            self.outcome,
            stretched=self.table,
        )
        self._recall(session.preferences.planning)
        session.advised.connect(self._show)
        session.noticed.connect(self._alert)

    def _recall(self, typed: Mapping[str, Any]) -> None:
        usual = {
            "count": 8,
            "need_hz": PlanRequest.need_hz,
            "step_hz": PlanRequest.step_hz,
            **PlanRequest.distances._asdict(),
        }
        values = {
            name: typed[name] if type(typed.get(name)) in (int, float) and 0 <= typed[name] < 1e12 else usual[name]
            for name in usual
        }
        self.count.show_value(values["count"])
        for name, field in self.sizes.items():
            field.show_value(values[name])
        distances = Distances(*(values[name] for name in Distances._fields))
        self.profile.show_value(next((name for name, each in PROFILES.items() if each == distances), "analogue"))
        self.watch.setEnabled(False)
        self.export.setEnabled(False)

    def _set_profile(self, name: str) -> None:
        for field, distance_hz in PROFILES[name]._asdict().items():
            self.sizes[field].show_value(distance_hz)

    def _request(self) -> PlanRequest:
        sizes = {name: field.value or 0.0 for name, field in self.sizes.items()}
        self._session.preferences.planning = {"count": round(self.count.value()), **sizes}
        exclude: list[Span] = []
        for text in _words(self.exclude.text()):
            exclude += ranges_named(self._session.allocations, text, self.low.read)
        span = (self.low.value or 0.0, self.high.value or math.inf) if self.low.value or self.high.value else None
        distances, keep = (
            Distances(*(sizes[name] for name in Distances._fields)),
            tuple(map(self.low.read, _words(self.keep.text()))),
        )
        request = PlanRequest(
            round(self.count.value()), sizes["need_hz"], distances, sizes["step_hz"], span, keep, tuple(exclude)
        )
        return replace(request, recent_s=self._session.config.advice.recent_s, allow_used=self.allow_used.isChecked())

    def _make(self) -> None:
        try:
            self._session.make_plan(self._request())
        except ZmdError as error:
            self._session.report(error)

    def _spans(self, plan: FrequencyPlan | None) -> list[list[float]]:
        """The spares are watched too, so that only a free one is offered."""
        return [list(plan.span_of(hz)) for hz in plan.frequencies_hz + plan.spares_hz] if plan else []

    def _is_watched(self, plan: FrequencyPlan | None) -> bool:
        return any(span in self._session.preferences.watches for span in self._spans(plan))

    def _set_watches(self, old: FrequencyPlan | None, new: FrequencyPlan | None) -> None:
        others = [span for span in self._session.preferences.watches if span not in self._spans(old)]
        self._session.prefer(watches=others + self._spans(new))

    def _toggle_watch(self) -> None:
        self._set_watches(self._shown, None if self._is_watched(self._shown) else self._shown)

    def _show(self) -> None:
        plan, before = self._session.plan, self._shown
        self.watch.setText("Stop watching" if self._is_watched(plan) else "Watch plan")
        if plan == before:
            return
        if self._is_watched(before):
            self._set_watches(before, plan)
        self._shown, self._offer, bands = plan, None, self._session.allocations
        self.swap.hide()
        self.watch.setEnabled(plan is not None)
        self.export.setEnabled(plan is not None)
        roles = enumerate(plan.roles() if plan else (), 1)
        self.table.fill([(str(k), f"{hz / 1e6:.3f} MHz", role, names_at(bands, hz, hz)) for k, (hz, role) in roles])
        self.outcome.setText(f"{plan.reason} {LOCAL_RULES}".strip() if plan else "There is no plan for this survey.")

    def _choose(self) -> None:
        plan, line = self._shown, self.table.chosen
        self._session.range_chosen.emit(plan.span_of(plan.roles()[line][0]) if plan and line is not None else None)

    def _alert(self, event: Event) -> None:
        plan = self._shown
        if plan is None or not isinstance(event, WatchAlert):
            return
        lost = [hz for hz in plan.frequencies_hz + plan.spares_hz if plan.span_of(hz) == event.span]
        if lost and lost[0] in plan.spares_hz:
            self._session.adopt_plan(replace(plan, spares_hz=tuple(hz for hz in plan.spares_hz if hz != lost[0])))
        elif lost and plan.spares_hz:
            self._offer = lost[0], plan.spares_hz[0]
            self.swap.setText(f"{lost[0] / 1e6:.3f} MHz is taken: use {plan.spares_hz[0] / 1e6:.3f} MHz")
            self.swap.show()
        elif lost:
            self.outcome.setText(
                f"{lost[0] / 1e6:.3f} MHz is taken, and there is no spare. Keep the others, and plan again."
            )

    def _swap(self) -> None:
        if self._shown and self._offer:
            self._session.adopt_plan(self._shown.with_spare(*self._offer))


def _words(text: str) -> list[str]:
    """A unit or a channel's number stays with what it follows: "471.2 MHz; TV 25" has two."""
    text = re.sub(r"(?i)\s+(?=[kmg]?hz)|(?<=\btv)\s+|\s*(?=:)|(?<=:)\s*", "", text)
    return [word for word in re.split(r"[\s;]+|,\s", text) if word]
