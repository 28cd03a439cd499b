"""The objectives: what makes one allocation better than another."""
