"""The standard suites: stored instances, and the best that is known of each."""
