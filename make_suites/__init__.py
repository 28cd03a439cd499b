"""How the standard suites were made. `make suites` runs it; users need only the stored files."""
