"""Stops: kerbs merged, placed on the streets, and proposed where there are none."""
