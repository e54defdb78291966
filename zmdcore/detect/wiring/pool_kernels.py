"""`plan_pools` as loops, for Numba. A test holds the two against each other."""

from __future__ import annotations

import numpy as np
from numba import float64, int64

from zmdcore.detect.wiring.pools import ALONE, FAIR_POOLS, TIER_TOPS, URGENCY_WEIGHT
from zmdcore.jit.compiler import helper, kernel, reads


@helper
def _rising(values: np.ndarray) -> np.ndarray:
    return np.argsort(values, kind="mergesort")  # Numba's name for a stable sort


@helper
def _sort_into_tiers(busy: np.ndarray, largest: int) -> tuple[np.ndarray, np.ndarray]:
    """The channels, one tier after the other, and the place at which each tier starts."""
    own, counts, joins = np.zeros(len(busy), np.intp), np.zeros(ALONE + 1, np.intp), np.zeros(ALONE + 1, np.intp)
    for channel in range(len(busy)):
        for top in TIER_TOPS:
            own[channel] += busy[channel] > top
        counts[own[channel]] += 1
    for tier in range(ALONE + 1):
        joins[tier] = tier
    for tier in range(len(FAIR_POOLS)):
        if 0 < min(counts[tier], counts[tier + 1]) < min(largest, FAIR_POOLS[tier]):
            for each in range(tier + 1):
                joins[each] += joins[each] == tier
            counts[tier], counts[tier + 1] = 0, counts[tier] + counts[tier + 1]
    order, starts, end = np.zeros(len(busy), np.intp), np.zeros(ALONE + 1, np.intp), 0
    for tier in range(ALONE + 1):
        end += counts[tier]
        starts[tier] = end
    for channel in range(len(busy) - 1, -1, -1):  # each tier is filled from its end
        tier = joins[own[channel]]
        starts[tier] -= 1
        order[starts[tier]] = channel
    return order, starts


@helper
def _offer(tier: np.ndarray, busy: np.ndarray, p_d: np.ndarray, foresight: float, gains: np.ndarray) -> int:
    """Fill in what each further branch adds to a tier. Returns the best size of its pools."""
    belief = 0.0
    for channel in tier:
        belief += busy[channel] / len(tier)
    pool_worth, best_size, all_free = np.zeros(len(p_d) + 2), 1, 1.0
    for size in range(1, len(p_d) + 1):
        all_free *= 1 - belief
        pool_worth[size] = size * all_free * p_d[size - 1]
        best_size = size if pool_worth[size] > pool_worth[best_size] else best_size
    before, gain = 0.0, np.inf
    for pools in range(1, len(gains) + 1):
        mean_size = min(len(tier) / pools, best_size)
        size = int(mean_size)
        worth = pools * (pool_worth[size] + (mean_size - size) * (pool_worth[size + 1] - pool_worth[size]))
        before, gain = worth, min(gain, worth - before)
        gains[pools - 1] = gain * (1 + foresight * belief)
    return best_size


@helper
def _queue_up(tier: np.ndarray, busy: np.ndarray, urgency: np.ndarray) -> np.ndarray:
    """The places within a tier, in the order of its queue."""
    queue = np.zeros(len(tier))
    for place, channel in enumerate(tier):
        queue[place] = busy[channel] * (1 - URGENCY_WEIGHT * urgency[channel])
    return _rising(queue)


@helper
def _take_first(tier: np.ndarray, room: int, busy: np.ndarray, urgency: np.ndarray, members: np.ndarray) -> int:
    """Fill `members` with those at the head of a tier's queue, in the order of the band. Returns how many they are."""
    is_left_out, taken = np.zeros(len(tier), np.intp), 0
    if room < len(tier):
        for place in _queue_up(tier, busy, urgency)[room:]:
            is_left_out[place] = 1
    for place, channel in enumerate(tier):
        if not is_left_out[place]:
            members[taken] = channel
            taken += 1
    return taken


@helper
def _auction(gains: np.ndarray, bidders: np.ndarray, branches: int) -> np.ndarray:
    """How many branches each tier wins."""
    given = np.zeros(ALONE + 1, np.intp)
    for bid in _rising(gains)[max(0, len(gains) - branches) :]:
        given[bidders[bid]] += 1
    return given


@kernel(reads(float64), reads(float64), int64, reads(float64), float64)
def plan_pools(
    busy: np.ndarray, urgency: np.ndarray, branches: int, p_d: np.ndarray, foresight: float
) -> tuple[np.ndarray, np.ndarray]:
    """The two fields of `Pools`."""
    order, starts = _sort_into_tiers(busy, len(p_d))
    gains, bidders = np.zeros(len(busy)), np.zeros(len(busy), np.intp)
    best_sizes, bids = np.zeros(ALONE, np.intp), 0
    for number in range(ALONE):
        tier = order[starts[number] : starts[number + 1]]
        count = min(len(tier), branches)
        best_sizes[number] = _offer(tier, busy, p_d, foresight, gains[bids : bids + count])
        for _ in range(count):
            bidders[bids] = number
            bids += 1
    doubtful = order[starts[ALONE] :]
    queued = _queue_up(doubtful, busy, urgency)
    for rank in range(min(len(queued), branches)):
        doubt = busy[doubtful[queued[rank]]]
        gains[bids], bidders[bids] = (1 - doubt) * p_d[0] * (1 + foresight * doubt * (1 - doubt)), ALONE
        bids += 1

    given = _auction(gains[:bids], bidders, branches)
    sizes, members = np.zeros(branches, np.intp), np.zeros(len(busy), np.intp)
    pools = edges = 0
    for number in range(ALONE):
        tier, count = order[starts[number] : starts[number + 1]], given[number]
        if count:
            taken = _take_first(tier, count * best_sizes[number], busy, urgency, members[edges:])
            for pool in range(count):
                sizes[pools + pool] = taken // count + (pool < taken % count)
            pools += count
            edges += taken
    alone = given[ALONE]
    for rank in range(alone):
        sizes[pools + rank], members[edges + rank] = 1, doubtful[queued[rank]]
    return sizes[: pools + alone], members[: edges + alone]
