"""Branch measurements in, verdicts and the next graph out. It never sees a sample or a spectrum."""
