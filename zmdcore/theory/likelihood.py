"""Densities of a branch's measurement, and the paper's likelihood-ratio test."""

from __future__ import annotations

import numpy as np
from scipy import special

from zmdcore.theory.models import Model, binomial


def log_densities(model: Model, degree: int, levels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The log density of a branch's level, in units of the noise's RMS, if it is empty and if it is not."""
    shape = model.looks if model.name == "receiver" else 0.5  # one real look is half a complex one
    busy = np.arange(degree + 1)
    rate = shape / model.variance(busy, degree)[:, None]
    each = (
        np.log(2) + shape * np.log(rate) + special.xlogy(2 * shape - 1, levels) - rate * levels**2
    ) - special.gammaln(shape)
    weights = binomial(degree - 1, model.occupancy) / busy[1:]
    return each[0], special.logsumexp(each[1:], axis=0, b=(weights / weights.sum())[:, None])


def log_likelihood_ratio(model: Model, degree: int, measurements: np.ndarray) -> np.ndarray:
    """log Λ(y): a signal in the branch against none. It rises with |y|, so Λ < c is a threshold on |y|."""
    empty, busy = log_densities(model, degree, np.abs(measurements))
    return busy - empty
