"""Starts real programs on loopback, for the whole-program tests and the benchmarks."""
