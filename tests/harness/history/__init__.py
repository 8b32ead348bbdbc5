"""The history checker: real programs under seeded faults, and a count of the harm that was done.

`fleet` starts the programs, `workload` writes and reads known values, `nemesis` has the faults and
edits, and `checker` puts them together. docs/internals/benchmarks.md describes the method.
"""
