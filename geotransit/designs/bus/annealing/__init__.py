"""Simulated annealing of a whole new network."""
