"""The public functions, which `zmdcore` hands out by name."""
