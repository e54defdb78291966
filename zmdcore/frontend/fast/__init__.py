"""The AIC on the fast path: compiled loops before and after SciPy's FFT."""
