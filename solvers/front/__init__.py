"""What callers use: the registry, `solve`, the reasons for `infeasible`, and verdicts."""
