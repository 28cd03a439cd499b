"""The solvers that hand a whole model to HiGHS or CP-SAT, and ask our search if that fails."""
