"""Samples and independent oracles, which the benchmarks use too."""
