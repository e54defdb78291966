"""Read a session log back into a survey. Unknown types and keys are skipped, and so are damaged lines."""

from __future__ import annotations

import codecs
import json
import math
from collections.abc import Iterator
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

import numpy as np

from zmdcore.advice.evidence import EXCESS, SUMS, Sighting
from zmdcore.advice.summary import Summary
from zmdcore.advice.survey import Survey
from zmdcore.advice.tuning import Tuning
from zmdcore.formats.files import check_format
from zmdcore.formats.log_writer import LOG_VERSION, RUNS, pending_path
from zmdcore.model.config import Raster
from zmdcore.model.errors import InputError, reason
from zmdcore.model.frequency_plan import Distances, FrequencyPlan
from zmdcore.model.hole import Hole
from zmdcore.model.records import Event, Gap, NewSurvey

_LONGEST_LINE = 1 << 24
_MOST_RASTER_STEPS = 1 << 22
_DAMAGE = (ValueError, TypeError, KeyError, IndexError, AttributeError, OverflowError, RecursionError)


def read_log(path: Path) -> tuple[Survey, list[str]]:
    """The survey, and warnings."""
    try:
        lines = _lines(path)
        try:
            header = json.loads(next(lines, ""))
        except _DAMAGE:
            header = None
        check_format(header, path.name, "log", LOG_VERSION)
        reader = _Reader()
        for line in lines:
            reader.take(line)
        if pending_path(path).is_file():
            for line in _lines(pending_path(path)):
                reader.take(line)
    except OSError as error:
        raise InputError(f"{path} cannot be read: {reason(error)}. Check the name and the folder.") from error
    reader.survey.flush()
    warnings = [f"{reader.damaged} damaged line(s) of {path.name} were skipped."] if reader.damaged else []
    return reader.survey, warnings


def _lines(path: Path) -> Iterator[str]:
    with path.open("rb") as file:
        wide = file.read(2) in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)  # as PowerShell redirects
    with path.open(encoding="utf-16" if wide else "utf-8-sig", errors="replace") as text:
        yield from (line for line in iter(lambda: text.readline(_LONGEST_LINE), "") if line.strip())


def _time(value: Any) -> float:
    if not 0 <= float(value) < 1e10:
        raise ValueError(value)
    return float(value)


def _hertz(value: Any) -> float:
    if not abs(float(value)) < 1e16:
        raise ValueError(value)
    return float(value)


