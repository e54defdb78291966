"""What the kernels and their callers must agree on.

A kernel takes one record of whole numbers, its job. Fields that end in `_at` are addresses, and the rest are sizes.
"""

import numpy as np


def _record(names: str) -> np.dtype:
    return np.dtype([(name, np.int64) for name in names.split()])


JOBS = {
    "transform": _record("""
        first_frame frames windows per_look look lead channels bins probes low_passes carriers samples length start
        plan_at samples_at taper_at filters_at picks_at weights_at carriers_at probe_bins_at
        window_at spectrum_at scratch_at shares_at power_at peaks_at
    """),
    "window_powers": _record(
        "windows channels branches edges shares_at gains_at degrees_at members_at scratch_at out_at"
    ),
    "update_beliefs": _record("channels branches edges degrees_at members_at ratios_at state_at common_at scratch_at"),
}
# The modules of `zmdcore` that hold the kernels, and all else that goes into their machine code
HOMES = ("frontend.fast.kernels", "detect.wiring.kernels")
PARTS = ("detect.wiring.belief_rules", "native.build", "native.layout")

FFTW_EXECUTE = "fftwf_execute_dft"
MATHS = ("exp", "log", "pow", "sqrt")  # from the C library
TAPS = 8  # of the filter that interpolates a spectrum; so many spare places lie on each side of FFTW's output
BELIEF_SCRATCH_ROWS = 11  # each as long as the larger of the channels and the edges
