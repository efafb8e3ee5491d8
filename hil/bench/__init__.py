"""Benchmarks: Hyoko and its peers as whole processes, on the same real recordings."""
