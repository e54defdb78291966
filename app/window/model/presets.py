"""The operating points of the paper's figures. They run on the paper's own scene."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from zmdcore.model.config import Config

PAPER_SCENE = "synthetic:paper"
# The paper's receiver takes one look without a taper, and limits only P_WZD.
_PAPER = {"bins": 1, "looks": 1, "taper": "none", "graph": "regular", "max_miss": 1.0}
_NOISELESS = {**_PAPER, "snr_db": 60.0, "target_pwzd": 1e-4}  # as near as a receiver comes
_ONE_TWO = {**_PAPER, "channels": 1000, "branches": 500, "branch_degree": 2, "snr_db": 25.0, "target_pwzd": 0.02}
PRESETS: dict[str, dict[str, Any]] = {
    "Figure 2: sparse band, no noise": {
        **_NOISELESS,
        "channels": 1000,
        "branches": 500,
        "branch_degree": 6,
        "occupancy": 0.1,
    },
    "Figure 3: few branches, no noise": {
        **_NOISELESS,
        "channels": 500,
        "branches": 100,
        "channel_degree": 1,
        "occupancy": 0.25,
    },
    "Figure 4: threshold at 25 dB": {**_ONE_TWO, "occupancy": 0.25},
    "Figure 5: 25 dB, P_WZD of 2%": {**_ONE_TWO, "occupancy": 0.15},
}


def on_paper_scene(config: Config, overrides: Mapping[str, Any]) -> Config:
    return Config(source=PAPER_SCENE, overrides=overrides, advice=config.advice, playback=config.playback)
