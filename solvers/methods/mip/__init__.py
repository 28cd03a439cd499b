"""The general solvers, HiGHS and CP-SAT, with every answer checked exactly."""
