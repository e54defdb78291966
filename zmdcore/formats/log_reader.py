"""Read a session log back into a survey. Unknown types and keys are skipped, and so are damaged lines."""

from __future__ import annotations

import codecs
import json
import math
from collections.abc import Iterator
from dataclasses import fields
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

import numpy as np

from zmdcore.advice.holes import Hole
from zmdcore.advice.summary import Summary
from zmdcore.advice.survey import Survey, Tuning
from zmdcore.advice.timeline import Timeline
from zmdcore.formats.files import check_format
from zmdcore.formats.log_writer import LOG_VERSION, pending_path
from zmdcore.model.errors import InputError, reason
from zmdcore.model.records import Event, Gap, NewSurvey

_LONGEST_LINE = 1 << 24
_DAMAGE = (ValueError, TypeError, KeyError, IndexError, AttributeError, OverflowError, RecursionError)


def read_log(path: Path, need_frames: bool = False) -> tuple[Survey, list[str]]:
    """The survey, and warnings. With `need_frames` it is rebuilt from the frames, so that any width can be asked."""
    try:
        lines = _lines(path)
        try:
            header = json.loads(next(lines, ""))
        except _DAMAGE:
            header = None
        check_format(header, path.name, "log", LOG_VERSION)
        reader = _Reader(need_frames)
        for line in lines:
            reader.take(line)
        if pending_path(path).is_file():
            for line in _lines(pending_path(path)):
                reader.take(line)
    except OSError as error:
        raise InputError(f"{path} cannot be read: {reason(error)}. Check the name and the folder.") from error
    reader.finish()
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


class _Reader:
    def __init__(self, need_frames: bool) -> None:
        self.survey = Survey(math.inf, keeps_earlier=True)  # the log's own summaries end the intervals
        self.damaged = 0
        self._need_frames = need_frames
        self._frame_s = 0.0
        self._summarised_s = -1.0
        self._unsummarised: list[dict[str, Any]] = []  # frames that a kill may have left without their summary

    def take(self, line: str) -> None:
        try:
            record = json.loads(line)
            if handler := getattr(self, f"_on_{record['type']}", None):
                handler(record)
        except _DAMAGE:
            self.damaged += 1

    def _on_segment(self, record: dict[str, Any]) -> None:
        self.finish()
        self.survey.current = None  # if this line is damaged, what follows must not count for the tuning before
        edges_hz, self._frame_s = np.array(record["edges_hz"], float), _time(record["frame_s"])
        if edges_hz.ndim != 1 or len(edges_hz) < 2 or not np.isfinite(edges_hz).all() or np.diff(edges_hz).min() <= 0:
            raise ValueError("edges_hz")
        utc = record.get("utc") and datetime.fromisoformat(record["utc"]) - timedelta(seconds=record["start_s"])
        source = str(record.get("source", ""))
        simulated = bool(record.get("simulated", source.startswith("synthetic:")))
        tuning = Tuning(edges_hz, Timeline(len(edges_hz) - 1), source, simulated, dict(record["settings"]), utc)
        self.survey.tune(tuning, self._frame_s, record.get("position_s", record["start_s"]) - record["start_s"])

    def _on_survey(self, record: dict[str, Any]) -> None:
        self.finish()
        self.survey.add(NewSurvey(_time(record["start_s"])))

    def _on_frame(self, record: dict[str, Any]) -> None:
        if self.survey.current is None:
            raise ValueError("a frame without a segment")
        self._unsummarised.append(record)
        if self._need_frames:
            self._replay()

    def _replay(self) -> None:
        frames, self._unsummarised = self._unsummarised, []
        for record in frames:
            assert self.survey.current is not None
            try:
                vacant = np.zeros(len(self.survey.current.edges_hz) - 1, bool)
                vacant[record["vacant"]] = True
                times = _time(record["start_s"]), _time(record["end_s"])
                self.survey.add_frame(*times, str(record["status"]), vacant, None)
            except _DAMAGE:
                self.damaged += 1

    def _on_summary(self, record: dict[str, Any]) -> None:
        tuning = self.survey.current
        if tuning is None:
            raise ValueError("a summary without a segment")
        start_s, end_s, shape = _time(record["start_s"]), _time(record["end_s"]), len(tuning.edges_hz) - 1
        if end_s <= self._summarised_s:
            return  # a pending interval that the log already has
        vacant, first, longest, last = (
            np.array(record[key], np.int64).reshape(shape) for key in ("vacant", "first_run", "longest_run", "last_run")
        )
        mean, peak = (
            np.nan_to_num(10 ** (np.array(record[key], float).reshape(shape) / 10))
            for key in ("mean_dbfs", "peak_dbfs")
        )
        holes = tuple(Hole(*(float(hole[item.name]) for item in fields(Hole))) for hole in record.get("holes", ()))
        observed = int(max(record["observed"]))
        self.survey.discard_interval()
        tuning.timeline.add(Summary(start_s, end_s, self._frame_s, observed, vacant, first, longest, last, mean, peak))
        tuning.last_holes, self._summarised_s, self._unsummarised = holes, end_s, []

    def _on_gap(self, record: dict[str, Any]) -> None:
        self.survey.add(Gap(_time(record["start_s"]), _time(record["end_s"]), str(record["cause"])))

    def _on_event(self, record: dict[str, Any]) -> None:
        self.survey.add(Event(_time(record["time_s"]), str(record["kind"]), str(record["cause"])))

    def finish(self) -> None:
        tuning = self.survey.current
        self._replay()
        self.survey.flush()
        if tuning and tuning.last_holes and not self._need_frames:
            tuning.ranges = None  # the summaries' holes cover more time than a few last frames
