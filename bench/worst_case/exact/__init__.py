"""Worst cases over all instances of one size, decided by z3 in linear real arithmetic."""
