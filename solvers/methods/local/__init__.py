"""Ways to a good allocation that prove nothing."""
