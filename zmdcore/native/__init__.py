"""Compile, cache and call the kernels: loops that do some of NumPy's work faster, for streams that need it."""
