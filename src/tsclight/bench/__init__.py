"""Benchmarks: a file names runs, which are done once each, side by side, in one folder."""
