"""Share M branches among the channels so that the most holes are found, now and in the frames to come.

Channels are sorted into tiers of similar belief. Within a tier the pools are equal in size and hold neighbours. Each
branch goes to the tier that gains most from one more; a channel that is probably busy competes for a branch alone.
"""

from __future__ import annotations

import numpy as np

from zmdcore.sensing.graph import SensingGraph, packed_graph

_TIER_TOPS = np.array([0.003, 0.035, 0.1, 0.2, 0.32, 0.45])
_ALONE = len(_TIER_TOPS)


def plan_pools(
    busy: np.ndarray, urgency: np.ndarray, forced: np.ndarray, branches: int, p_d: np.ndarray, foresight: float
) -> SensingGraph:
    """Wire one frame.

    `busy` holds each channel's belief, and `urgency`, from 0 to 1, moves it up the queue of its tier. The channels in
    `forced` get a branch each. `p_d[d - 1]` is the chance that an empty pool of d is silent, up to the largest size
    allowed. Finding a channel free is worth 1 now, plus `foresight` times its belief for what is learnt.
    """
    tiers = _TIER_TOPS.searchsorted(busy)
    tiers[forced] = _ALONE + 1
    counts = np.bincount(tiers, minlength=_ALONE + 2)
    tiers = _merged(counts, len(p_d))[tiers]
    counts = np.bincount(tiers, minlength=_ALONE + 2)
    order = (tiers + busy * (1 - 0.5 * urgency)).argsort()
    ends = counts.cumsum()
    branches -= len(forced)

    live = np.flatnonzero(counts[:_ALONE])
    size = counts[live, None]
    belief = np.bincount(tiers, busy, _ALONE)[live, None] / size
    degrees = np.arange(1, len(p_d) + 1)
    pool_worth = degrees * (1 - belief) ** degrees * p_d * (1 + foresight * belief)
    best = pool_worth.argmax(axis=1)[:, None] + 1
    # Worth of a tier with j pools, which hold `small` or `small + 1` channels.
    pools = np.minimum(np.arange(1, branches + 1), size)
    small, extra = np.divmod(np.minimum(size, pools * best), pools)
    rows = np.arange(len(live))[:, None]
    worth = (pools - extra) * pool_worth[rows, small - 1] + extra * pool_worth[rows, np.minimum(small, best - 1)]
    gains = worth.copy()
    gains[:, 1:] -= worth[:, :-1]
    gains[np.arange(branches) >= size] = -np.inf

    doubtful = order[ends[_ALONE - 1] : ends[_ALONE]][:branches]
    offers = np.concatenate(
        (
            np.minimum.accumulate(gains, axis=1).ravel(),
            (1 - busy[doubtful]) * p_d[0] * (1 + foresight * busy[doubtful] * (1 - busy[doubtful])),
        )
    )
    taken = np.argpartition(-offers, branches - 1)[:branches]
    given = np.bincount(taken[offers[taken] > -np.inf] // branches, minlength=len(live) + 1)

    members, sizes = [], []
    for tier, count, largest in zip(live.tolist(), given.tolist(), best[:, 0].tolist(), strict=False):
        if count:
            chosen = np.sort(order[ends[tier] - counts[tier] : ends[tier]][: count * largest])
            members.append(chosen)
            sizes.append(np.diff(np.arange(count + 1) * len(chosen) // count))
    members += [doubtful[: given[len(live)]], forced]
    sizes.append(np.ones(given[len(live)] + len(forced), np.intp))
    return packed_graph(len(busy), np.concatenate(sizes), np.concatenate(members))


def _merged(counts: np.ndarray, largest: int) -> np.ndarray:
    """Map each tier to itself, or to a neighbour if it is too small to fill a pool of its own."""
    target, sizes = np.arange(len(counts)), counts.tolist()
    for tier in range(_ALONE - 1):
        fair = min(largest, 0.5 / _TIER_TOPS[tier] ** 0.5)
        if sizes[tier] and sizes[tier + 1] and min(sizes[tier], sizes[tier + 1]) < fair:
            target[target == tier] = tier + 1
            sizes[tier + 1] += sizes[tier]
    return target
