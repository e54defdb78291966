"""Everything that is kept of the records: the survey, the score, the waterfall's rows, the log and the recording."""

from __future__ import annotations

import math
from dataclasses import replace

from zmdcore.advice.summary import Summary
from zmdcore.advice.survey import Survey
from zmdcore.advice.watch import Watch
from zmdcore.audit.observations import Observations
from zmdcore.audit.score import Score
from zmdcore.engine.history import History
from zmdcore.engine.outputs import Outputs
from zmdcore.model.records import (
    OUTPUT_FAILED,
    Bulletin,
    Event,
    Frame,
    Gap,
    NewSurvey,
    Record,
    Segment,
    Visit,
    detail_of,
)
from zmdcore.model.status import OK

_SCORE_MEMORY_FRAMES = 1000  # of a run that is watched; a scan scores all its frames
_PRESENT_S, _PRESENT_FRAMES, _BULLETIN_HOLES = 3.0, 8, 5
_HISTOGRAM_FADING = 0.99


class Keeper:
    def __init__(self, watched: bool) -> None:
        self._watched = watched
        self.survey, self.history, self.outputs, self.watch = Survey(), History(), Outputs(), Watch()
        self.surveying = True
        self.latest: Frame | None = None
        self.gap_cause, self._bulletin_s = "", 1 - 1e-9
        self.restart_score()

    def restart_score(self) -> None:
        self.score = Score(1 - 1 / _SCORE_MEMORY_FRAMES if self._watched else 1.0)
        self.observations = Observations(_HISTOGRAM_FADING)

    def keep(self, records: list[Record]) -> list[Record]:
        """Returns the records, with alerts and news of failed outputs among them."""
        records = self.watch.alerts(records)
        logged: list[Record | Summary] = []
        bulletins: list[Record] = []
        for record in records:
            summaries = self.survey.add(record) if self.surveying else []
            logged += [*summaries, record] if isinstance(record, Segment | NewSurvey) else [record, *summaries]
            self._note(record)
            bulletins += self._bulletin(record)
        self.outputs.add(records, logged, self.survey)
        return [
            *records,
            *bulletins,
            *(Event(0.0, OUTPUT_FAILED, str(failure)) for failure in self.outputs.new_failures()),
        ]

    def _bulletin(self, record: Record) -> list[Bulletin]:
        """One for each second of the stream, if that is wished. During a gap, nothing is free."""
        wishes, tuning = self.survey.wishes, self.survey.current
        if not wishes.follow or not tuning or not isinstance(record, Frame | Gap) or record.end_s < self._bulletin_s:
            return []
        self._bulletin_s = math.floor(record.end_s + 1e-9) + 1 - 1e-9
        recent_s = wishes.recent_s or (None if tuning.swept else max(_PRESENT_S, _PRESENT_FRAMES * tuning.frame_s))
        has_data = isinstance(record, Frame) and (record.status == OK or tuning.swept)
        holes = tuning.advice(replace(wishes, recent_s=recent_s)).holes if has_data else []
        return [Bulletin(record.end_s, tuning.utc_at(record.end_s), holes[:_BULLETIN_HOLES])]

    def _note(self, record: Record) -> None:
        if self._watched:
            self.history.add(record)
        if isinstance(record, Frame):
            self.latest, self.gap_cause = record, ""
            self.score.add(record)
            if self._watched:
                self.observations.add(record)
        elif isinstance(record, Visit):
            self.gap_cause = ""
        elif isinstance(record, Gap):
            self.latest, self.gap_cause = None, record.cause
        elif isinstance(record, Segment) and self.latest and detail_of(self.latest).segment.band != record.band:
            self.latest = None

    def flush(self) -> None:
        """End the survey's interval and the waterfall's row now."""
        self.history.flush()
        self.outputs.add([], [*self.survey.flush()], self.survey)
