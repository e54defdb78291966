"""Benchmarks. Each yields measures; none is a test."""
