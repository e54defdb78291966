"""The score of the verdicts, and the histograms that go with it."""

from __future__ import annotations

from zmdcore.audit.histograms import Histograms, LevelHistograms
from zmdcore.audit.score import Score
from zmdcore.engine.sinks.base import Sink
from zmdcore.model.records import Configured, Frame, NewSurvey, Record

_MEMORY_FRAMES = 1000  # of a run that is watched; a scan scores all its frames
_HISTOGRAM_FADING = 0.99


class ScoreSink(Sink[tuple[Score, Histograms]]):
    """The sink that scores the frames since the receiver or the survey last changed."""

    def __init__(self, watched: bool) -> None:
        self._watched = watched
        self._restart()

    def _restart(self) -> None:
        self._score = Score(1 - 1 / _MEMORY_FRAMES if self._watched else 1.0)
        self._histograms = LevelHistograms(_HISTOGRAM_FADING)

    def accept(self, records: list[Record]) -> list[Record]:
        for record in records:
            if isinstance(record, Frame):
                self._score.add(record)
                if self._watched:
                    self._histograms.add(record)
            elif isinstance(record, NewSurvey) or (isinstance(record, Configured) and record.new_receiver):
                self._restart()
        return records

    def snapshot(self) -> tuple[Score, Histograms]:
        return self._score.copy(), self._histograms.histograms() if self._watched else Histograms()
