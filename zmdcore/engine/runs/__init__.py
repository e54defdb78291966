"""The ways to run a source: at one tuning, in a sweep, or as stored measurements. Each is a `Run`."""
