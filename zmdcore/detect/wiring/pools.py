"""Share M branches among the channels so that the most holes are found, now and in the frames to come.

Channels are sorted into tiers of similar belief. Within a tier the pools are equal in size and hold neighbours. Each
branch goes to the tier that gains most from one more; a channel that is probably busy competes for a branch alone.
"""

from __future__ import annotations

from itertools import accumulate

import numpy as np

from zmdcore.model.graph import SensingGraph, packed_graph

_TIER_TOPS = np.array([0.003, 0.035, 0.1, 0.2, 0.32, 0.45])
_ALONE = len(_TIER_TOPS)
_FAIR_POOLS = (0.5 / _TIER_TOPS[:-1] ** 0.5).tolist()


def plan_pools(
    busy: np.ndarray,
    urgency: np.ndarray,
    forced: np.ndarray,
    branches: int,
    p_d: np.ndarray,
    foresight: float,
    served: np.ndarray | None = None,
) -> SensingGraph:
    """Wire one frame.

    `busy` holds each channel's belief, and `urgency`, from 0 to 1, moves it up the queue of its tier. The channels in
    `forced` get a branch each, and those in `served` none.
    `p_d[d - 1]` is the chance that an empty pool of d is silent, up to the largest size
    allowed. Finding a channel free is worth 1 now, plus `foresight` times its belief for what is learnt.
    """
    tiers = _TIER_TOPS.searchsorted(busy)
    tiers[forced] = _ALONE + 1
    if served is not None:
        tiers[served] = _ALONE + 1
    counts = np.bincount(tiers, minlength=_ALONE + 2).tolist()
    tiers = _merge_small_tiers(counts, len(p_d)).take(tiers)
    order, ends = tiers.argsort(kind="stable"), list(accumulate(counts))
    *groups, doubtful, _ = (order[end - count : end] for end, count in zip(ends, counts, strict=True))
    groups = [group for group in groups if len(group)]
    queue = busy * (1 - 0.5 * urgency)
    branches -= len(forced)

    size = np.array([len(group) for group in groups], np.intp)[:, None]
    belief = np.array([busy.take(group).sum() for group in groups])[:, None] / size
    gains, best = _gains(size, belief, branches, p_d, foresight)
    doubtful = doubtful.take(queue.take(doubtful).argsort()[:branches])
    doubt = busy.take(doubtful)
    offers = np.concatenate((gains.ravel(), (1 - doubt) * p_d[0] * (1 + foresight * doubt * (1 - doubt))))
    taken = offers.argpartition(-branches)[-branches:] if len(offers) > branches else np.arange(len(offers))
    *given, alone = np.bincount(taken[offers[taken] > -np.inf] // branches, minlength=len(groups) + 1).tolist()

    members, sizes = [], []
    for group, count, largest in zip(groups, given, best, strict=True):
        if count:
            if count * largest < len(group):
                group = np.sort(group.take(queue.take(group).argpartition(count * largest)[: count * largest]))
            small, extra = divmod(len(group), count)
            members.append(group)
            sizes += [small + 1] * extra + [small] * (count - extra)
    sizes += [1] * (alone + len(forced))
    return packed_graph(len(busy), np.array(sizes, np.intp), np.concatenate((*members, doubtful[:alone], forced)))


def _gains(
    size: np.ndarray, belief: np.ndarray, branches: int, p_d: np.ndarray, foresight: float
) -> tuple[np.ndarray, list[int]]:
    """What each further branch adds to each tier, shape (tiers, branches), and each tier's best pool size."""
    degrees = np.arange(len(p_d) + 2)
    pool_worth = degrees * (1 - belief) ** degrees * (1 + foresight * belief)
    pool_worth[:, 1:-1] *= p_d
    best = pool_worth[:, :-1].argmax(axis=1)[:, None]
    # Worth of a tier with j pools, which hold `small` or `small + 1` channels.
    offered = np.arange(branches + 1)
    pools = np.maximum(np.minimum(offered, size), 1)
    small, extra = np.divmod(np.minimum(size, offered * best), pools)
    small += np.arange(0, pool_worth.size, len(degrees))[:, None]
    worth = (pools - extra) * pool_worth.take(small) + extra * pool_worth.take(small + 1)
    gains = np.where(offered[1:] > size, -np.inf, worth[:, 1:] - worth[:, :-1])
    return np.minimum.accumulate(gains, axis=1), best[:, 0].tolist()


def _merge_small_tiers(counts: list[int], largest: int) -> np.ndarray:
    """Move each tier that cannot fill a pool of its own into a neighbour. Changes `counts`, and returns the map."""
    target = list(range(len(counts)))
    for tier, fair in enumerate(_FAIR_POOLS):
        if counts[tier] and counts[tier + 1] and min(counts[tier], counts[tier + 1]) < min(largest, fair):
            target = [tier + 1 if each == tier else each for each in target]
            counts[tier], counts[tier + 1] = 0, counts[tier] + counts[tier + 1]
    return np.array(target, np.int8)
