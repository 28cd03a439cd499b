"""Exact solvers for other objectives than the sum: the most Nash welfare, and leximin."""
