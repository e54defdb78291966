"""The AIC on the fast path: one compiled loop around the FFT."""
