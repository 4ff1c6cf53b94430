"""Evaluate whole bus networks by the assignment, and check them against their limits."""
