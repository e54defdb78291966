"""The consumers of the engine's records. Each is a `Sink`."""
