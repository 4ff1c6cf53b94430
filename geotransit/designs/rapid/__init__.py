"""Rapid transit: the lines from a pool that cover the most trips within a budget."""
