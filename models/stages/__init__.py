"""An objective's part of a MILP: linear sums that are minimised one after the other."""
