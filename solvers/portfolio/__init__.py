"""Plans, which say which method is asked when, and the solvers that carry them out."""
