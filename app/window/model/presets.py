"""The operating points of the paper's figures. They run on the paper's own scene."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from zmdcore.model.config import Config

PAPER_SCENE = "synthetic:paper"
_PAPER = {
    "channels": 1000,
    "branches": 500,
    "bins": 1,
    "looks": 1,
    "taper": "none",
    "graph": "regular",
    "occupancy": 0.25,
    "max_miss": 1.0,
}
_CLEAN = dict(_PAPER, snr_db=60.0, target_pwzd=1e-4)  # the paper's noiseless case, as near as a receiver comes
PRESETS = {
    "Figure 2: sparse band, no noise": dict(_CLEAN, occupancy=0.1, branch_degree=8),
    "Figure 3: few branches, no noise": dict(_CLEAN, channels=500, branches=100, channel_degree=1),
    "Figure 4: threshold at 25 dB": dict(_PAPER, snr_db=25.0, branch_degree=2, target_pwzd=0.02),
    "Figure 5: 25 dB, P_WZD of 2%": dict(_PAPER, snr_db=25.0, branch_degree=4, target_pwzd=0.02),
}


def on_paper_scene(config: Config, overrides: Mapping[str, Any]) -> Config:
    return Config(source=PAPER_SCENE, overrides=overrides, advice=config.advice, playback=config.playback)
