"""The fast path: the AIC as one compiled loop around FFTW. It gives what `Aic` gives with NumPy, up to rounding."""
