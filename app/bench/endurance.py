"""A day's worth of results at L = 512 and 70 frames a second, through all that the window keeps."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from pathlib import Path

from app.bench.measure import Measure, memory_mb, run_program
from app.bundled import scenes
from app.request import Request
from app.window.worker import Worker
from zmdcore.advice.survey import Survey
from zmdcore.model.records import Frame, Record
from zmdcore.model.stream import SourceOptions

_FRAMES_A_SECOND, _CHANNELS = 70, 512
_LOOPED_FRAMES = 10 * _FRAMES_A_SECOND


def endurance(folder: Path, hours: int = 24) -> Iterator[Measure]:
    """Ten seconds of real results are looped with new times. The window's own worker keeps and logs them."""
    options = SourceOptions(sample_rate_hz=_FRAMES_A_SECOND * _CHANNELS * 64, scenes=scenes())
    with closing(Request("synthetic", options, {"channels": _CHANNELS, "bins": 8, "looks": 8}).start()) as pipeline:
        frames: list[Frame] = []
        while len(frames) < 2 * _LOOPED_FRAMES:
            frames += (record for record in pipeline.step() if isinstance(record, Frame))
    worker, log, memory = Worker(lambda _: None), folder / "day.jsonl", []
    worker.stop()  # this thread plays its part
    worker.outputs.start_log(log, "benchmark", Survey(), frames=False)
    worker.publish([pipeline.segment])
    for first in range(0, hours * 3600 * _FRAMES_A_SECOND, _LOOPED_FRAMES):
        batch: list[Record] = [
            replace(frame, index=number, start_s=number / _FRAMES_A_SECOND, end_s=(number + 1) / _FRAMES_A_SECOND)
            for number, frame in enumerate(frames[-_LOOPED_FRAMES:], first)
        ]
        worker.publish(batch)
        if (first + _LOOPED_FRAMES) % (3600 * _FRAMES_A_SECOND) == 0:
            memory.append(memory_mb())
    worker.outputs.close()
    growth = memory[0] and memory[-1] and memory[-1] - memory[0]
    yield Measure("day_growth_mb", f"memory growth from hour 1 to hour {hours}", growth, "MB")
    yield Measure("day_log_mb", f"log of {hours} hours", log.stat().st_size / 1e6, "MB", None, 200)
    yield Measure("day_report_s", "its report", run_program("report", log)[0], "s", None, 60)
