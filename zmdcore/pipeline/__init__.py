"""Settings and a source in, a stream of results out."""
