"""Write a run's branch measurements and graphs as one .npz file."""

from __future__ import annotations

import json
from collections.abc import Iterable
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from zmdcore.formats.design import recorded_settings
from zmdcore.formats.files import OutputFile, replacing, write_failure
from zmdcore.model.errors import RunError
from zmdcore.model.measurements import MEASUREMENTS_FORMAT, MEASUREMENTS_VERSION, FloorOrigin, Measured
from zmdcore.model.records import Detail, Frame, Record, Segment, detail_of

_MOST_BYTES = 1 << 30  # they are held in memory until the end


class MeasurementWriter:
    """An export of branch measurements, from the next segment on, with which a floor must begin.

    It ends where the tuning, the settings or the floor change.
    """

    def __init__(self, path: Path) -> None:
        OutputFile(path).close()  # to refuse at once what cannot be written
        self.path, self._bytes = path, 0
        self.failure: RunError | None = None
        self._has_segment = False
        self._first: Detail | None = None
        self._rows: list[tuple[float, Measured, np.ndarray, np.ndarray]] = []
        self._gains: dict[int, np.ndarray] = {}

    def add(self, records: list[Record]) -> None:
        for frame in records:
            self._has_segment |= isinstance(frame, Segment)
            if not isinstance(frame, Frame) or not self._has_segment or self.failure:
                continue
            detail = detail_of(frame)
            first = self._first = self._first or detail
            if detail.origin is not first.origin or detail.segment.settings is not first.segment.settings:
                self.failure = RunError(
                    f"The tuning or the settings changed, so {self.path.name} ends here. Export again."
                )
            elif self._bytes > _MOST_BYTES:
                self.failure = RunError(f"{self.path.name} has reached 1 GB, and ends here. Export a shorter run.")
            elif detail.measured and detail.graph and detail.gains is not None:
                if not self._gains or detail.gains is not next(reversed(self._gains.values())):
                    self._gains[len(self._rows)] = detail.gains
                edges = detail.graph.edge_channels.astype(np.int32)
                self._rows.append((frame.start_s, detail.measured, detail.graph.branch_degrees, edges))
                self._bytes += 3 * edges.nbytes + 48 * detail.graph.branches

    def close(self) -> None:
        try:
            if self._first is None or self._first.origin is None or not self._rows:
                return
            with replacing(self.path) as file:
                np.savez_compressed(file, **self._arrays(self._first.segment, self._first.origin))
        except (RunError, OSError) as error:
            self.failure = error if isinstance(error, RunError) else write_failure(self.path, error)

    def _arrays(self, segment: Segment, origin: FloorOrigin) -> dict[str, Any]:
        start_s, measured, degrees, edges = zip(*self._rows, strict=True)
        settings, band = segment.settings, segment.band

        def table(rows: Iterable[np.ndarray]) -> np.ndarray:
            return np.array([np.pad(row, (0, settings.branches - len(row))) for row in rows])

        run = {"settings": recorded_settings(settings), "band": asdict(band), "simulated": segment.simulated}
        run |= {"patience": origin.patience, "trust": origin.trust, "probes": origin.probes and asdict(origin.probes)}
        floors = {name: power for name in ("stored", "bound") if (power := getattr(origin, name)) is not None}
        return {
            "format": MEASUREMENTS_FORMAT,
            "version": MEASUREMENTS_VERSION,
            "edges_hz": band.edges_hz,
            "frame_s": band.frame_s,
            "start_s": np.array(start_s) - start_s[0],
            "looks": max(1, int(0.98 * settings.looks * settings.windows_per_look + 0.5)),
            "powers": table(each.powers for each in measured),
            "early_powers": table(each.early for each in measured),
            "branch_degrees": table(degrees),
            "edge_channels": np.concatenate(edges),
            "levelling_from": list(self._gains),
            "levelling_gains": list(self._gains.values()),
            "run": json.dumps(run),
            **{f"floor_{name}": power for name, power in floors.items()},
        }
