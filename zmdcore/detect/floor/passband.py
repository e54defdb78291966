"""Recognise a filter's passband, around which the receiver is deaf."""

from __future__ import annotations

import numpy as np

_STOPBAND_DB = 25.0  # under the passband; a wide signal is seldom this strong, and a filter seldom weaker
_DROPS_DB = (28.0, 18.0)  # under the top, at which its edges are sought; a filter may fall in two steps
_NARROWEST, _NARROWEST_SHARE = 5, 1 / 25  # channels of a passband, and of what lies outside it
_QUIET_PERCENTILE = 30  # of a passband's channels, which is its noise
_SKIRT_DB, _MARGIN = 4.0, 1 / 20  # a span that takes in a filter's skirt would start the doubt again


def find_passband(levels: np.ndarray) -> tuple[int, int] | None:
    """The channels (first, stop) of one wide stretch that stands far above all the rest, if there is one."""
    level_db, least = 10 * np.log10(levels), max(_NARROWEST, int(len(levels) * _NARROWEST_SHARE))
    if len(levels) < 3 * least:
        return None
    # The top is the highest level that a whole stretch keeps up, so that single stations do not set it.
    stretches = np.lib.stride_tricks.sliding_window_view(level_db, least)[:: max(1, least // 8)]
    top = stretches.min(axis=1).max()
    for drop_db in _DROPS_DB:
        raised = np.flatnonzero(level_db > top - drop_db)
        wide = [run for run in np.split(raised, np.flatnonzero(np.diff(raised) > 2) + 1) if len(run) >= least]
        outside = np.delete(level_db, np.arange(wide[0][0], wide[0][-1] + 1))
        own = np.percentile(level_db[wide[0]], _QUIET_PERCENTILE)
        enough_outside = len(outside) >= max(_NARROWEST - 1, len(levels) * _NARROWEST_SHARE)
        if len(wide) == 1 and enough_outside and np.median(outside) <= own - _STOPBAND_DB:
            inside = wide[0][level_db[wide[0]] > own - _SKIRT_DB]
            margin = round(len(inside) * _MARGIN)
            return int(inside[0]) + margin, int(inside[-1]) + 1 - margin
    return None
