"""What real mixers and converters get wrong."""

from __future__ import annotations

import math

import numpy as np

from zmdcore.frontend.aic import branch_outputs, levelled
from zmdcore.model.graph import SensingGraph, packed_graph
from zmdcore.model.settings import Settings

_ERRORS = 8191  # a prime, so that each pair of a branch and a channel keeps an error of its own, near enough


class Impairments:
    def __init__(self, settings: Settings) -> None:
        rng, self._settings = np.random.default_rng([settings.seed, 4]), settings
        gains_db, phases = rng.standard_normal((2, _ERRORS)) * [
            [settings.gain_error_db],
            [math.radians(settings.phase_error_deg)],
        ]
        self._errors = (10 ** (gains_db / 20) * np.exp(1j * phases)).astype(np.complex64)

    def weights(self, graph: SensingGraph) -> np.ndarray:
        """The factor by which each edge's mixer is off."""
        return self._errors[(graph.edge_branches * 127 + graph.edge_channels) % _ERRORS]

    def outputs(self, shares: np.ndarray, graph: SensingGraph, gains: np.ndarray) -> np.ndarray:
        """Like `branch_outputs`, for this hardware."""
        settings, shares = self._settings, levelled(shares, gains)
        leak = 0.0 if settings.leakage_db is None else 10 ** (settings.leakage_db / 20)
        by_edge = shares.take(graph.edge_channels, axis=1) * (self.weights(graph) - np.float32(leak))
        outputs = branch_outputs(by_edge, packed_graph(graph.edges, graph.branch_degrees, np.arange(graph.edges)))
        outputs += np.float32(leak) * shares.sum(axis=1, keepdims=True)  # so every other channel comes in at `leak`
        if settings.converter_bits:
            full_scale = 10 ** (settings.converter_dbfs / 20)
            step, parts = 2 * full_scale / 2**settings.converter_bits, outputs.view(outputs.real.dtype)
            parts[:] = np.clip((np.floor(parts / step) + 0.5) * step, step / 2 - full_scale, full_scale - step / 2)
        return outputs
