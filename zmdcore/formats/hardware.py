"""Exports for people who build the receiver."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from zmdcore.formats.files import replacing
from zmdcore.frontend.waveforms import Waveforms
from zmdcore.model.band import Band
from zmdcore.model.errors import InputError
from zmdcore.model.graph import SensingGraph
from zmdcore.model.progress import Progress, quietly
from zmdcore.model.settings import Settings

WAVEFORMS_VERSION = 1
_MOST_SAMPLES = 1 << 26


def _fixed(settings: Settings) -> SensingGraph:
    if settings.wiring is None:
        raise InputError("The adaptive graph changes every frame, so it has nothing to export. Choose a fixed graph.")
    return settings.wiring


def export_adjacency(path: Path, settings: Settings) -> None:
    """Matrix Market: a row for each branch, and a column for each channel."""
    from scipy import io, sparse

    graph = _fixed(settings)
    entries = (np.ones(graph.edges, int), (graph.edge_branches, graph.edge_channels))
    matrix = sparse.coo_array(entries, shape=(graph.branches, graph.channels))
    with replacing(path) as file:
        io.mmwrite(file, matrix, comment="ZMD sensing graph: rows are branches, columns channels", symmetry="general")


def export_waveforms(path: Path, settings: Settings, band: Band, progress: Progress = quietly) -> None:
    """Each branch's mixing waveform for the windows of the first frame, or as many as fit in 512 MB."""
    graph, size = _fixed(settings), band.look_samples
    windows = min(band.looks * settings.windows_per_look, _MOST_SAMPLES // (graph.branches * size))
    if not windows:
        raise InputError("One look of these waveforms would take over 512 MB. Use fewer branches, channels or bins.")
    waveforms = Waveforms(band, settings.taper, settings.seed)
    table = np.empty((windows, graph.branches, size), np.complex64)
    for branch, channels in enumerate(graph.neighbours()):
        for window in range(windows):
            progress(branch / graph.branches)
            table[window, branch] = waveforms.in_time(np.array(channels, int), window)
    with replacing(path) as file:
        np.savez(
            file,
            version=WAVEFORMS_VERSION,
            waveforms=table,
            window_starts=waveforms.window_starts(np.arange(windows)),
            low_pass_lines=waveforms.low_pass(np.arange(windows)),
            carrier_phases=waveforms.carrier_phases(np.arange(windows)),
            taper=waveforms.taper,
            edges_hz=band.edges_hz,
            sample_rate_hz=band.sample_rate_hz,
        )