class _Reader:
    """Frames give the exact counts of ranges, and stand in for a summary that a kill has cost."""

    def __init__(self) -> None:
        self.survey = Survey(math.inf, keeps_earlier=True)  # the log's own summaries end the intervals
        self.damaged = 0
        self._summarised_s = -1.0
        self._frames_end_s = math.inf

    def take(self, line: str) -> None:
        try:
            record = json.loads(line)
            if handler := getattr(self, f"_on_{record['type']}", None):
                handler(record)
        except _DAMAGE:
            self.damaged += 1

    def _tuning(self) -> Tuning:
        if self.survey.current is None:
            raise ValueError("there is no segment")
        return self.survey.current

    def _on_segment(self, record: dict[str, Any]) -> None:
        self.survey.flush()
        self._frames_end_s = math.inf
        self.survey.current = None  # if this line is damaged, what follows must not count for the tuning before
        edges_hz, frame_s = np.array(record["edges_hz"], float), _time(record["frame_s"])
        if edges_hz.ndim != 1 or len(edges_hz) < 2 or not abs(edges_hz).max() < 1e16 or np.diff(edges_hz).min() <= 0:
            raise ValueError("edges_hz")
        start_s, source, swept = _time(record["start_s"]), str(record.get("source", "")), bool(record.get("swept"))
        raster = Raster(*map(float, record["raster_hz"])) if record.get("raster_hz") else None
        if not frame_s or (
            raster and not (np.ptp(edges_hz) / _MOST_RASTER_STEPS < raster.step_hz and abs(sum(raster)) < 1e16)
        ):
            raise ValueError("frame_s or raster_hz")
        tuning = Tuning(edges_hz, frame_s, source, dict(record["settings"]), raster=raster, swept=swept)
        tuning.simulated = bool(record.get("simulated", source.startswith("synthetic:")))
        tuning.dc_hz = float(record["center_hz"]) if record.get("is_complex") and not swept else None
        tuning.radio = {key: record[key] for key in ("sample_rate_hz", "gain_db", "antenna", "tuner") if key in record}
        if record.get("utc"):
            tuning.utc_zero = datetime.fromisoformat(record["utc"]) - timedelta(seconds=start_s)
        self.survey.tune(tuning, float(record.get("position_s", start_s)) - start_s)

    def _on_survey(self, record: dict[str, Any]) -> None:
        self.survey.add(NewSurvey(_time(record["start_s"])))

    def _on_plan(self, record: dict[str, Any]) -> None:
        planned, spares, kept = (tuple(map(_hertz, record[key])) for key in ("frequencies_hz", "spares_hz", "kept_hz"))
        distances = Distances(*map(_hertz, record["distances"]))
        self.survey.add(
            FrequencyPlan(planned, spares, kept, _hertz(record["need_hz"]), distances, str(record["reason"]))
        )

    def _on_frame(self, record: dict[str, Any]) -> None:
        vacant, used = np.zeros((2, len(self._tuning().edges_hz) - 1), bool)
        vacant[record["vacant"]] = True
        for first, stop in record.get("hop", ()):
            used[first:stop] = True
        seen = Sighting(vacant, used=used if self._tuning().swept else None)
        start_s, end_s = _time(record["start_s"]), _time(record["end_s"])
        if start_s > self._frames_end_s + self._tuning().frame_s / 100 and not self._tuning().swept:
            self.survey.interrupt()  # a slow machine skipped a stretch
        self._frames_end_s = end_s
        self.survey.add_frame(start_s, end_s, str(record["status"]), seen)

    def _on_summary(self, record: dict[str, Any]) -> None:
        tuning, start_s, end_s = self._tuning(), _time(record["start_s"]), _time(record["end_s"])
        if end_s <= self._summarised_s:
            return  # a pending interval that the log already has

        def counts(key: str, otherwise: np.ndarray | None = None) -> np.ndarray:
            if key not in record and otherwise is not None:
                return otherwise
            values = np.array(record[key], np.int64).reshape(len(tuning.edges_hz) - 1)
            if values.min() < 0:
                raise ValueError(key)
            return values

        def powers(key: str) -> np.ndarray:
            levels = np.array(record.get(key, [None] * len(observed)), float).reshape(len(observed))
            return np.nan_to_num(10 ** (np.clip(levels, -350, 350) / 10))

        # Where a log does not say what was heard, every channel is taken to have been, which errs on the safe side.
        observed, vacant = counts("observed"), counts("vacant")
        otherwise = {"heard": observed, "known": observed, "clear": vacant, "breaks": observed - vacant}
        sums = [counts(name, otherwise.get(name, 0 * vacant)) for name in SUMS[:EXCESS]]
        first, longest, last, unclear = (counts(name, 0 * vacant) for name in RUNS)
        holes = [_hole(each) for each in record.get("holes", ())]
        table, levels = (
            np.array([*sums, powers("level_db") * vacant, powers("quiet_db") * vacant]),
            (powers("mean_dbfs"), powers("peak_dbfs")),
        )
        self.survey.add_summary(
            Summary(start_s, end_s, tuning.frame_s, table, first, longest, last, unclear, *levels, holes)
        )
        self._summarised_s = end_s

    def _on_gap(self, record: dict[str, Any]) -> None:
        self.survey.add(Gap(_time(record["start_s"]), _time(record["end_s"]), str(record["cause"])))

    def _on_skipped(self, record: dict[str, Any]) -> None:
        self.survey.lost_s += _time(record["lost_s"])

    def _on_event(self, record: dict[str, Any]) -> None:
        self.survey.add(Event(_time(record["time_s"]), str(record["kind"]), str(record["cause"])))


def _hole(record: dict[str, Any]) -> Hole:
    """Only its counts are of use: the rest follows from the evidence."""
    low_hz, high_hz = float(record["low_hz"]), float(record["high_hz"])
    share, current_s, longest_s, observed_s = (
        _time(record[key]) for key in ("share", "current_s", "longest_s", "observed_s")
    )
    return Hole(low_hz, high_hz, share, current_s, longest_s, observed_s, (low_hz + high_hz) / 2, share, None, "")
