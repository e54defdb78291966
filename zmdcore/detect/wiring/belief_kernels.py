"""`Beliefs.update` as loops, for Numba. A test holds the two against each other."""

from __future__ import annotations

from inspect import getmembers, isfunction

import numpy as np
from numba import float64, intp

from zmdcore.detect.wiring import belief_rules as rules
from zmdcore.detect.wiring.belief_rules import BUSY, FADING, NOISE, OWN, OWN_INFORMATION, RATES, SLOPES
from zmdcore.jit.compiler import helper, kernel, reads, writes

for _, _rule in getmembers(rules, isfunction):
    helper(_rule)

# Rows of the scratch array: two for the channels, two for the edges, and the rest for the branches
_SCRATCH_ROWS = 10
_PRIOR, _POSTERIOR, _AGAINST, _LOAD, _ODDS, _LEVEL, _VARIANCE, _SCORE, _INFORMATION, _FADES = range(_SCRATCH_ROWS)
_UNHEARD = -1


@helper
def _find_pools(degrees: np.ndarray, members: np.ndarray, pools: np.ndarray) -> bool:
    """Fill in the first and the last pool of each channel. Returns whether any channel is in two."""
    for channel in range(len(pools)):
        pools[channel, 0] = pools[channel, 1] = _UNHEARD
    crossed, end = False, 0
    for branch in range(len(degrees)):
        start, end = end, end + degrees[branch]
        for edge in range(start, end):
            channel = members[edge]
            if pools[channel, 0] == _UNHEARD:
                pools[channel, 0] = branch
            else:
                crossed = True
            pools[channel, 1] = branch
    return crossed


@helper
def _share_blame(degrees: np.ndarray, members: np.ndarray, channels: int, rounds: int, work: np.ndarray) -> None:
    for edge in range(len(members)):
        work[_AGAINST, edge] = 1.0
    for _ in range(rounds):
        end = 0
        for branch in range(len(degrees)):
            start, end, loads = end, end + degrees[branch], 1.0
            for edge in range(start, end):
                work[_LOAD, edge] = 1 + work[_POSTERIOR, members[edge]] * work[_AGAINST, edge]  # one over `free`
                loads *= work[_LOAD, edge]
            surprise = (1 / work[_ODDS, branch] - 1) / loads
            for edge in range(start, end):
                work[_AGAINST, edge] = 1 + surprise * work[_LOAD, edge]
        for channel in range(channels):
            work[_POSTERIOR, channel] = 1.0
        for edge in range(len(members)):
            work[_POSTERIOR, members[edge]] *= work[_AGAINST, edge]
        for channel in range(channels):
            work[_POSTERIOR, channel] = work[_PRIOR, channel] / work[_POSTERIOR, channel]


@helper
def _learn_common(
    degrees: np.ndarray, members: np.ndarray, state: np.ndarray, common: np.ndarray, work: np.ndarray
) -> float:
    """Also leaves each branch's score and information in `work`. Returns the factor for unheard channels."""
    start_score = stop_score = start_information = stop_information = clears = squares = were_clear = 0.0
    end = 0
    for branch in range(len(degrees)):
        start, end, clear, start_pull, stop_pull = end, end + degrees[branch], 1.0, 0.0, 0.0
        for edge in range(start, end):
            channel = members[edge]
            free = 1 - state[BUSY, channel]
            clear *= free
            start_pull += state[SLOPES, channel] / free
            stop_pull += state[SLOPES + 1, channel] / free
        was_clear, score, information = rules.pool_evidence(clear, work[_ODDS, branch])
        work[_SCORE, branch], work[_INFORMATION, branch] = score, information
        start_score += start_pull * score
        stop_score += stop_pull * score
        start_information += start_pull * start_pull * information
        stop_information += stop_pull * stop_pull * information
        clears, squares, were_clear = clears + clear, squares + clear * clear, were_clear + was_clear
    rules.learn_common(common, 0, start_score, start_information)
    rules.learn_common(common, 1, stop_score, stop_information)
    rules.limit_common(common)
    return rules.unheard_factor(len(degrees), clears, squares, were_clear)


@helper
def _move_on(state: np.ndarray, common: np.ndarray, pools: np.ndarray, unheard_factor: float, work: np.ndarray) -> None:
    """Learn each channel's own rates, and advance it by a frame."""
    for channel in range(len(pools)):
        first, last, before = pools[channel, 0], pools[channel, 1], state[BUSY, channel]
        after, score, information = rules.chance_of(work[_POSTERIOR, channel]), 0.0, 0.0
        slope_factor = rules.slope_factor(before, after)
        if first == _UNHEARD:
            after *= unheard_factor
        else:
            score = (work[_SCORE, first] + work[_SCORE, last]) / 2
            information = (work[_INFORMATION, first] + work[_INFORMATION, last]) / 2
            state[FADING, channel] = 1 + (work[_FADES, last] - 1) * after
        for row in range(2):
            own, known = state[OWN + row, channel], state[OWN_INFORMATION + row, channel]
            pull = state[SLOPES + row, channel] / (1 - before)
            own, known = rules.learn_own(own, known, pull, score, information)
            state[OWN + row, channel], state[OWN_INFORMATION + row, channel] = own, known
        start, stop = np.exp(state[OWN, channel]) * common[RATES, 0], np.exp(state[OWN + 1, channel]) * common[RATES, 1]
        state[BUSY, channel], kept, starting, stopping = rules.advance(after, start, stop, state[FADING, channel])
        state[SLOPES, channel] = state[SLOPES, channel] * slope_factor * kept + starting
        state[SLOPES + 1, channel] = state[SLOPES + 1, channel] * slope_factor * kept - stopping


@kernel(reads(intp), reads(intp), reads(float64), writes(float64, 2), writes(float64, 2))
def update_beliefs(
    degrees: np.ndarray, members: np.ndarray, ratios: np.ndarray, state: np.ndarray, common: np.ndarray
) -> None:
    """Take a frame's graph and its branches' powers over their noise, and move `state` and `common` on."""
    channels = state.shape[1]
    work, pools = np.empty((_SCRATCH_ROWS, max(channels, len(members)))), np.empty((channels, 2), np.int32)
    looks, constant = common[NOISE, 0], common[NOISE, 1]
    for branch in range(len(degrees)):
        work[_ODDS, branch] = rules.signal_odds(ratios[branch], looks, constant)
        work[_LEVEL, branch], work[_VARIANCE, branch] = rules.loudness(ratios[branch], degrees[branch], looks)
        work[_FADES, branch] = rules.fading(ratios[branch], degrees[branch])
    crossed = _find_pools(degrees, members, pools)
    for channel in range(channels):
        first, last, prior = pools[channel, 0], pools[channel, 1], state[BUSY, channel] / (1 - state[BUSY, channel])
        if first != last:
            apart, variance = work[_LEVEL, first] - work[_LEVEL, last], work[_VARIANCE, first] + work[_VARIANCE, last]
            prior *= rules.likeness(apart, variance)
        work[_PRIOR, channel] = work[_POSTERIOR, channel] = prior
    _share_blame(degrees, members, channels, rules.ROUNDS if crossed else 1, work)
    _move_on(state, common, pools, _learn_common(degrees, members, state, common, work), work)
