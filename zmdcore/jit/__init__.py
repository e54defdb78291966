"""The fast path: loops compiled by Numba, which we call kernels, for the streams that NumPy cannot keep up with."""
