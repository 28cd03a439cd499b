"""Generated instances: random families and the paper's constructions."""
