"""How far a measured share may lie from the true one."""

from __future__ import annotations

import math

_Z = 1.96


def wilson_interval(share: float, cells: float) -> tuple[float, float]:
    """The ends of the 95% interval of a share of so many independent cells."""
    # Nothing is divided by `cells`, which in a fading score comes arbitrarily close to 0.
    middle = (share * cells + _Z**2 / 2) / (cells + _Z**2)
    half = _Z * math.sqrt(max(0.0, share * (1 - share)) * cells + _Z**2 / 4) / (cells + _Z**2)
    return min(share, max(0.0, middle - half)), max(share, min(1.0, middle + half))
