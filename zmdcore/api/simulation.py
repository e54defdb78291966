"""Simulation, as a public function."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from zmdcore.experiments import montecarlo
from zmdcore.experiments.adaptive import simulate_adaptive
from zmdcore.model.errors import InputError
from zmdcore.model.settings import MODELS, Settings, check_choice
from zmdcore.theory.models import Model
from zmdcore.theory.receiver import solve_receiver


def simulate(
    settings: Settings, frames: int = 1000, *, model: str = "receiver", hold_frames: float = 50.0
) -> dict[str, np.ndarray]:
    """`p_zd`, `p_wzd` and `miss`, each as its value and the two ends of its 95% interval.

    A fixed graph meets independent traffic. The adaptive one meets signals that last `hold_frames` on average.
    """
    check_choice("model", model, MODELS)
    if frames < 1 or not hold_frames > 0 or (settings.graph == "adaptive" and model != "receiver"):
        raise InputError("Give at least one frame and a hold above 0, and the receiver model for the adaptive graph.")
    receiver = solve_receiver(settings, Model.of(settings, model))
    if receiver.graph is None or receiver.thresholds is None:
        found = simulate_adaptive(settings, hold_frames, frames)
    else:
        fading = replace(Model.of(settings, model), fading=settings.fading)
        found = montecarlo.simulate(receiver.graph, fading, receiver.thresholds, frames, settings.seed)
    return {name: np.array(found[name]) for name in ("p_zd", "p_wzd", "miss")}
