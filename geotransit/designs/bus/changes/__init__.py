"""Improve a network by single changes, each of which a planner could make."""
