"""Recombine the lines of many good plans, where one annealing settles before the effort ends."""
