"""The decision itself."""

import numpy as np

from zmdcore.model.errors import InputError
from zmdcore.model.graph import SensingGraph


def zmd(graph: SensingGraph, measurements: np.ndarray, threshold: float | np.ndarray) -> np.ndarray:
    """Mark every channel of a silent branch vacant.

    `measurements` has shape (M,). A branch is silent when its magnitude is below `threshold`, which is one number
    or one for each branch. NaN is never silent. Returns booleans of shape (L,).
    """
    silent = np.abs(measurements) < threshold
    if silent.shape != (graph.branches,):
        raise InputError(f"Give one measurement for each of the {graph.branches} branches, not shape {silent.shape}.")
    vacant = np.zeros(graph.channels, bool)
    vacant[graph.edge_channels[silent[graph.edge_branches]]] = True
    return vacant
