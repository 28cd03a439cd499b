"""What all solvers share: the task, the answer, the clock and the standing."""
