"""Everything that decides a verdict, with each default and limit written once."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, fields
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any

from zmdcore.model.errors import SettingError

if TYPE_CHECKING:
    from zmdcore.model.graph import SensingGraph

GRAPH_KINDS = ("adaptive", "agile", "regular", "one-to-one", "optimised", "custom")
REWIRED_KINDS = GRAPH_KINDS[:2]
MODELS = ("receiver", "exact", "paper")
TAPERS = ("hann", "none")
MAX_EDGES = 1 << 20

# field: (what users call it, lowest, highest)
WHOLE_LIMITS = {
    "channels": ("The number of channels (L)", 2, 65_536),
    "branches": ("The number of branches (M)", 1, 65_536),
    "bins": ("The number of bins in a channel (B)", 1, 1024),
    "looks": ("The number of looks in a frame (T)", 1, 1024),
    "channel_degree": ("The channel degree (d_V)", 1, 1024),
    "branch_degree": ("The branch degree (d_M)", 1, 65_536),
    "hold_frames": ("The hold-off in frames", 1, 100_000),
    "guard_channels": ("The number of guard channels", 0, 1024),
    "converter_bits": ("The number of converter bits", 1, 32),
    "seed": ("The seed", 0, 2**63 - 1),
}
REAL_LIMITS = {
    "occupancy": ("The occupancy (α)", 0.0, 1.0),
    "snr_db": ("The weakest signal to protect, in dB,", -20.0, 120.0),
    "target_pwzd": ("The target P_WZD", 1e-9, 1.0),
    "max_miss": ("The highest miss rate", 1e-9, 1.0),
    "threshold": ("The threshold", 1e-6, 1e6),
    "floor_error": ("The noise uncertainty", 1e-4, 0.5),
    "latency_looks": ("The controller's latency, in looks,", 0.0, 1024.0),
    "leakage_db": ("The leakage between a mixer's channels, in dB,", -200.0, 0.0),
    "gain_error_db": ("The mixers' gain error, in dB,", 0.0, 20.0),
    "phase_error_deg": ("The mixers' phase error, in degrees,", 0.0, 180.0),
    "converter_dbfs": ("The level that fills a converter, in dBFS,", -200.0, 20.0),
}
_OPTIONAL = {"channel_degree", "branch_degree", "threshold", "leakage_db", "converter_bits"}


def windows_per_look(taper: str) -> int:
    """Tapered windows overlap by half, or a burst between two of them would be lost."""
    return 1 if taper == "none" else 2


def check_number(name: str, value: Any) -> None:
    """Refuse a value outside the limits of the setting `name`."""
    whole = name in WHOLE_LIMITS
    label, low, high = WHOLE_LIMITS[name] if whole else REAL_LIMITS[name]
    is_number = isinstance(value, Integral if whole else Real) and not isinstance(value, bool)
    if not is_number or not low <= value <= high:
        limits = f"a whole number from {low:,} to {high:,}" if whole else f"a number from {low:g} to {high:g}"
        raise SettingError(name, f"{label} must be {limits}, not {value!r}.")


def check_choice(name: str, value: Any, choices: tuple[str, ...]) -> None:
    if value not in choices:
        raise SettingError(name, f"The {name} must be one of {', '.join(choices)}, not {value!r}.")


@dataclass(frozen=True, kw_only=True)
class Settings:
    """A receiver and its targets. The fields mean what the command-line options of the same name do.

    `wiring` fixes the edges instead of building them from `graph`, and `branch_thresholds` its thresholds.
    """

    channels: int = 256
    branches: int = 32
    bins: int = 8
    looks: int = 8
    taper: str = "hann"
    span: tuple[float, float] | None = None
    graph: str = "adaptive"
    channel_degree: int | None = None
    branch_degree: int | None = None
    occupancy: float = 0.25
    snr_db: float = 15.0
    target_pwzd: float = 0.01
    max_miss: float = 0.01
    threshold: float | None = None
    hold_frames: int = 1
    guard_channels: int = 0
    seed: int = 0
    wiring: SensingGraph | None = field(default=None, repr=False)
    branch_thresholds: tuple[float, ...] | None = field(default=None, repr=False)
    floor_error: float = 0.1
    latency_looks: float = 0.0
    fading: bool = False
    leakage_db: float | None = None
    gain_error_db: float = 0.0
    phase_error_deg: float = 0.0
    converter_bits: int | None = None
    converter_dbfs: float = -40.0

    def __post_init__(self) -> None:
        for name in (*WHOLE_LIMITS, *REAL_LIMITS):
            value = getattr(self, name)
            if value is not None or name not in _OPTIONAL:
                check_number(name, value)
                object.__setattr__(self, name, int(value) if name in WHOLE_LIMITS else float(value))
        check_choice("graph", self.graph, GRAPH_KINDS)
        check_choice("taper", self.taper, TAPERS)
        object.__setattr__(self, "fading", bool(self.fading))
        if self.early_windows < 1:
            raise SettingError(
                "latency_looks",
                f"With a latency of {self.latency_looks:g} looks, no window of a frame of {self.looks} is complete in "
                "time for the next. Lower the latency, or use more looks.",
            )
        self._check_span()
        self._check_degrees()
        self._check_wiring()

    @property
    def windows_per_look(self) -> int:
        return windows_per_look(self.taper)

    @property
    def early_windows(self) -> int:
        """Those of a frame that the controller has in time to wire the next. An overlapping one never is."""
        per_look = self.windows_per_look
        return self.looks * per_look - (per_look - 1) - math.ceil(self.latency_looks * per_look)

    @property
    def is_rewired(self) -> bool:
        """Whether the graph is chosen anew for each frame."""
        return self.graph in REWIRED_KINDS

    @property
    def is_impaired(self) -> bool:
        return self.leakage_db is not None or bool(self.gain_error_db or self.phase_error_deg or self.converter_bits)

    def _check_span(self) -> None:
        if self.span is None:
            return
        try:
            low, high = (float(edge) for edge in self.span)
        except (TypeError, ValueError):
            low = high = math.nan
        if not -math.inf < low < high < math.inf:
            raise SettingError("span", f"The span must be two frequencies, the lower first, not {self.span!r}.")
        object.__setattr__(self, "span", (low, high))

    def _check_degrees(self) -> None:
        channels, branches, d_v, d_m = self.channels, self.branches, self.channel_degree, self.branch_degree
        if branches > channels:
            raise SettingError(
                "branches", f"{branches} branches are more than the {channels} channels. Use at most {channels}."
            )
        if d_v is None and d_m is None:
            return
        name = "channel_degree" if d_v else "branch_degree"
        if self.graph != "regular":
            raise SettingError(name, f"The {self.graph} graph sets its own degrees. Drop them, or choose 'regular'.")
        if d_v and d_v > branches:
            raise SettingError(name, f"A channel cannot be heard by {d_v} of {branches} branches. Lower its degree.")
        if d_m and d_m > channels:
            raise SettingError("branch_degree", f"A branch cannot hear {d_m} of {channels} channels. Lower its degree.")
        if d_v and d_m and abs(channels * d_v / branches - d_m) >= 1:
            raise SettingError(
                "branch_degree",
                f"With {channels} channels and {branches} branches, a channel degree of {d_v} gives a branch degree "
                f"of {channels * d_v / branches:.4g}, not {d_m}. Give only one of the degrees.",
            )
        if (channels * d_v if d_v else branches * (d_m or 0)) > MAX_EDGES:
            raise SettingError(name, f"That graph has more than {MAX_EDGES:,} edges. Lower the degree.")

    def _check_wiring(self) -> None:
        wiring, thresholds = self.wiring, self.branch_thresholds
        if wiring is None:
            if self.graph == "custom" or thresholds is not None:
                raise SettingError("graph", "A custom graph needs its edges. Load a design, or choose another kind.")
            return
        if self.is_rewired:
            raise SettingError("graph", f"The {self.graph} graph has no fixed edges. Choose 'custom' to use these.")
        if (wiring.channels, wiring.branches) != (self.channels, self.branches):
            raise SettingError(
                "channels",
                f"The graph joins {wiring.channels} channels and {wiring.branches} branches, not {self.channels} "
                f"and {self.branches}. Keep its size, or build another graph.",
            )
        if not wiring.edges:
            raise SettingError("edges", "The graph has no edges, so it hears nothing. Add at least one.")
        if thresholds is not None and len(thresholds) != self.branches:
            raise SettingError("thresholds", f"Give one threshold for each of the {self.branches} branches.")


def plain_settings(settings: Settings) -> dict[str, Any]:
    """The fields that JSON can hold: all but the edges and their thresholds."""
    return {item.name: getattr(settings, item.name) for item in fields(settings) if item.repr}
