"""Crossing pools: each channel that is probably free is heard by two branches, as a row and as a column.

A transmitter that starts then spoils only the crossing. The rest of its row and column are cleared by their other
pool, and it is located at once instead of over the next frames.
"""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np

from zmdcore.model.graph import SensingGraph, packed_graph

_PROBABLY_FREE = 0.12  # a belief under which a channel joins them
_BUDGET, _MOST_BUDGET = 0.54, 0.8  # of the branches: what they aim at, and take at most; the rest revisit busy channels
_MOST_LOUD = 0.9  # signals expected in a pool; with more, too many crossings are spoilt
_SMALLEST = 4  # smaller pools lose too little to a newcomer to be worth doubling


def cross_pools(busy: np.ndarray, branches: int, largest: int) -> tuple[np.ndarray, SensingGraph] | None:
    """The channels that they take, and their graph; None if they are not worth their branches."""
    members = np.flatnonzero(busy < _PROBABLY_FREE)
    count = len(members)
    pools = max(math.ceil(count / largest), round(_BUDGET * branches / 2))
    if pools < 2 or 2 * pools > _MOST_BUDGET * branches or count < _SMALLEST * pools:
        return None
    if busy.take(members).sum() > _MOST_LOUD * pools:
        return None
    sizes, columns = _layout(count, pools)
    # Rows hold neighbours, so that one wide signal spoils few of them.
    return members, packed_graph(len(busy), sizes, np.concatenate((members, members.take(columns))))


@lru_cache(maxsize=256)
def _layout(count: int, pools: int) -> tuple[np.ndarray, np.ndarray]:
    column_of = np.arange(count) % pools
    return np.tile(np.bincount(column_of), 2), column_of.argsort(kind="stable")
