"""Redesign the buses from today's network, on real departures."""
