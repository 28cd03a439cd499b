"""Certificates of optimality: their checker, and the search that writes them."""
