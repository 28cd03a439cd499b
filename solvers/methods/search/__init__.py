"""The exact branch and bound and the local search, compiled with numba. See docs/search.md."""
