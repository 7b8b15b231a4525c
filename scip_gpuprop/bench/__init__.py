"""Benchmarks: the engines by the method of the paper, and SCIP with and without the plugins."""
